"""Past each limit the command refuses and names it, with its memory capped at 1 GiB."""

import resource
import zipfile

import numpy as np
import pyarrow as pa
import pytest
from models import PAIR, toml
from pyarrow import parquet
from support import cli, process, write

pytestmark = pytest.mark.slow


def refused(*arguments):
    return process(
        *arguments, expect=2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    ).stderr


CHAIN = [{"from": f"s{number}", "to": f"s{number + 1}", "rate": 1} for number in range(1024)]
MODELS = {
    "limit of 1,024": f'step_hours = 1\ninitial = "s0"\nfailed = ["s1"]\ntransitions = {toml(CHAIN)}',
    "limit of 10,000": PAIR.replace(
        "components = {",
        "components = {" + "".join(f"c{number} = {{ rate = 1 }}, " for number in range(9999)),
    ),
    "limit of 50,000": PAIR + "".join(f'gates.g{number} = "a"\n' for number in range(50_001)),
    "limit of 10,000,000 scenarios": PAIR.replace("[20, 50]", "{ from = 1, to = 4000 }").replace(
        "= 30", "= { from = 1, to = 4000 }"
    ),
    "range is past the limit": PAIR.replace("[20, 50]", "{ from = 1, to = 1e14 }"),
    "limit of 10,000,000 steps": PAIR.replace("600", "10_000_001"),
    "limit of 50 deep": PAIR.replace("a and b", "(" * 51 + "a" + ")" * 51),
}


@pytest.mark.parametrize("words", MODELS)
def test_models(words):
    assert words in refused("sweep", write("model.toml", MODELS[words]))


def test_a_tangled_rule():
    cuts = np.random.default_rng(0).integers(0, 200, (400, 3))
    rule = " or ".join(" and ".join(f"c{number}" for number in cut) for cut in cuts)
    text = f'fails_when = "{rule}"\n' + "".join(
        f"components.c{number}.rate = 1e-6\n" for number in range(200)
    )
    assert "too large to solve exactly" in refused("sweep", write("model.toml", text))


def test_fifty_brackets_are_allowed():
    assert (
        "1 component"
        in cli("check", write("model.toml", PAIR.replace("a and b", "(" * 50 + "a" + ")" * 50))).stdout
    )


def test_populations():
    write("a.csv", "part,hours\n" + "".join(f"p{number},5\n" for number in range(1_000_001)))
    assert "limit of 1,000,000 populations" in refused("fit", "a.csv", "--by", "part")


def test_distinct_records():
    parquet.write_table(
        pa.table({"hours": np.arange(1, 20_000_002, dtype=np.int32)}),
        "a.parquet",
        use_dictionary=False,
        column_encoding="DELTA_BINARY_PACKED",
    )
    assert "limit of 20,000,000 distinct records" in refused("fit", "a.parquet")


def test_workbook():
    with (
        zipfile.ZipFile("a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet1.xml", "w", force_zip64=True) as part,
    ):
        for _ in range(2**11 + 1):
            part.write(bytes(2**20))
    assert "limit of 2 GiB" in refused("fit", "a.xlsx")

"""Past each limit the command refuses and names it, with its memory capped at 1 GiB."""

import resource
import signal
import subprocess
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pytest
from models import PAIR, toml
from pyarrow import parquet
from support import cli, process, write

pytestmark = pytest.mark.slow


def capped(megabytes):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes * 2**20,) * 2)}


def refused(*arguments):
    return process(*arguments, expect=2, **capped(1024)).stderr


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


@pytest.mark.parametrize("megabytes", [380, 480, 560, 640])
def test_running_out_of_memory_ends_with_a_message(megabytes):
    write("many.csv", "part,hours,status\n" + "".join(f"p{number},5,1\n" for number in range(900_000)))
    assert "memory" in process("fit", "many.csv", "--by", "part", expect=1, **capped(megabytes)).stderr


def test_a_library_that_crashes_under_a_cap_is_explained():
    code = "import os, fleetrel.scheduler.cli as cli; cli.main = lambda **_: os.abort(); cli.script()"
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True, **capped(900))
    assert done.returncode == 1 and "cap of 900 MiB. Out of memory" in done.stderr


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_signal_reaches_a_command_under_a_cap(number):
    code = "import time, fleetrel.scheduler.cli as cli; cli.main = lambda **_: time.sleep(print(flush=True) or 99)"
    command = [sys.executable, "-P", "-c", f"{code}; cli.script()"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, **capped(900)) as run:
        run.stdout.readline()
        run.send_signal(number)
        assert run.communicate(timeout=30)[0] == b"" and run.returncode

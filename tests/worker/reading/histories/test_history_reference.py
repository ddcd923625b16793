"""The reference's histories, with and without the flag that settles each."""

import csv

import pytest
from reading import flags
from support import SHARED, close

from fleetrel.scheduler import InputError, fit, run

pytestmark = pytest.mark.slow
FOLDER = SHARED / "histories"


def expected_rows():
    if not FOLDER.is_dir():
        reason = "the reference data is not beside this checkout, in ../shared"
        return [pytest.param({}, marks=pytest.mark.skip(reason))]
    rows = csv.DictReader((FOLDER / "expected.csv").read_text().splitlines())
    return [pytest.param(row, id=f"{row['file']} {row['population']}") for row in rows]


@pytest.mark.parametrize("row", expected_rows())
def test_reference_histories(row):
    path = FOLDER / row["file"]
    tables = (
        run(path) if path.suffix == ".toml" else fit(path, **flags(f"{row['flags']} {row['settled_by']}"))
    )
    rates = tables["rates"].set_index("population").loc[row["population"]]
    assert (rates.failures, rates.exposure) == (int(row["failures"]), close(float(row["exposure"]), 1e-7))
    if row["shape"]:
        fits = tables["fits"].set_index("population").loc[row["population"]]
        assert (fits["shape"], fits["scale"]) == close((float(row["shape"]), float(row["scale"])))
    lives = tables["lives"][tables["lives"].population == row["population"]]
    assert (lives.failed.sum(), (lives.age - lives.entry).sum()) == close(
        (rates.failures, rates.exposure), 1e-12
    )
    assert tables["row_counts"].read.sum() == tables["runs"].rows_read[0]


@pytest.mark.parametrize("row", expected_rows())
def test_without_the_flag_a_message_names_it_first(row):
    if not row["settled_by"]:
        assert "--repeats" not in str(run(FOLDER / row["file"])["runs"].warnings[0])
        return
    try:
        message = fit(FOLDER / row["file"], **flags(row["flags"]))["runs"].warnings[0]
    except InputError as error:
        message = str(error)
    assert message[message.index("--repeats") :].startswith(row["settled_by"])

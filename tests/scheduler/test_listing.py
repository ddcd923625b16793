"""The tables with a row for each life, which tasks write in pieces."""

import io
from pathlib import Path

import datafusion
import duckdb
import fastparquet
import numpy as np
import pandas as pd
import pytest
from histories import job
from support import assert_same_tables

from fleetrel.scheduler import load, run
from fleetrel.scheduler.analyses.histories import stage
from fleetrel.scheduler.store import parquet
from fleetrel.worker.reading.histories import building, listing

DATA = {"path": "spells.csv", "repeats": "spells", "cost": "cost", "as_of": "2022-01-01"}


@pytest.fixture(autouse=True)
def spells(_own_folder):
    """The parts' names sort differently alone and within the names of populations."""
    random, size = np.random.default_rng(0), 600
    installed = np.datetime64("2020-01-01") + 100 * (np.arange(size) % 6)
    columns = {
        "id": random.permutation(100).repeat(6),
        "part": random.choice(["pump", "pump 2", "pump/a", "fan", ""], 100).repeat(6),
        "carrier": random.choice(["north", "south"], size),
        "installed": installed,
        "removed": installed + random.integers(1, 100, size),
        "how": random.choice(["", "", "leak", "crack"], size),
        "cost": random.integers(0, 900, size),
    }
    rows = pd.DataFrame(columns).assign(failed=lambda rows: (rows.how != "").astype(int))
    rows.sample(frac=1, random_state=0).to_csv("spells.csv", index=False)


@pytest.fixture
def in_pieces(monkeypatch):
    def begin():
        monkeypatch.setattr(building, "BATCH_ROWS", 50)
        monkeypatch.setattr(stage, "LISTED_AT_ONCE", 70)
        monkeypatch.setattr(listing, "_ROWS_PER_GROUP", 25)

    return begin


@pytest.mark.parametrize(
    "keys", [{"by": "part"}, {"by": ["part", "carrier"]}, {"by": "part", "mode": "how"}, {}]
)
def test_workers_write_the_same_tables_in_pieces(keys, in_pieces):
    path = job(data=DATA | keys, periods={}, forecast={"horizon": 30})
    whole = run(path)
    in_pieces()
    assert_same_tables(whole, run(path))
    shared = run(path, exchange="exchange", store="results")
    assert_same_tables(whole, shared)
    assert_same_tables(whole, load())
    assert shared["runs"].warnings.equals(whole["runs"].warnings)
    lives, units = whole["lives"], whole["bad_actors"]
    assert list(zip(lives.population, lives.id)) == sorted(zip(lives.population, lives.id))
    assert lives.failed.sum() == units.failures.sum() == whole["rates"].failures.sum()
    assert units.cost.sum() == whole["periods"].cost.sum()


def test_other_engines_read_a_file_of_many_pieces(in_pieces):
    in_pieces()
    expected = run(job(data=DATA | {"by": "part"}), exchange="exchange", store="results")["installations"]
    path = "results/job/latest/installations.parquet"
    frames = [pd.read_parquet(path), fastparquet.ParquetFile(io.BytesIO(Path(path).read_bytes())).to_pandas()]
    frames += [duckdb.read_parquet(path).df(), datafusion.SessionContext().read_parquet(path).to_pandas()]
    for frame in frames:
        assert sorted(zip(frame.row, frame.id, frame.age)) == sorted(
            zip(expected.row, expected.id, expected.age)
        )
    assert frames[0].dtypes.equals(expected.dtypes) and len(expected) == 600


def test_a_piece_that_is_lost_is_written_again(in_pieces, monkeypatch):
    path = job(data=DATA | {"by": "part"})
    whole, joined = run(path), parquet.joined

    def after_a_loss(*arguments):
        monkeypatch.setattr(parquet, "joined", joined)
        next(blob for blob in Path("exchange").glob("*/*") if blob.read_bytes().startswith(b"PAR1")).unlink()
        return joined(*arguments)

    in_pieces()
    monkeypatch.setattr(parquet, "joined", after_a_loss)
    again = run(path, exchange="exchange", store="results")
    assert_same_tables(whole, again)
    assert again["runs"].batches_resent[0] == 1

"""A table of dated lives that is cut off at a date must equal what the reader makes of an export taken on that date."""

import itertools

import numpy as np
import pandas as pd
import pytest
from support import close, runner, write

from fleetrel.scheduler.analyses.catalog import JOBS
from fleetrel.worker.messages.codec import decode, encode
from fleetrel.worker.messages.records import SentRecords
from fleetrel.worker.progress import Reporter
from fleetrel.worker.reading.read import read_records

# No spell ends on the day of the cut. To the reader, such a unit was only last seen then, and still runs.
END, CUT = "2024-12-31", "2023-06-19 12:00"
ASSETS = pd.DataFrame({"id": [f"a{number}" for number in range(12)], "installed": "2021-01-01"})


def day(text):
    return (pd.Timestamp(text) - pd.Timestamp("1970-01-01")) / pd.Timedelta(days=1)


def dates(days):
    return pd.to_datetime(np.asarray(days), unit="D").strftime("%Y-%m-%d")


def lives_with_dates(size=200):
    random = np.random.default_rng(1)
    start = day("2021-01-01") + random.integers(0, 800, size)
    end = start + random.integers(1, 1500, size)
    has_ended = end < day(END)
    return pd.DataFrame(
        {
            "id": [f"u{number}" for number in range(size)],
            "part": random.choice(["fan", "pump"], size),
            "installed": dates(start),
            "removed": np.where(has_ended, dates(end), ""),
            "failed": (has_ended & (random.random(size) < 0.7)).astype(int),
            "load": random.integers(1, 5, size),
        }
    )


def plain():
    lives_with_dates().to_csv("data.csv", index=False)
    return {"data": {"by": "part", "unit": "hours"}, "environment": {"covariates": ["load"]}}


def spells():
    """Each unit serves three times, with a month in store between."""
    random, rows = np.random.default_rng(2), []
    for unit in range(60):
        start = day("2021-01-01") + random.integers(0, 300)
        for _ in range(3):
            end = start + random.integers(100, 330)
            rows.append((f"u{unit}", *dates([start, end]), int(random.random() < 0.3)))
            start = end + 30
    pd.DataFrame(rows, columns=["id", "installed", "removed", "failed"]).to_csv("data.csv", index=False)
    return {"data": {"repeats": "spells", "observed_from": "2021-06-01"}}


def work_orders(**keys):
    """Each asset's meter runs at a pace that changes every quarter."""
    random, quarters = np.random.default_rng(3), day("2021-01-01") + 91 * np.arange(18)
    meters = pd.DataFrame({"id": ASSETS.id.repeat(18), "date": np.tile(dates(quarters), 12)})
    pace = random.integers(100, 2000, (12, 18)) * (np.arange(18) > 0)
    meters.assign(reading=pace.cumsum(axis=1).ravel()).to_csv("meters.csv", index=False)
    ASSETS.to_csv("assets.csv", index=False)
    orders = {
        "id": random.choice(ASSETS.id, 150),
        "date": dates(day("2021-02-01") + random.integers(0, 1400, 150)),
    }
    orders |= {"part": random.choice(["fan", "pump"], 150), "failed": random.integers(0, 2, 150)}
    pd.DataFrame(orders).to_csv("data.csv", index=False)
    data = {"by": "part", "date": "date", "unit": "hours", **(keys or {"repeats": "renewals"})}
    return {"data": data, "assets": {"path": "assets.csv"}, "meters": {"path": "meters.csv"}}


def repairs():
    return work_orders(recurrent=True)


def outages():
    random = np.random.default_rng(4)
    start = day("2021-02-01") + 90 * np.arange(15) + random.integers(0, 40, (12, 15))
    end = start + random.integers(1, 45, start.shape)
    rows = {"id": ASSETS.id.repeat(15), "start": dates(start.ravel()), "end": dates(end.ravel())}
    pd.DataFrame(rows).assign(failed=random.integers(0, 2, 180))[15:].to_csv("data.csv", index=False)
    ASSETS.to_csv("assets.csv", index=False)
    data = {"repeats": "stoppages", "installed": "start", "removed": "end", "unit": "hours"}
    return {"data": data, "assets": {"path": "assets.csv"}}


def read(job, as_of, task_runner=None, *, keeps_dates=True):
    job = job | {"data": job["data"] | {"path": "data.csv", "as_of": as_of}}
    settings = JOBS.of(job, "job.toml").read_settings().changed(keeps_dates=keeps_dates)
    fleet = read_records(settings, None, None, Reporter(), task_runner)
    return decode(encode(fleet.records(0, len(fleet))), SentRecords)


def table(lives):
    names = "id", "position", "started", "ended", "entry", "age", "upper", "count", "running"
    columns = {name: getattr(lives, name) for name in names} | dict(enumerate(lives.covariates))
    return pd.DataFrame(columns).sort_values(["id", "position", "started", "age", "upper"], ignore_index=True)


def by_age(records):
    merged = records.merged()
    return np.array([merged.lower, merged.upper, merged.entry, merged.count])


KINDS = pytest.mark.parametrize("kind", [plain, spells, work_orders, repairs, outages])


@KINDS
def test_cutting_off_equals_reading_an_earlier_export(kind):
    job = kind()
    cut, earlier = read(job, END).dated.cut_off(day(CUT)), read(job, CUT).dated
    assert cut.failed.sum() > 20 and cut.running.sum() > 10
    both = [table(each).drop(columns="position").round(6) for each in (cut, earlier)]
    pd.testing.assert_frame_equal(*(each.sort_values(list(each), ignore_index=True) for each in both))


@KINDS
def test_keeping_the_dates_changes_no_record(kind):
    job = kind()
    kept, without = read(job, END), read(job, END, keeps_dates=False)
    assert without.dated is None
    for records in (kept.unpacked(), kept.dated.records()):
        assert np.array_equal(by_age(records), by_age(without.unpacked()))


@KINDS
def test_periods_add_up_to_the_whole(kind):
    lives = read(kind(), END).dated
    edges = np.linspace(day("2020-12-31"), day(END) + 1, 11).round()
    periods = [lives.between(start, end).records() for start, end in itertools.pairwise(edges)]
    assert np.array_equal(sum(each.failures for each in periods), lives.records().failures)
    assert list(sum(each.exposure for each in periods)) == close(list(lives.records().exposure), 1e-12)


def test_a_plain_file_and_a_history_give_the_same_table():
    job = plain()
    as_history = job | {"data": job["data"] | {"repeats": "latest"}}
    pd.testing.assert_frame_equal(table(read(job, END).dated), table(read(as_history, END).dated))


@KINDS
def test_reading_as_tasks_gives_the_same_table(kind, tmp_path, monkeypatch):
    monkeypatch.setattr("fleetrel.worker.reading.histories.building.BATCH_ROWS", 40)
    job = kind()
    alone, shared = (
        read(job, END, each).dated.cut_off(day(CUT)) for each in (None, runner(tmp_path / "exchange", 20))
    )
    pd.testing.assert_frame_equal(table(alone), table(shared))


def test_records_without_dates_have_no_such_table():
    write("data.csv", "hours,failed\n5,1\n7,0\n")
    assert read({"data": {}}, None).dated is None

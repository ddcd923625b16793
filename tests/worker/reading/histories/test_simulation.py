"""Made-up fleets with known lives, written in each form and shuffled across files, give those lives back."""

import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from histories import lives_of, ran
from support import assert_same_tables, close

from fleetrel.scheduler import fit
from fleetrel.worker.reading.grouping import spill
from fleetrel.worker.reading.histories import building

START, OBSERVED_FROM, AS_OF = np.datetime64("2018-01-01"), 400, 1500
FORECAST = {"horizon": 100}


@pytest.fixture(params=[0, 1, 2])
def random(request, monkeypatch):
    """All but the first seed also read in many small runs and batches."""
    if request.param:
        monkeypatch.setattr(spill, "RUN_ROWS", 70)
        monkeypatch.setattr(building, "BATCH_ROWS", 90)
    return np.random.default_rng(request.param)


def day(number):
    return "" if number is None else str(START + number)


def life(random):
    return 1 + int(500 * random.weibull(2))


def scattered(random, name, header, rows):
    """The rows in random order over three files of two formats, each with its own order of columns."""
    shutil.rmtree(name, ignore_errors=True)
    Path(name).mkdir()
    frame = pd.DataFrame(rows, columns=header.split()).sample(frac=1, random_state=random)
    for number in range(3):
        part = frame[number::3][random.permutation(frame.columns)]
        if number:
            part.to_csv(f"{name}/{number}.csv", index=False)
        else:
            part.to_parquet(f"{name}/{number}.parquet")
    return {"path": name}


def outcome(failed, running):
    return "failed" if failed else "running" if running else "suspended"


def assert_gives(tables, known):
    """`known` has (population, id, entry, age, outcome). The results must be those of a plain table of them."""
    assert Counter(lives_of(tables, "population", "id")) == Counter(known)
    plain = pd.DataFrame(known, columns=["part", "name", "entry", "time", "end"])
    plain["status"] = plain.end == "failed"
    fits = fit(plain.drop(columns="end"), by="part")["fits"]
    columns = ["run_id", "population", "shape", "scale", "b10_lower"]
    assert_same_tables({"fits": tables["fits"][columns]}, {"fits": fits[columns]})
    assert list(tables["rates"].units) == list(plain.groupby("part").name.nunique())
    running = plain[plain.end == "running"].merge(fits, on="part")
    hazard = [
        ((running.time + more) / running.scale) ** running["shape"] for more in (0, FORECAST["horizon"])
    ]
    expected = (1 - np.exp(hazard[0] - hazard[1])).groupby(running.part).agg(["size", "sum"])
    assert list(tables["forecasts"].running) == list(expected["size"])
    assert list(tables["forecasts"].expected_failures) == close(list(expected["sum"]), 1e-9)


def test_overlapping_exports(random):
    rows, known = [], []
    for unit in range(60):
        part, start, age = "ab"[unit % 2], int(random.integers(0, 700)), life(random)
        for export in (500, 650, 800):
            if export > start:
                rows.append((part, f"U{unit // 2}", min(age, export - start), int(age <= export - start)))
        known.append((part, f"U{unit // 2}", 0, rows[-1][2], outcome(rows[-1][3], True)))
    data = scattered(random, "exports", "part serial days status", rows) | {"by": "part", "repeats": "latest"}
    assert_gives(ran(data=data, forecast=FORECAST), known)


@pytest.mark.parametrize("dated", [True, False])
def test_snapshots(random, dated):
    rows, known = [], []
    for unit in range(80):
        part, entry = "ab"[unit % 2], int(random.integers(0, 300))
        age, leaves = entry + life(random), random.integers(1, 30) if dated else 12
        for month in range(min(leaves, 12)):
            rows.append(
                (day(30 * month), part, f"U{unit}", min(entry + 30 * month, age), entry + 30 * month >= age)
            )
            if rows[-1][4]:
                break
        known.append((part, f"U{unit}", entry, rows[-1][3], outcome(rows[-1][4], leaves >= 12)))
    header = "date part serial days failure" if dated else "note part serial days failure"
    data = scattered(random, "snapshots", header, rows) | {"by": "part", "repeats": "readings"}
    assert_gives(ran(data=data, forecast=FORECAST), known)


def spells(random):
    """Rows of (site, id, installed, removed, entry, age, failed), and the lives. Ages run on across failures."""
    rows, known = [], []
    for unit in range(50):
        now, total, age, lasts, stay = int(random.integers(0, 600)), 0, 0, life(random), None
        while now < AS_OF and random.random() > 0.05:
            site, length = random.choice(["north", "south"]), min(int(random.integers(1, 300)), lasts - age)
            running = now + length >= AS_OF
            length = min(length, AS_OF - now)
            failed = not running and age + length == lasts
            rows.append(
                (site, f"U{unit}", now, None if running else now + length, total, total + length, failed)
            )
            entry = known.pop()[2] if site == stay else age
            known.append((site, f"U{unit}", entry, age + length, outcome(failed, running)))
            now, total, age, stay = (
                now + length + int(random.integers(0, 40)),
                total + length,
                age + length,
                site,
            )
            if failed:
                age, lasts, stay = 0, life(random), None
    return rows, known


def test_dated_spells(random):
    rows, known = spells(random)
    rows = [(site, unit, day(start), day(end), failed) for site, unit, start, end, _, _, failed in rows]
    data = scattered(random, "spells", "site serial installed removed failed", rows)
    data |= {"by": "site", "repeats": "spells", "as_of": day(AS_OF)}
    assert_gives(ran(data=data, forecast=FORECAST), known)


def test_spells_between_ages(random):
    rows, known = spells(random)
    last = {
        each[1]: place for place, each in enumerate(known)
    }.values()  # Without dates, nothing says who left.
    known = [(*each[:4], outcome(each[4] == "failed", place in last)) for place, each in enumerate(known)]
    rows = [(site, unit, entry, age, failed) for site, unit, _, _, entry, age, failed in rows]
    data = scattered(random, "spells", "site serial start stop failed", rows) | {
        "by": "site",
        "repeats": "spells",
    }
    assert_gives(ran(data=data, forecast=FORECAST), known)


def work_orders(random, *, metered, repaired=False):
    """The rows of the register, the work orders and the meters, and the lives."""
    assets, orders, meters, known = [], [], [], []
    for number in range(30):
        asset, model, start = f"T{number}", "AB"[number % 2], int(random.integers(0, 1200))
        retired = int(random.integers(start + 1, AS_OF)) if number % 5 == 0 else None
        end = retired or AS_OF
        assets.append((asset, model, day(start), day(retired)))
        # Use is steady for 16 days at a time, so that interpolation is exact.
        used = (
            np.append(0, np.cumsum(np.repeat(random.integers(1, 9, 100), 16))) if metered else np.arange(1601)
        )
        changed = 320 if number % 3 == 0 else 1600
        for days in range(16, end - start + 17, 16):
            meters.append((asset, day(start + days), used[days] - used[changed] * (days > changed)))
        for part in ("fan", "pump"):
            fitted = start
            while True:
                lasts = life(random)
                due = fitted + (lasts if repaired else min(lasts, 600))
                failed, over = due == fitted + lasts and due < end, due >= end
                new = used[0 if repaired else fitted - start]
                if min(due, end) > OBSERVED_FROM:
                    entry, age = (
                        used[each - start] - new for each in (max(fitted, OBSERVED_FROM), min(due, end))
                    )
                    known.append(
                        (f"{model}/{part}", asset, entry, age, outcome(failed, over and not retired))
                    )
                if over:
                    break
                orders += [(asset, part, day(due), "breakdown" if failed else "planned")] * random.integers(
                    1, 3
                )
                fitted = due
    return assets, orders, meters, known


def sections(random, assets, orders, meters):
    data = {
        "by": ["model", "part"],
        "repeats": "renewals",
        "observed_from": day(OBSERVED_FROM),
        "as_of": day(AS_OF),
    }
    return {
        "data": scattered(random, "orders", "asset part done kind", orders) | data,
        "assets": scattered(random, "assets", "asset model commissioned retired", assets),
        **({"meters": scattered(random, "meters", "asset read hours", meters)} if meters else {}),
        "forecast": FORECAST,
    }


@pytest.mark.parametrize("metered", [False, True])
@pytest.mark.parametrize("logged", [False, True])
def test_work_orders(random, metered, logged):
    assets, orders, meters, known = work_orders(random, metered=metered)
    failures = [order[:3] for order in orders if order[3] == "breakdown"]
    if logged:  # Some failures have no work order, and no order says what it was for.
        orders = [(*order[:3], "") for order in orders if order[3] == "planned" or random.random() < 0.5]
    job = sections(random, assets, orders, meters if metered else None)
    if logged:
        job["failure_log"] = scattered(random, "failures", "machine item when", failures) | {"by": "item"}
    else:
        job["data"] |= {"status": "kind", "failed": "breakdown"}
    assert_gives(ran(**job), known)


@pytest.mark.parametrize("metered", [False, True])
def test_dated_repairs(random, metered):
    assets, orders, meters, known = work_orders(random, metered=metered, repaired=True)
    job = sections(random, assets, orders, meters if metered else None)
    job["data"] |= {"recurrent": True, "repeats": "spells", "date": "done"}
    tables = ran(**job)
    assert Counter(lives_of(tables, "population", "id")) == Counter(known)
    rows = pd.DataFrame(known, columns=["part", "id", "entry", "time", "end"])
    running = rows[rows.end == "running"].groupby("part").size()
    rows["entry"], rows["status"] = (
        rows.groupby(["part", "id"]).entry.transform("min"),
        rows.pop("end") == "failed",
    )
    plain = fit(rows, by="part", recurrent=True)
    for table, column in (
        ("growth", "shape"),
        ("mcf", "mcf_upper"),
        ("rates", "units"),
        ("rates", "exposure"),
    ):
        assert list(tables[table][column]) == close(list(plain[table][column]), 1e-9)
    assert list(tables["forecasts"].running) == list(running)


def test_times_between_repairs(random):
    units = np.sort(random.integers(0, 20, 120))
    rows = pd.DataFrame({"id": units, "hours": random.integers(1, 900, len(units))})
    rows["status"] = (rows.id == rows.id.shift(-1)).astype(int)
    interleaved = rows.iloc[np.argsort(rows.groupby("id").cumcount().to_numpy(), kind="stable")]
    built = fit(interleaved, recurrent=True, repeats="spells")
    plain = fit(rows.assign(hours=rows.groupby("id").hours.cumsum()), recurrent=True)
    assert len(built.pop("lives")) == built.pop("row_counts").used[0] == len(rows)
    assert built.pop("bad_actors").failures.sum() == rows.status.sum()
    assert_same_tables(built, plain, 1e-9)

"""Histories at scale, on made-up data: python -m benchmarks.histories [snapshots] [orders]"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.measuring import FLEETREL, machine, print_table, watched
from fleetrel.scheduler import load
from fleetrel.scheduler.analyses.base import Context
from fleetrel.scheduler.analyses.catalog import JOBS
from fleetrel.scheduler.analyses.fleet.stage import FleetStage
from fleetrel.scheduler.analyses.histories.stage import HistoryStage
from fleetrel.worker.progress import Reporter
from fleetrel.worker.reading.read import read_records

TURNS = 5
ORDERS, ASSETS, COMPONENTS = 5_000_000, 100_000, 10
AS_OF = "2024-12-31"
PLAIN = csv.WriteOptions(quoting_style="none", quoting_header="none")


def write_snapshots(folder: Path, units: int, days: int) -> tuple[int, int, float]:
    """One file a day. Returns the rows, and the failures and exposure of the lives behind them."""
    folder.mkdir()
    random = np.random.default_rng(0)
    serial = pa.array([f"Z{number:08X}" for number in random.permutation(units) * 4001])
    model = pa.array([f"model {number}" for number in random.integers(0, 40, units)])
    entry, last_day = random.integers(0, 30_000, units), np.full(units, days - 1)
    fails = random.random(units) < 0.01
    last_day[fails] = random.integers(days // 2, days, fails.sum())
    for day in range(days):
        date, rows = (
            str(np.datetime64("2024-01-01") + day),
            random.permutation(np.flatnonzero(last_day >= day)),
        )
        columns = {
            "date": pa.repeat(date, len(rows)),
            "serial_number": serial.take(rows),
            "model": model.take(rows),
            "failure": (fails & (last_day == day))[rows].astype(np.int8),
            "power_on_hours": entry[rows] + 24 * day,
        }
        csv.write_csv(pa.table(columns), folder / f"{date}.csv", PLAIN)
    return int((last_day + 1).sum()), int(fails.sum()), 24.0 * last_day.sum()


def snapshots(scratch: Path) -> None:
    table = []
    for units, days in (51_000, 100), (510_000, 10), (510_000, 100):
        folder, store = scratch / f"{units}x{days}", scratch / f"store{units}x{days}"
        rows, failures, exposure = write_snapshots(folder, units, days)
        command = FLEETREL, "fit", folder, "--by", "model", "--repeats", "readings", "--store", store
        seconds, peaks = zip(*(watched(*command) for _ in range(3)))
        rates = load(store)["rates"]
        assert (rates.units.sum(), rates.failures.sum(), rates.exposure.sum()) == (units, failures, exposure)
        table.append((rows, units, float(np.median(seconds)), max(peaks)))
    print_table(
        ["Snapshot rows", "Units", "`fleetrel fit`", "The largest takes", "Peak memory"],
        [
            [
                f"{rows:,}",
                f"{units:,}",
                f"{seconds:.1f} s",
                f"{table[-1][2] / seconds:.1f}×",
                f"{peak:,.0f} MiB",
            ]
            for rows, units, seconds, peak in table
        ],
    )


def order_columns(assets: int) -> dict:
    """In order of date, as a maintenance system exports them. A few share a position and a date."""
    random = np.random.default_rng(0)

    def drawn(names: list[str]) -> pa.Array:
        return pa.array(names).take(random.integers(0, len(names), ORDERS))

    return {
        "asset": drawn([f"TRK-{number:06}" for number in range(assets)]),
        "component": drawn([f"part {number}" for number in range(COMPONENTS)]),
        "finished": np.datetime64(AS_OF) - np.sort(random.integers(0, 3650, ORDERS))[::-1],
        "order_type": drawn(["breakdown", "planned"]),
    }


def lives_by_pandas(path: Path, out: Path) -> None:
    position = ["component", "asset"]
    orders = pd.read_csv(path, parse_dates=["finished"])
    orders = orders.sort_values([*position, "finished", "order_type"]).drop_duplicates(
        [*position, "finished"]
    )
    following = orders.groupby(position)[["finished", "order_type"]].shift(-1)
    orders[position].assign(
        age=(following.finished.fillna(pd.Timestamp(AS_OF)) - orders.finished).dt.days,
        failed=following.order_type == "breakdown",
        running=following.finished.isna(),
        started=orders.finished,
        ended=following.finished,
        row=orders.index + 2,
    ).to_parquet(out, index=False)


def lives_by_fleetrel(path: Path, out: Path) -> None:
    """As a run builds and writes its table `lives`, with the records that the fits take."""
    settings = {"by": "component", "repeats": "renewals", "status": "order_type", "failed": "breakdown"}
    job = JOBS.from_options(str(path), settings | {"as_of": AS_OF})
    context = Context(job, Reporter(), "run")
    base = FleetStage(context, read_records(job.read_settings(), None, path.parent, Reporter()))
    HistoryStage(base).files()["lives"].copy_to(out)


def orders(scratch: Path) -> None:
    path, seconds = scratch / "orders.csv", np.zeros((TURNS, 2))
    csv.write_csv(pa.table(order_columns(ASSETS)), path, PLAIN)
    for turn in range(TURNS):
        for place, build in enumerate((lives_by_fleetrel, lives_by_pandas)):
            start = time.perf_counter()
            build(path, scratch / f"{place}.parquet")
            seconds[turn, place] = time.perf_counter() - start
    ours, theirs = (pd.read_parquet(scratch / f"{place}.parquet") for place in range(2))
    ours, theirs = ours.rename(columns={"id": "asset"}), theirs.drop(columns=["started", "ended", "row"])
    assert all(np.array_equal(ours[name].to_numpy(), theirs[name].to_numpy()) for name in theirs)
    ratios = seconds[:, 1] / seconds[:, 0]
    row = [f"{ORDERS:,}", f"{len(ours):,}", *(f"{each:.1f} s" for each in np.median(seconds, axis=0))]
    row.append(f"{np.median(ratios):.1f}× ({ratios.min():.1f}–{ratios.max():.1f})")
    print_table(["Work orders", "Lives", "fleetrel", "pandas", "As fast"], [row])


def main() -> None:
    parts = {"snapshots": snapshots, "orders": orders}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    print(machine())
    for name in parser.parse_args().parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()

"""A log with a filter, costs and usage, beside the plain log in a released commit: python -m benchmarks.logs COMMIT"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.histories import AS_OF, PLAIN, order_columns
from benchmarks.measuring import machine, print_table, watched
from benchmarks.same_results import COMMAND, unpacked
from fleetrel.scheduler import load

TURNS = 3
MONTHS = np.arange("2015-01", "2025-01", dtype="datetime64[M]")
PLAIN_JOB = f"""[data]
path = "plain.csv"
by = ["component"]
repeats = "renewals"
status = "order_type"
failed = ["breakdown"]
as_of = {AS_OF}
"""
WHOLE_JOB = (
    PLAIN_JOB.replace("plain", "whole")
    + 'where = { state = "CLOSED" }\ncost = "cost"\n[usage]\npath = "usage.csv"\n'
)


def write_logs(folder: Path, assets: int) -> float:
    """Write both jobs and their tables. Returns the cost of the orders that the filter keeps."""
    random, columns = np.random.default_rng(1), order_columns(assets)
    size = len(columns["asset"])
    csv.write_csv(pa.table(columns), folder / "plain.csv", PLAIN)
    is_closed, cost = random.random(size) < 0.95, random.lognormal(6, 1, size).round(2)
    columns |= {"state": pa.array(["CANCELLED", "CLOSED"]).take(is_closed.astype(int)), "cost": cost}
    csv.write_csv(pa.table(columns), folder / "whole.csv", PLAIN)
    usage = {
        "asset": columns["asset"].unique().take(np.tile(np.arange(assets), len(MONTHS))),
        "month": pa.array(MONTHS.astype(str)).take(np.repeat(np.arange(len(MONTHS)), assets)),
        "hours": random.integers(100, 400, assets * len(MONTHS)),
    }
    csv.write_csv(pa.table(usage), folder / "usage.csv", PLAIN)
    (folder / "plain.toml").write_text(PLAIN_JOB)
    (folder / "whole.toml").write_text(WHOLE_JOB)
    return float(cost[is_closed].sum())


def compared(folder: Path, assets: int, released: dict[str, str]) -> list[str]:
    cost = write_logs(folder, assets)
    jobs = {"released": ("plain", released), "plain": ("plain", {}), "whole": ("whole", {})}
    measured = np.zeros((TURNS, len(jobs), 2))
    for turn in range(TURNS):
        for place, (name, (job, env)) in enumerate(jobs.items()):
            store = folder / f"{name}{turn}"
            measured[turn, place] = watched(
                *COMMAND, "run", folder / f"{job}.toml", "--store", store, env=env
            )
    old, new, whole = (load(folder / f"{name}0") for name in jobs)
    assert old["rates"][["failures", "exposure"]].equals(new["rates"][["failures", "exposure"]])
    assert np.isclose(whole["bad_actors"].cost.sum(), cost, rtol=1e-9)
    seconds, peaks = measured[..., 0], measured[..., 1].max(axis=0)
    ratios = np.median(seconds / seconds[:, :1], axis=0)
    times = [
        f"{time:.1f} s ({ratio:.2f}×), {peak:,.0f} MiB"
        for time, ratio, peak in zip(np.median(seconds, axis=0), ratios, peaks)
    ]
    return [f"{assets:,}", f"{assets * len(MONTHS):,}", *times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    commit, rows = parser.parse_args().commit, []
    print(machine())
    for assets in 10_000, 100_000:
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(compared(Path(scratch), assets, unpacked(commit, Path(scratch, "code"))))
    print_table(
        ["Assets", "Rows of usage", f"Plain, in {commit}", "Plain", "With a filter, costs and usage"], rows
    )


if __name__ == "__main__":
    main()

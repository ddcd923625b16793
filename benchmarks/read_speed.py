"""Reading plain files, beside a released commit: python -m benchmarks.read_speed COMMIT"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import machine, made_up_fleet, print_table, write_csv
from benchmarks.same_results import unpacked

TURNS = 7
# `check` reads everything and computes nothing. The least of three leaves out loading the libraries.
TIMED_CHECK = """
import sys, timeit
from fleetrel.scheduler.cli import main
def check():
    main(["check", sys.argv[1], "--by", "part"], standalone_mode=False)
print(min(timeit.repeat(check, number=1, repeat=3)))
"""


def _files(folder: Path) -> dict[str, Path]:
    plain = write_csv(folder / "plain.csv", [made_up_fleet(np.full(10_000, 200))])
    rows = pd.read_csv(plain)
    rows.to_parquet(folder / "plain.parquet")
    rows.insert(0, "serial", [f"SN{number:07}" for number in range(len(rows))])
    rows.insert(1, "site", "north")
    rows.to_csv(folder / "wide.csv", index=False)
    random = np.random.default_rng(0)
    rows = rows.assign(bay=random.integers(1, 9, len(rows)), price=random.lognormal(5, 1, len(rows)).round(2))
    rows = rows.assign(built=random.integers(2000, 2020, len(rows)), audited="2024-05-06")
    rows.to_parquet(folder / "wide.parquet")
    return {
        "CSV": plain,
        "CSV with ids and an unused column": folder / "wide.csv",
        "Parquet": folder / "plain.parquet",
        "Parquet with ids and five unused columns": folder / "wide.parquet",
    }


def _check(path: Path, env: dict[str, str]) -> tuple[float, list[str]]:
    """The seconds, and what the command said of the rows, failures and populations."""
    command = [sys.executable, "-P", "-c", TIMED_CHECK, path]
    *said, seconds = subprocess.check_output(command, env=os.environ | env, text=True).splitlines()
    return float(seconds), [line for line in said if line.startswith(("Rows", "Failures", "Populations"))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    commit, rows = parser.parse_args().commit, []
    with tempfile.TemporaryDirectory() as scratch:
        released = unpacked(commit, Path(scratch, "code"))
        for name, path in _files(Path(scratch)).items():
            turns = [(_check(path, {}), _check(path, released)) for _ in range(TURNS)]
            assert all(ours[1] == theirs[1] for ours, theirs in turns)
            seconds = np.array([(ours[0], theirs[0]) for ours, theirs in turns])
            ratio = np.median(seconds[:, 0] / seconds[:, 1])
            rows.append([name, f"{np.median(seconds[:, 0]):.2f} s", f"{ratio:.2f}× the time"])
    print(machine())
    print_table(["2,000,000 rows of", "Read in", f"Beside {commit}"], rows)


if __name__ == "__main__":
    main()

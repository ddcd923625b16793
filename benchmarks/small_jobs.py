"""Start-up beside a released commit, and every distribution on thin populations."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from fleets import LongTailed

from benchmarks.measuring import FLEETREL, call, machine, print_table, timed
from benchmarks.same_results import unpacked
from fleetrel.scheduler import load

# A release without `script` had `main` as its program.
COMMAND = "from fleetrel.scheduler import cli; getattr(cli, 'script', cli.main)()"
CALLS = """
import time, pandas
rows, start = pandas.read_csv("fleet.csv"), time.perf_counter()
from fleetrel.scheduler import fit
for _ in range(2):
    fit(rows, by="part")
    print(time.perf_counter() - start)
    start = time.perf_counter()
"""


def _seconds(folder: Path, env: dict[str, str], code: str, *arguments: str) -> list[float]:
    """Those of the whole process, and any that it prints."""
    shutil.rmtree(folder / "new", ignore_errors=True)
    command = [sys.executable, "-P", "-c", code, *arguments]
    whole, said = timed(
        lambda: subprocess.check_output(command, cwd=folder, env=os.environ | env, stderr=subprocess.DEVNULL),
        1,
    )
    return [float(line) for line in said.split()] if code == CALLS else [whole]


def start_up(folder: Path, commit: str) -> Iterator[list[str]]:
    sides = unpacked(commit, folder / "code"), {}
    call(sys.executable, "-m", "compileall", folder / "code")
    _seconds(folder, sides[0], COMMAND, "example", ".")
    _seconds(folder, sides[0], COMMAND, "fit", "fleet.csv")
    work = {
        ("`fit`, 3,520 rows",): (COMMAND, "fit", "fleet.csv", "--by", "part", "--store", "new"),
        ("`sweep`, 1,521 scenarios",): (COMMAND, "sweep", "latent.toml", "--store", "new"),
        ("`show rates`",): (COMMAND, "show", "rates"),
        ("`fit()` in Python, with its import", "The next `fit()`"): (CALLS,),
        ("Python importing pandas alone",): ("import pandas",),
    }
    for names, arguments in work.items():
        turns = np.array([[_seconds(folder, env, *arguments) for env in sides] for _ in range(11)])
        for name, (old, new) in zip(names, turns.T):
            yield [name, f"{np.median(old):.2f} s", f"{np.median(new):.2f} s", f"{np.median(new / old):.2f}×"]


def thin(folder: Path) -> Iterator[list[str]]:
    for kind, median in (("mixed", 20_000), ("worn", 20_000), ("mixed", 60_000)):
        rows, store = LongTailed.of(kind, 6000, median=median).records, folder / f"{kind}{median}"
        rows.to_csv(folder / "thin.csv", index=False)
        command = FLEETREL, "fit", folder / "thin.csv", "--by", "part", "--store", store
        plain, every = np.array(
            [
                [
                    timed(
                        lambda dist=dist, command=command: call(*command, "--dist", dist, "--name", dist), 1
                    )[0]
                    for dist in ("weibull", "all")
                ]
                for _ in range(5)
            ]
        ).T
        alone, among = (
            load(store, name=name)["fits"].query("distribution == 'weibull'") for name in ("weibull", "all")
        )
        assert np.array_equal(alone["shape"], among["shape"], equal_nan=True)
        failures = rows.groupby("part").status.sum().median()
        times = (f"{np.median(each):.1f} s" for each in (plain, every))
        yield [kind, f"{failures:.0f}", *times, f"{np.median(every / plain):.1f}×"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", help="a released commit")
    commit = parser.parse_args().commit
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        print_table(["Work", commit, "Now", "Ratio"], start_up(Path(folder), commit))
        print_table(["6,000 parts", "Median failures", "Weibull", "All seven", "Ratio"], thin(Path(folder)))


if __name__ == "__main__":
    main()

"""How often the guard holds an ordinary night, and how much time it adds to a run."""

import argparse
import contextlib
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from nights import ORDINARY

from benchmarks.measuring import machine, made_up_fleet, print_table, timed, write_csv
from fleetrel.scheduler import HeldError, run
from fleetrel.scheduler.analyses.guard.stage import GuardStage


def false_holds(seed: int) -> Iterator[list[str]]:
    """A year of each fleet. A night that is held is then accepted, as its operator would do."""
    for name, fleet in ORDINARY.items():
        export, held, rows = fleet(np.random.default_rng(seed)), [], []
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for day in range(1, 367):
                try:
                    tables = run(export(day), store="results", keep=1)
                except HeldError as error:
                    held.append(f"day {day}: {error.findings[0]}")
                    tables = run("job.toml", store="results", keep=1, accept=True)
                rows.append(tables["runs"].rows_read[0])
        yield [name, f"{rows[0]:,} to {rows[-1]:,}", f"{len(held)} of 365", " ".join(held)]


def cost() -> Iterator[list[str]]:
    """The guard's stage is timed within the run, since its cost is less than the noise between two runs."""
    spent: list[float] = []

    def counted(step: Callable[..., Any]) -> Callable[..., Any]:
        def timed_step(*given: object) -> object:
            started, result = time.perf_counter(), step(*given)
            spent.append(time.perf_counter() - started)
            return result

        return timed_step

    steps = {name: counted(getattr(GuardStage, name)) for name in ("__init__", "_findings")}
    for populations, units in ((12, 300), (10_000, 200), (100_000, 20)):
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.chdir(folder),
            mock.patch.multiple(GuardStage, **steps),
        ):
            write_csv(Path("fleet.csv"), [made_up_fleet(np.full(populations, units))])
            Path("job.toml").write_text('[data]\npath = "fleet.csv"\nby = "part"\n[guard]\n')
            turns = []
            for _ in range(4):  # The first has no run to compare with.
                spent.clear()
                seconds = timed(lambda: run("job.toml", store="results", keep=1, jobs=2), 1)[0]
                turns.append((seconds, sum(spent), sum(spent) / (seconds - sum(spent))))
        seconds, guard, share = np.median(turns[1:], axis=0)
        yield [
            f"{populations * units:,}",
            f"{populations:,}",
            f"{seconds:.1f} s",
            f"{guard * 1e3:.0f} ms",
            f"{share:.1%}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["nights", "cost"])
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    print(machine())
    if given.only != "cost":
        print_table(["Fleet", "Rows", "Nights held", "Why"], false_holds(given.seed))
    if given.only != "nights":
        print_table(["Rows", "Populations", "Run", "The guard", "It adds"], cost())


if __name__ == "__main__":
    main()

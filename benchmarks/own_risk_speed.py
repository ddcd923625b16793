"""What `adjust` adds to a run with 5,000,000 running units: python -m benchmarks.own_risk_speed"""

import argparse
import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from frail import UnevenFleet
from histories import job

from benchmarks.measuring import FLEETREL, machine, print_table, watched
from fleetrel.scheduler import load

POPULATIONS = 1000
# Each fleet, what it is adjusted for, and its covariates.
CASES = {
    "Lives, by site and load": ({"site": 2.1, "load": 0.4, "service": 0.4}, ["covariates"], ["site", "load"]),
    "Repairable, by history": (
        {"kind": "repairable", "shape": 1.4, "frailty": 1, "service": 0.8},
        ["history"],
        [],
    ),
}


def timed_runs(name: str, running: int, turns: int) -> Iterator[list[str]]:
    """The same job with and without `adjust`; and, where it has covariates, one without those too."""
    effects, adjust, covariates = CASES[name]
    fleet = UnevenFleet(
        populations=POPULATIONS,
        units=round(1.13 * running / POPULATIONS) if covariates else running // POPULATIONS,
        scatter=0.1,
        **effects,
    )
    rows, truth = fleet.draw()
    for pool in ({}, {"fit": {"pool": "all"}}):
        jobs = {"bare": (None, [])} if covariates else {}
        jobs |= {"plain": (None, covariates), "adjusted": (adjust, covariates)}
        for label, keys in jobs.items():
            job(**fleet.sections(rows, *keys, **pool)).rename(f"{label}.toml")
        measured = np.array(
            [
                [watched(FLEETREL, "run", f"{each}.toml", "--store", each) for each in jobs]
                for _ in range(turns)
            ]
        )
        risks = load(Path("adjusted"))["risks"]
        assert (
            len(risks) == len(truth) >= running
            and abs(risks.probability.sum() / truth.chance.sum() - 1) < 0.02
        )
        seconds = measured[..., 0]
        ratios = np.median(seconds[:, -1:] / seconds, axis=0)
        yield [
            name,
            "all" if pool else "",
            f"{np.median(seconds[:, -2]):.1f} s",
            f"{np.median(seconds[:, -1]):.1f} s",
            f"{ratios[-2]:.2f}×",
            f"{ratios[0]:.2f}×" if covariates else "",
            f"{measured[:, -1, 1].max():,.0f} MiB",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--running", type=int, default=5_000_000)
    parser.add_argument("--turns", type=int, default=3)
    given = parser.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print_table(
            [
                "Fleet",
                "Pool",
                "Without",
                "With `adjust`",
                "Ratio",
                "To a job without covariates",
                "Peak memory",
            ],
            (row for name in CASES for row in timed_runs(name, given.running, given.turns)),
        )


if __name__ == "__main__":
    main()

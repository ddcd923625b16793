"""How often and how soon a `trend` alert is raised on made-up fleets: python -m benchmarks.trends

Each fleet has 600 parts that wear out, each with about four failures a month. The first 40 are those that change.
"""

import argparse
import contextlib
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from calendars import YEAR, MadeUpFleet, steady, winter

from benchmarks.measuring import print_table

PARTS, CHANGED, YEARS = 600, 40, 5
END, MONTH = YEARS * YEAR, YEAR / 12


def raised(times: float, months: float, until: float = 0) -> Callable[..., np.ndarray]:
    """The hazard is so many `times` higher from so many `months` before the end, `until` so many before it."""
    return lambda part, day: np.where((part < CHANGED) & (until <= (END - day) / MONTH <= months), times, 1)


def drifting(months: float) -> Callable[..., np.ndarray]:
    return lambda part, day: np.where(part < CHANGED, 1.05 ** max(months - (END - day) / MONTH, 0), 1)


CASES = {
    "nothing changes": {"factor": steady},
    "tripled for the last 3 months": {"factor": raised(3, 3)},
    "the same, with 2 years of records": {
        "factor": lambda part, day: raised(3, 3)(part, day + 3 * YEAR),
        "years": 2,
    },
    "the same, all new at once": {"factor": raised(3, 3), "run_in": 0},
    "tripled for the last 18 months": {"factor": raised(3, 18)},
    "tripled for 3 months, until 6 months ago": {"factor": raised(3, 9, 6)},
    **{
        f"5% more each month, for {months} months": {"factor": drifting(months)}
        for months in (12, 18, 24, 30)
    },
    "a usual winter, at twice the mean rate": {"factor": winter, "years": YEARS + 2 / 12},
    "the same, in the second winter": {"factor": winter, "years": 1 + 2 / 12},
}


def flagged(case: str, seed: int) -> tuple[float, float]:
    """The shares of the changed parts and of the others that have an alert."""
    keys = {"positions": 200, "scale": 1700.0, "shape": 2.0, "years": YEARS, "run_in": 4} | CASES[case]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        alerts = MadeUpFleet(parts=PARTS, seed=seed, **keys).run()["alerts"]
    changed = alerts.subject[alerts.kind == "trend"].astype(int) < CHANGED
    return changed.sum() / CHANGED, (~changed).sum() / (PARTS - CHANGED)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=4)
    runs, table = parser.parse_args().runs, []
    with ProcessPoolExecutor() as pool:
        for case in CASES:
            first, others = np.mean(list(pool.map(flagged, [case] * runs, range(runs))), axis=0)
            table.append([case, f"{first:.0%}", f"{others:.2%}"])
    print_table(["Fleet", "Of the first 40, with an alert", "Of the others"], table)


if __name__ == "__main__":
    main()

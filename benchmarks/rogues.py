"""How often a made-up fleet has a unit named as a rogue: python -m benchmarks.rogues"""

import argparse
import contextlib
import tempfile
from concurrent.futures import ProcessPoolExecutor

import logs
import numpy as np
from histories import job

from benchmarks.measuring import print_table
from fleetrel.scheduler import run
from fleetrel.scheduler.analyses.bad_actors.sentences import ROGUE

FLEETS = {
    "40 serials, shape 0.5": (logs.serials, {"shape": 0.5}),
    "40 serials, shape 1": (logs.serials, {"shape": 1.0}),
    "40 serials, shape 3": (logs.serials, {"shape": 3.0}),
    "500 serials, shape 1, few failures each": (logs.serials, {"shape": 1.0, "units": 500, "scale": 3000}),
    "40 machines, improving": (logs.machines, {"shape": 0.6, "scale": 30}),
    "40 machines, worsening": (logs.machines, {"shape": 2.5, "scale": 700}),
    "5 machines, hundreds of failures each": (logs.machines, {"shape": 1.3, "units": 5, "scale": 15}),
    "200 machines, steady": (logs.machines, {"shape": 1.0, "units": 200, "scale": 30}),
    "40 machines, 4 rows to a failure": (logs.machines, {"shape": 1.0, "scale": 100, "rows_a_failure": 4}),
    "40 serials, one with 20 times the false removals": (logs.serials, {"shape": 2.0, "false_removals": 20}),
}


def named(fleet: str, seed: int) -> tuple[bool, bool]:
    """Whether one run names a sound unit, and whether it names the rogue."""
    make, keys = FLEETS[fleet]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        units = run(job(**logs.sections(*make(np.random.default_rng(seed), **keys))))["bad_actors"]
    ids, rogues = set(units.id[units.q_value <= ROGUE]), {"U0"} if "false_removals" in keys else set()
    return bool(ids - rogues), bool(ids & rogues)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    runs, table = parser.parse_args().runs, []
    with ProcessPoolExecutor() as pool:
        for fleet, (_, keys) in FLEETS.items():
            sound, rogue = np.mean(list(pool.map(named, [fleet] * runs, range(runs), chunksize=10)), axis=0)
            table.append([fleet, f"{sound:.1%}", f"{rogue:.0%}" if "false_removals" in keys else ""])
    print_table(["Fleet", "Runs that name a sound unit", "Runs that name the rogue"], table)


if __name__ == "__main__":
    main()

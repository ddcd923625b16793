"""How often a file is misread in silence, and how often a sound one is warned of: python -m benchmarks.misreading

Each made-up export is read with all its flags, and then without one flag at a time.
"""

import argparse
import re
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from exports import LAYOUTS, export
from support import read

from benchmarks.measuring import print_table
from fleetrel.worker.errors import InputError

RIGHT, ASKED, NEEDLESS, SILENT = "Right", "Asked about", "Needlessly warned of", "Wrong in silence"
CONFIRMED = "Right, but asks for the dropped flag"
OUTCOMES = RIGHT, CONFIRMED, ASKED, NEEDLESS, SILENT


def _reading(path: Path, keys: dict) -> tuple[object, list[str]]:
    """The records in a form that can be compared, and the warnings; or None and the error."""
    try:
        fleet = read(path, **keys)
    except InputError as error:
        return None, [str(error)]
    rows = fleet.records(0, len(fleet)).unpacked().merged()
    columns = rows.populations.sizes, rows.lower, rows.upper, rows.entry, rows.count, rows.covariates
    return (fleet.kind, list(fleet.names), [column.tolist() for column in columns]), fleet.warnings


def outcomes(number: int, seed: int) -> list[tuple[str, str, str, str]]:
    """For one export and each flag that is dropped: the layout, the flag, the outcome, and what was said."""
    layout, found = LAYOUTS[number], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.csv")
        # The same records under their usual names, with nothing else, give the right answer and the standing warnings.
        table, keys = export(layout, np.random.default_rng([number, seed]), language=0, harmless=False)
        table.to_csv(path, index=False)
        truth, standing = _reading(path, keys)
        assert truth, standing
        table, keys = export(layout, np.random.default_rng([number, seed]))
        table.to_csv(path, index=False)
        for dropped in ["", *(key for key in keys if key != "by")]:
            records, said = _reading(path, {key: value for key, value in keys.items() if key != dropped})
            flag = re.compile(rf"--(no-)?{dropped.replace('_', '-')}\b")
            if records == truth:
                further = [each for each in said if not (dropped and flag.search(each))]
                outcome = RIGHT if len(said) <= len(standing) else NEEDLESS
                if outcome == NEEDLESS and len(further) <= len(standing):
                    outcome = CONFIRMED
            elif not dropped:
                outcome = SILENT if records else NEEDLESS
            else:  # A warning counts only if it names the flag that is missing.
                outcome = ASKED if records is None or any(map(flag.search, said)) else SILENT
            found.append((layout.__name__.replace("_", " "), dropped, outcome, " ".join(said)))
    return found


def _shares(counts: Counter[str]) -> list[str]:
    return [f"{counts.total():,}", *(f"{counts[outcome] / counts.total():.1%}" for outcome in OUTCOMES)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--exports", type=int, default=30, help="of each layout")
    parser.add_argument("--first-seed", type=int, default=2000)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.exports)
    cases = [(number, seed) for number in range(len(LAYOUTS)) for seed in seeds]
    with ProcessPoolExecutor() as pool:
        runs = [run for found in pool.map(outcomes, *zip(*cases), chunksize=10) for run in found]
    parts = {
        "All flags given": [run for run in runs if not run[1]],
        "One dropped": [run for run in runs if run[1]],
        "All": runs,
    }
    rows = ([name, *_shares(Counter(run[2] for run in part))] for name, part in parts.items())
    print_table(["Runs", "Number", *OUTCOMES], rows)
    misses = Counter(run[:3] for run in runs if run[2] in (NEEDLESS, SILENT))
    print_table(
        ["Layout", "Flag dropped", "Outcome", "Runs"], ([*key, count] for key, count in misses.most_common())
    )


if __name__ == "__main__":
    main()

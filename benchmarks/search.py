"""The search for the cheapest schedule, as whole commands, and beside SciPy's differential evolution.

    python -m benchmarks.search [PART ...]

The reference model and the industrial trees are read from ../shared. All other models are made up.
"""

import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from models import model_text
from programmes import INTERVALS, programme
from scipy.optimize import differential_evolution
from support import swept

from benchmarks.measuring import FLEETREL, SHARED, call, chosen_parts, print_parts, timed
from fleetrel.scheduler import load
from fleetrel.scheduler.jobs.model_reading import read_model
from fleetrel.scheduler.jobs.openpsa.model import read_tree
from fleetrel.shared.safety.schedule import Scenarios
from fleetrel.shared.safety.sweep import efforts, measures

Row = tuple[str, ...]
SECONDS, CORES = 100, 2


def with_target(model: dict, path: Path) -> Path:
    """The target is 10% over the risk with every check at 1,000 steps."""
    checks = {name: check | {"every": 1000, "offset": 0} for name, check in model["checks"].items()}
    path.write_text(model_text(model | {"checks": checks}))
    measure = model.get("target_on", "average_per_hour")
    target = float(f"{1.1 * swept(path, max_cut_sets=0).columns[measure][0]:.3g}")
    path.write_text(model_text(model | {"target": target, "target_on": measure}))
    return path


def _searched(path: Path, folder: Path) -> tuple[float, pd.Series]:
    command = (
        FLEETREL,
        "sweep",
        path,
        "--search-seconds",
        SECONDS,
        "--jobs",
        CORES,
        "--store",
        folder / "store",
    )
    seconds = timed(lambda: call(*command), 1)[0]
    return seconds, load(folder / "store", name=path.stem)["searches"].iloc[0]


def _row(name: str, seconds: float, found: pd.Series, beside: str = "") -> Row:
    gap = "proven" if found.proven else f"{100 * found.gap:.2g}%"
    return name, f"{seconds:.0f} s", f"{found.cost_per_hour:.5g}", gap, f"{100 * found.saving:.0f}%", beside


def reference(folder: Path) -> Iterator[Row]:
    yield _row("`twenty_checks.toml`", *_searched(SHARED / "safety" / "twenty_checks.toml", folder))


def shared_components(folder: Path) -> Iterator[Row]:
    for seed, (checks, sets, triples) in enumerate(
        [(24, 36, 0), (24, 48, 0.4), (36, 54, 0), (36, 72, 0.4), (50, 75, 0), (50, 100, 0), (50, 100, 0.4)]
    ):
        path = with_target(programme(checks, sets, seed, triples), folder / "model.toml")
        name = f"{checks} checks, {sets} cut sets" + (", some of order 3" if triples else "")
        yield _row(name, *_searched(path, folder))


def variations() -> Iterator[tuple[str, dict]]:
    def changed(**keys: object) -> dict:
        return plain | {"checks": {name: check | keys for name, check in plain["checks"].items()}}

    plain = programme(30, 45, 7)
    yield "a visit cost", plain | {"visit_cost": 2000}
    yield "three offsets each", changed(offset=[0, 300, 500])
    yield "a limit on the peak", plain | {"target_on": "peak"}
    yield "a limit on entries", plain | {"target_on": "occurrence_per_hour"}
    yield "60 intervals each", changed(every={"from": 100, "to": 6000, "step": 100})
    worn = {
        name: {"weibull": {"shape": 1.8, "scale": 0.02 / part["rate"]}}
        for name, part in plain["components"].items()
    }
    yield "Weibull lives", plain | {"components": worn}


def features(folder: Path) -> Iterator[Row]:
    for name, model in variations():
        yield _row(
            f"30 checks, 45 cut sets, {name}", *_searched(with_target(model, folder / "model.toml"), folder)
        )


def on_tree(name: str) -> dict:
    """The tree's events get made-up rates, and are dealt out among 100 checks."""
    keys, random = read_tree([SHARED / "trees" / name], 1).keys, np.random.default_rng(0)
    events = list(keys["components"])
    checks = {
        f"k{first}": {
            "repairs": events[first::100],
            "cost": 10 * int(random.integers(5, 90)),
            "every": INTERVALS,
        }
        for first in range(100)
    }
    rates = {event: {"rate": float(10 ** random.uniform(-7.5, -6))} for event in events}
    return keys | {"step_hours": 2.0, "life_steps": 24000, "components": rates, "checks": checks}


def _evolved(path: Path, seconds: float, seed: int) -> float:
    """The least cost that complies. It has our core, a generation at a time, and starts near the uniform schedule."""
    model, best, end = read_model([path], None, {}, search=True), [np.inf], time.monotonic() + seconds

    def penalised(places: np.ndarray) -> np.ndarray:
        every = np.array(INTERVALS)[places.round().astype(int)]
        steps, zeros = np.full(every.shape[1], 24000), np.zeros(every.shape[1], dtype=int)
        scenarios = Scenarios(every, np.zeros((len(every), 1), dtype=int), steps, np.zeros((1, 0)), zeros)
        margin = measures(model.structure.conditions[0], scenarios)[0] / model.file.target
        cost = efforts(scenarios, 2.0, model.costs, 0)["cost_per_hour"]
        best.append(cost[margin <= 1].min(initial=np.inf))
        return cost * np.maximum(margin, 1) ** 2

    count, start = len(model.costs), INTERVALS.index(1000)
    first = start + np.random.default_rng(seed).integers(-1, 2, (40, count))
    first[0] = start
    differential_evolution(
        penalised,
        [(0, len(INTERVALS) - 1)] * count,
        init=first,
        integrality=[True] * count,
        vectorized=True,
        updating="deferred",
        maxiter=10**6,
        tol=0,
        polish=False,
        rng=seed,
        callback=lambda intermediate_result: time.monotonic() > end,
    )
    return min(best)


def trees(folder: Path) -> Iterator[Row]:
    for name in ("das9201.xml", "isp9601.xml", "edfpa15p.xml"):
        path = with_target(on_tree(name), folder / "model.toml")
        seconds, found = _searched(path, folder)
        with ProcessPoolExecutor(CORES) as pool:
            theirs = min(pool.map(partial(_evolved, path, seconds), range(CORES)))
        beside = f"{theirs:.5g}: {100 * (theirs / found.cost_per_hour - 1):+.1f}%"
        yield _row(f"100 checks on `{name}`", seconds, found, beside)


def main() -> None:
    chosen = chosen_parts(__doc__, reference, shared_components, features, trees)
    if {reference, trees} & set(chosen) and not SHARED.is_dir():
        sys.exit("The parts reference and trees need the reference data in ../shared.")
    print_parts(["Model", "Time", "Cost", "Gap", "Saving on uniform", "Differential evolution"], chosen)


if __name__ == "__main__":
    main()

"""How often a schedule that was chosen from records truly complies, and what it costs, by each way to choose.

    python -m benchmarks.assurance [PART ...]

Each trial is a whole job, from records to the best schedule. The Titan GPUs are read from ../shared.
"""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from models import model_text
from support import swept, tables_in_process

from benchmarks.measuring import SHARED, chosen_parts, print_parts
from fleetrel.scheduler.analyses.catalog import JOBS

Row = tuple[str, ...]
TRIALS, ASSURANCE = 400, 0.9
BOUNDS = {"rates": ("estimate", "upper", "distribution"), "lives": ("estimate", "distribution")}
MONTHS = np.unique(np.geomspace(1, 240, 60).round().astype(int)).tolist()


def _best(folder: Path, model: dict, records: pd.DataFrame, links: str, bound: str) -> int | None:
    """The index of the best scenario, if any complies."""
    (folder / "model.toml").write_text(
        model_text(model | ({"assurance": ASSURANCE} if bound == "distribution" else {}))
    )
    records.to_csv(folder / "records.csv", index=False)
    linked = "\n".join(
        f'{links}.{name} = {{ population = "{name}", bound = "{bound}" }}' for name in model["components"]
    )
    job = f'[data]\npath = "records.csv"\nby = "part"\nunit = "hours"\n[[sweeps]]\nmodel = "model.toml"\n{linked}'
    (folder / "job.toml").write_text(job)
    scenarios = tables_in_process(JOBS.from_file(folder / "job.toml"))["scenarios"]
    return scenarios.scenario[scenarios.best.fillna(False)].min() - 1 if scenarios.best.any() else None


def _judged(
    folder: Path,
    case: str,
    model: dict,
    links: str,
    trials: Iterable[tuple[pd.DataFrame, np.ndarray, np.ndarray]],
) -> Iterator[Row]:
    """A trial is the records, and for each scenario its cost and whether it truly complies."""
    found = {bound: list[tuple[bool, float]]() for bound in BOUNDS[links]}
    for records, costs, complies in trials:
        for bound, outcomes in found.items():
            if complies.any() and (best := _best(folder, model, records, links, bound)) is not None:
                outcomes.append((complies[best], costs[best] / costs[complies].min()))
    for bound, outcomes in found.items():
        complied, costs = np.array(outcomes).T
        yield case, bound, f"{len(costs)}", f"{complied.mean():.1%}", f"{np.exp(np.log(costs).mean()):.2f}×"


def _truth(folder: Path, model: dict, components: dict) -> tuple[np.ndarray, np.ndarray]:
    (folder / "truth.toml").write_text(model_text(model | {"components": components}))
    columns = swept(folder / "truth.toml", explain=False).columns
    return columns["cost_per_hour"], columns["meets_target"]


def _tested(rule: str, target: float, **checks: dict) -> dict:
    keys = {
        "step_hours": 730,
        "target": target,
        "target_on": "unavailability",
        "fails_when": rule,
        "checks": checks,
    }
    return keys | {"components": {name: {} for check in checks.values() for name in check["repairs"]}}


def rates(folder: Path) -> Iterator[Row]:
    """True rates from 3e-7 to 1e-5 per hour, and records of a million hours: 0.3 to 10 failures are expected."""
    test = {"every": MONTHS, "cost": 1}
    cases = {
        "One valve": _tested("a", 1e-2, test=test | {"repairs": ["a"]}),
        "Two valves and a sensor": _tested(
            "a and b or c",
            1e-2,
            valves={"repairs": ["a", "b"], "every": MONTHS[::3], "cost": 5},
            sensor={"repairs": ["c"], "every": MONTHS[::3], "cost": 1},
        )
        | {"life_steps": 480},
    }
    for case, model in cases.items():
        random, names = np.random.default_rng(0), list(model["components"])

        def trial(model=model, random=random, names=names):
            true = 10 ** random.uniform(-6.5, -5, len(names))
            records = pd.DataFrame({"part": names, "failures": random.poisson(1e6 * true), "exposure": 1e6})
            return records, *_truth(
                folder, model, {name: {"rate": rate} for name, rate in zip(names, true.tolist())}
            )

        yield from _judged(folder, case, model, "rates", (trial() for _ in range(TRIALS)))


def _replaced(step_hours: float, steps: list[int], limit: float) -> dict:
    """A part that is replaced before its chance of having failed passes the `limit`."""
    check = {"replaces": ["a"], "every": steps, "cost": 1}
    return {
        "step_hours": step_hours,
        "target": limit,
        "target_on": "peak",
        "fails_when": "a",
        "components": {"a": {}},
        "checks": {"swap": check},
    }


def lives(folder: Path) -> Iterator[Row]:
    """Weibull shapes from 1 to 4, and 40 units of which about 12 have failed."""
    random, model = np.random.default_rng(0), _replaced(20, MONTHS, 0.05)

    def trial():
        shape = random.uniform(1, 4)
        life, served = 5000 * random.weibull(shape, 40), random.uniform(0, 5000, 40)
        records = pd.DataFrame(
            {"part": "a", "hours": np.minimum(life, served), "status": (life < served).astype(int)}
        )
        return records, *_truth(folder, model, {"a": {"weibull": {"shape": shape, "scale": 5000}}})

    yield from _judged(folder, "A part that wears out", model, "lives", (trial() for _ in range(TRIALS)))


def titan(folder: Path) -> Iterator[Row]:
    """Real lives: 60 GPUs at random. The truth is the Kaplan–Meier estimate from all of their batch."""
    gpus = (
        pd.read_csv(SHARED / "data/titan_gpus.csv").query("batch == 'old' and years > 0").sort_values("years")
    )
    records = pd.DataFrame({"part": "a", "hours": 8760 * gpus.years, "status": gpus.dead.astype(int)})
    failed = 1 - np.cumprod(1 - records.status.to_numpy() / np.arange(len(records), 0, -1))
    weeks = np.arange(10, 300, 2)
    for limit in (0.05, 0.2):
        complies = np.interp(168 * weeks, records.hours, failed) <= limit
        trials = ((records.sample(60, random_state=seed), 1 / weeks, complies) for seed in range(TRIALS // 2))
        yield from _judged(
            folder,
            f"Titan GPUs, at most {limit:.0%} failed",
            _replaced(168, weeks.tolist(), limit),
            "lives",
            trials,
        )


def main() -> None:
    chosen = chosen_parts(__doc__, rates, lives, titan)
    if titan in chosen and not SHARED.is_dir():
        sys.exit("titan needs the reference data in ../shared.")
    print_parts(
        ["Case", "bound", "Schedules chosen", "Truly comply", "Cost over the least that does"], chosen
    )


if __name__ == "__main__":
    main()

"""Uncertain inputs and event trees: their speed and accuracy, beside Debian's `scram` where it has the same.

    python -m benchmarks.uncertainty [PART ...]

The industrial trees are read from ../shared. Their deviates are made up.
"""

import shutil
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from models import model_text
from openpsa import random_event_tree
from programmes import programme
from scipy import stats
from support import swept

from benchmarks.measuring import SHARED, chosen_parts, one_core, print_parts, timed
from benchmarks.trees import agrees_with_scram, run_scram
from fleetrel.scheduler import sweep
from fleetrel.scheduler.analyses.safety import assured_search, sampling
from fleetrel.scheduler.analyses.safety.settings import Sweep
from fleetrel.scheduler.analyses.safety.sweep import SweepRun
from fleetrel.shared.safety.uncertainty import sample_points, summary
from fleetrel.worker.messages.settings_source import SettingsSource
from fleetrel.worker.tasks.compute import compute

Row = tuple[str, ...]
SAMPLES = 4096
SMALL = """
    step_hours = 2.0
    life_steps = 30000
    target = 4e-6
    assurance = 0.9
    fails_when = "valve and sensor"
    components.valve.rate.lognormal = { median = 3e-6, error_factor = 3 }
    components.sensor.rate.gamma = { shape = 2.5, rate = 5e5 }
    checks.valve = { repairs = ["valve"], every = { from = 50, to = 2000, step = 50 }, cost = 450 }
    checks.sensor = { repairs = ["sensor"], every = { from = 40, to = 1000, step = 40 }, detection = 0.95, cost = 120 }
"""


def _scram(path: Path, *flags: object) -> ElementTree.Element:
    out = path.with_suffix(".out")
    run_scram(path, out, 1, *flags)
    return ElementTree.parse(out).getroot()


def _with_deviates(name: str, path: Path) -> Path:
    """The tree with a lognormal deviate, of error factor 3, around each probability."""
    tree = ElementTree.parse(SHARED / "trees" / name)
    for event in tree.iter("define-basic-event"):
        deviate = ElementTree.Element("lognormal-deviate")
        deviate.append(event[0])
        for value in ("3", "0.95"):
            ElementTree.SubElement(deviate, "float", value=value)
        event[:] = [deviate]
    tree.write(path)
    return path


def _drawn(path: Path) -> tuple[float, dict]:
    """The seconds to draw the inputs, compute the draws as tasks and summarise them; and the table."""
    work = SweepRun(SettingsSource(), Sweep(model=str(path), uncertainty=True), "sweeps[1]", None)
    for assignment in work.assignments(None):
        assignment.deliver(compute(assignment.message))

    def draw() -> dict:
        for assignment in filter(None, work.draw_assignments()):
            assignment.deliver(compute(assignment.message))
        assert work.uncertainty
        return work.uncertainty.tables()["uncertainty"]

    return timed(draw, 1)


def trees(folder: Path) -> Iterator[Row]:
    names = pd.read_csv(SHARED / "trees/expected.csv").dropna(subset="probability").file
    aralia = [name for name in names if name[:3] in ("bao", "chi", "das", "edf", "ftr", "isp")]
    seconds, ratios, agreeing = Counter[str](), dict[str, float](), 0
    with one_core():
        sample_points(1, 2)  # It loads a library.
        for name in aralia:
            path = _with_deviates(name, folder / name)
            ours, row = _drawn(path)
            report = _scram(path, "--uncertainty", "true", "--num-trials", SAMPLES)
            theirs = float(next(report.iter("uncertainty")).text or 0)
            mean, deviation = (
                float(next(report.iter(tag)).attrib["value"]) for tag in ("mean", "standard-deviation")
            )
            agreeing += abs(row["mean"][0] - mean) < 3 * np.hypot(
                deviation / SAMPLES**0.5, row["mean_error"][0]
            )
            seconds.update(ours=ours, theirs=theirs)
            ratios[name] = ours / theirs
    worst = max(ratios, key=ratios.__getitem__)
    yield (
        f"4,096 draws of each of {len(aralia)} trees, {seconds['ours']:.1f} s",
        f"scram, {seconds['theirs']:.1f} s",
        f"{seconds['ours'] / seconds['theirs']:.2f}× the time; median {np.median(list(ratios.values())):.2f}×; "
        f"{sum(each > 1 / 3 for each in ratios.values())} over a third, up to {ratios[worst]:.2f}× ({worst})",
        f"{agreeing} of {len(aralia)} means within three standard errors",
    )


def scenarios(folder: Path) -> Iterator[Row]:
    (path := folder / "model.toml").write_text(SMALL)
    with one_core():
        ours, work = timed(lambda: swept(path), 1)
        with mock.patch.object(sampling, "PROBES", SAMPLES):
            theirs, in_full = timed(lambda: swept(path), 1)
    found, exact = (each.uncertainty.tables()["uncertainty"] for each in (work, in_full))
    error = max(np.abs(found[name] / exact[name] - 1).max() for name in ("mean", "p05", "p50", "p95"))
    yield (
        f"1,000 scenarios × 4,096 draws, {ours:.1f} s",
        f"each one computed, {theirs:.0f} s",
        f"{theirs / ours:.0f}×",
        f"to {error:.0e}; chances to {np.abs(found['chance_met'] - exact['chance_met']).max():.4f}",
    )


def chances(folder: Path) -> Iterator[Row]:
    """Sums of gammas and products of lognormals have exact distributions. Their inputs have random weights."""
    random = np.random.default_rng(0)
    for count in (1, 2, 3, 5, 20):
        errors, covered, points = [], [], sample_points(count, SAMPLES)
        for _ in range(50):
            shapes, weights = random.uniform(0.5, 5, (count, 1)), random.uniform(0.1, 1, count)
            for values, exact in (
                (stats.gamma.ppf(points, shapes).sum(axis=0), stats.gamma(shapes.sum())),
                (np.exp(weights @ stats.norm.ppf(points) / np.linalg.norm(weights)), stats.lognorm(1)),
            ):
                for chance in random.uniform(0.5, 0.99, 4):
                    found = summary(values, exact.ppf(chance))
                    errors.append(abs(found["chance_met"] - chance))
                covered.append(abs(found["mean"] - exact.mean()) < 2 * found["mean_error"])
        yield (
            f"chance_met; uncertain inputs: {count}",
            "exact distributions",
            "",
            f"error {np.sqrt(np.mean(np.square(errors))):.4f} rms, {max(errors):.4f} at most, "
            f"{np.mean(np.array(errors) <= 0.005):.0%} within 0.005; "
            f"{np.mean(covered):.0%} of means within twice mean_error",
        )


def searches(folder: Path) -> Iterator[Row]:
    excess, path = [], folder / "model.toml"
    for seed in range(20):
        model = programme(4, 4, seed) | {"life_steps": 6000, "target": 2e-9}
        random = np.random.default_rng(seed)
        for part in model["components"].values():
            part["rate"] = {"lognormal": {"median": part["rate"], "error_factor": random.uniform(1.5, 10)}}
        path.write_text(model_text(model | {"assurance": 0.9}))
        listed = swept(path, explain=False).columns
        with mock.patch.object(assured_search, "LISTING", 0):
            found = swept(path, explain=False, search=True).columns
        costs = [each["cost_per_hour"][each["best"]].min(initial=np.inf) for each in (found, listed)]
        excess.append(costs[0] / costs[1] - 1)
    yield (
        "20 searches with an assurance, too large to list",
        "sweeps of all 10,000 schedules",
        "",
        f"{sum(each < 1e-9 for each in excess)} the same; "
        f"{np.mean(excess):.1%} dearer on average, {max(excess):.1%} at most",
    )


def event_trees(folder: Path) -> Iterator[Row]:
    agreeing = count = 0
    for seed in range(200):
        (path := folder / "tree.xml").write_text(random_event_tree(seed)[0])
        ours = sweep(path, jobs=1)["sequences"].set_index("sequence").probability
        for each in next(_scram(path).iter("initiating-event")):
            count += 1
            agreeing += agrees_with_scram(ours[each.attrib["name"]], float(each.attrib["value"]))
    yield "200 random event trees", "scram", "", f"{agreeing} of {count} sequences"


def main() -> None:
    chosen = chosen_parts(__doc__, trees, scenarios, chances, searches, event_trees)
    if {trees, event_trees} & set(chosen) and not (SHARED.is_dir() and shutil.which("scram")):
        sys.exit("The trees need the reference data in ../shared, and Debian's package scram.")
    print_parts(["Work", "Beside", "Ratio", "Answers agree"], chosen)


if __name__ == "__main__":
    main()

"""Fault trees beside Debian's `scram`, and the cost of a check on every flight.

    python -m benchmarks.trees [PART ...]

The industrial trees are read from ../shared.
"""

import contextlib
import itertools
import shutil
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from models import GEAR, model_text
from support import swept, tables_in_process

from benchmarks.builders import builders
from benchmarks.measuring import FLEETREL, SHARED, call, chosen_parts, one_core, print_parts, timed
from benchmarks.random_trees import random_tree
from fleetrel.scheduler.analyses.catalog import JOBS
from fleetrel.scheduler.jobs.openpsa.model import read_tree
from fleetrel.shared.systems import bdd_build
from fleetrel.worker.errors import InputError

TREES = SHARED / "trees"
Row = tuple[str, ...]
RANDOM_TREES, SCRAM_SECONDS = 300, 5
DAYS, INTERVALS = 720, [30, 36, 45, 60, 72, 90, 120, 180, 240, 360]
LONE_EVENT = """<opsa-mef><define-fault-tree name="t"><define-gate name="g"><event name="e"/></define-gate>
<define-basic-event name="e"><float value="0.1"/></define-basic-event></define-fault-tree></opsa-mef>"""


def _run(path: Path) -> dict[str, pd.DataFrame]:
    """From the file to all tables, in this process."""
    return tables_in_process(JOBS.from_model([str(path)]))


def run_scram(path: Path, out: Path, order: int, *flags: object) -> None:
    call(
        "scram",
        "--bdd",
        "--probability",
        "true",
        "--ccf",
        "true",
        "--limit-order",
        order,
        *flags,
        path,
        "-o",
        out,
    )


def _probability(out: Path) -> float:
    return float(next(ElementTree.parse(out).iter("sum-of-products")).attrib["probability"])


def agrees_with_scram(ours: float, theirs: float) -> bool:
    return abs(ours - theirs) <= 5e-6 * theirs  # scram prints six digits


def solved(folder: Path) -> Iterator[Row]:
    paths = [TREES / name for name in pd.read_csv(TREES / "expected.csv").dropna(subset="probability").file]
    lone, out = folder / "lone.xml", folder / "out.xml"
    lone.write_text(LONE_EVENT)
    seconds, agreeing = Counter[str](), 0
    with one_core():
        _run(lone)
        start_up = timed(lambda: run_scram(lone, out, 3), 21)[0]
        for path in paths:
            own, tables = timed(lambda path=path: _run(path))
            seconds["ours"] += own
            for order in (1, 3):
                seconds[f"order {order}"] += (
                    timed(lambda path=path, order=order: run_scram(path, out, order))[0] - start_up
                )
            agreeing += agrees_with_scram(tables["scenarios"].peak[0], _probability(out))
    for order in (3, 1):
        theirs = seconds[f"order {order}"]
        yield (
            f"{len(paths)} trees, {seconds['ours']:.1f} s",
            f"scram with cut sets to order {order}, {theirs:.1f} s",
            f"{seconds['ours'] / theirs:.1f}× the time",
            f"{agreeing} of {len(paths)}",
        )


def unsolved(folder: Path) -> Iterator[Row]:
    for name in pd.read_csv(TREES / "expected.csv").query("probability.isna()").file:
        command = ["/usr/bin/time", "-f", "%M", FLEETREL, "sweep", TREES / name, "--store", folder / "store"]
        seconds, done = timed(
            lambda command=command: subprocess.run(command, capture_output=True, text=True), 1
        )
        outcome = "refused" if done.returncode else done.stdout.split("(peak) is ")[1].split()[0].rstrip(".")
        yield (
            f"{name}: {outcome}, {seconds:.0f} s, {int(done.stderr.split()[-1]) / 2**20:.1f} GiB",
            "",
            "",
            "",
        )


def _peak_within(path: Path, seconds: int) -> tuple[float, float | None]:
    """How long a run takes with this limit on building, and its result unless it is refused."""
    start, peak = time.perf_counter(), None
    with mock.patch.object(bdd_build, "MOST_SECONDS", seconds), contextlib.suppress(InputError):
        peak = _run(path)["scenarios"].peak[0]
    return time.perf_counter() - start, peak


def at_random(folder: Path) -> Iterator[Row]:
    """Where scram gives up, fleetrel's limit is cut to the same, or its refusals alone would take hours."""
    path, out = folder / "random.xml", folder / "out.xml"
    command = ["scram", "--bdd", "--probability", "true", "--limit-order", "1", path, "-o", out]
    ours, hard, theirs, agreeing = list[float](), list[tuple[float, float | None]](), 0.0, 0
    with one_core():
        for seed in range(RANDOM_TREES):
            path.write_text(random_tree(seed))
            start = time.perf_counter()
            try:
                subprocess.run(command, check=True, capture_output=True, timeout=SCRAM_SECONDS)
            except subprocess.TimeoutExpired:
                hard.append(_peak_within(path, SCRAM_SECONDS))
                continue
            theirs += time.perf_counter() - start
            seconds, peak = _peak_within(path, bdd_build.MOST_SECONDS)
            ours.append(seconds)
            agreeing += peak is not None and agrees_with_scram(peak, _probability(out))
    yield (
        f"{len(ours)} random trees, {sum(ours):.0f} s, the slowest {max(ours):.1f} s",
        f"scram with cut sets to order 1, {theirs:.0f} s",
        f"{sum(ours) / theirs:.1f}× the time",
        f"{agreeing} of {len(ours)}",
    )
    refusals = [seconds for seconds, peak in hard if peak is None]
    yield (
        f"{len(hard)} more under a limit of {SCRAM_SECONDS} s: {len(hard) - len(refusals)} solved, "
        f"{len(refusals)} refused within {max(refusals, default=0):.1f} s",
        f"scram, stopped after {SCRAM_SECONDS} s",
        "",
        "",
    )


def _with_tests(name: str, rates: dict[str, float], days: list[int], path: Path) -> Path:
    """The tree with a periodic test in place of each probability."""
    tree = ElementTree.parse(TREES / name)
    for event, every in zip(tree.iter("define-basic-event"), itertools.cycle(days)):
        law = ElementTree.Element("periodic-test")
        for value in (rates[event.attrib["name"]], 24 * every, 0):
            ElementTree.SubElement(law, "float", value=repr(value))
        ElementTree.SubElement(law, "system-mission-time")
        event[:] = [law]
    tree.write(path)
    return path


def schedules(folder: Path) -> Iterator[Row]:
    """Every interval divides the life, so the peak is at its end, which is the one number that scram is asked for."""
    for name in ("das9201.xml", "edf9205.xml", "edfpa15p.xml"):
        keys = read_tree([TREES / name], 1).keys
        events = list(keys["components"])
        rates = dict(zip(events, (10 ** np.random.default_rng(0).uniform(-7, -5.5, len(events))).tolist()))
        keys |= {
            "step_hours": 24,
            "life_steps": DAYS,
            "components": {event: {"rate": rate} for event, rate in rates.items()},
            "checks": {f"c{first}": {"repairs": events[first::3], "every": INTERVALS} for first in range(3)},
        }
        (model := folder / "model.toml").write_text(model_text(keys))
        theirs, agreeing, out = 0.0, 0, folder / "out.xml"
        with one_core():
            peaks, turns = _run(model)["scenarios"].peak, []
            for number, (days, peak) in enumerate(zip(itertools.product(INTERVALS, repeat=3), peaks)):
                if number % 200 == 100:  # In turns, because a shared machine's speed drifts.
                    turns.append(timed(lambda model=model: _run(model), 1)[0])
                path, start = _with_tests(name, rates, list(days), folder / "tree.xml"), time.perf_counter()
                run_scram(path, out, 1, "--mission-time", 24 * DAYS)
                theirs += time.perf_counter() - start
                agreeing += agrees_with_scram(peak, _probability(out))
        ours = np.mean(turns)
        yield (
            f"1,000 schedules of {name}, {len(events)} events, {ours:.1f} s",
            f"1,000 runs of scram, {theirs:.0f} s",
            f"{theirs / ours:.0f}×",
            f"{agreeing:,} of 1,000",
        )


def every_flight(folder: Path) -> Iterator[Row]:
    many, few = (f"{{ from = {step}, to = 5000, step = {step} }}" for step in (50, 500))
    plain = f"""step_hours = 1.9\nlife_steps = 36000\nfails_when = "a and (b or c)"
        components = {{ a.rate = 2e-6, b.rate = 4e-6, c.rate = 1e-5 }}
        checks.a = {{ repairs = ["a"], every = {many} }}\nchecks.b = {{ repairs = ["b"], every = {many} }}\n"""
    worn = plain.replace("c.rate = 1e-5", "c.weibull = { shape = 2.5, scale = 9e4 }")
    gear = GEAR.replace("900\n", "36000\n").replace("[30, 150]", few).replace("[300, 900]", few)
    walk = 'walk = { repairs = ["left", "lock"], every = 1, cost = 1 }'

    def both(model: str, repairs: list[str], detection: float) -> tuple[str, str]:
        return model, model + f"checks.c = {{ repairs = {repairs}, every = 1, detection = {detection} }}"

    cases = {
        "of a constant rate": both(plain, ["c"], 1),
        "of a Weibull": both(worn, ["c"], 1),
        "in a model with every feature": (gear.replace(walk, "").replace('"walk", ', ""), gear),
        "that finds 90%": both(plain, ["c"], 0.9),
        "that finds 90%, of a component with another check": both(plain, ["b", "c"], 0.9),
        "that finds 90%, of a Weibull": both(worn, ["c"], 0.9),
    }
    for case, texts in cases.items():
        seconds = []
        for text in texts:
            (path := folder / "model.toml").write_text(text)
            with one_core():
                seconds.append(timed(lambda path=path: swept(path))[0])
        yield (
            f"A check on every flight {case}, {seconds[1]:.2f} s",
            f"the sweep without it, {seconds[0]:.2f} s",
            f"{seconds[1] / seconds[0]:.1f}× the time",
            "",
        )


def main() -> None:
    chosen = chosen_parts(__doc__, solved, unsolved, at_random, builders, schedules, every_flight)
    if chosen != [every_flight] and not (TREES.is_dir() and shutil.which("scram")):
        sys.exit(
            "All but every_flight need the reference data in ../shared, and Debian's packages scram and time."
        )
    print_parts(["Work", "Beside", "Ratio", "Answers agree"], chosen)


if __name__ == "__main__":
    main()

"""Whole commands: beside pandas, on Celery beside the local pool, and at ten times the size."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from support import assert_same_tables
from testbed import Testbed

from benchmarks.fit_speed import POPULATIONS, UNITS, Peers, Row
from benchmarks.measuring import FLEETREL, call, made_up_fleet, timed, watched, write_csv
from benchmarks.sweep_speed import components
from fleetrel.scheduler import load


def _fleetrel(store: Path, *arguments: object, repeats: int = 3) -> tuple[float, float]:
    """The median seconds and the peak MiB of a first run into `store`."""
    runs = []
    for _ in range(repeats):
        shutil.rmtree(store, ignore_errors=True)
        runs.append(watched(FLEETREL, *arguments, "--store", store, "--quiet"))
    return float(np.median([seconds for seconds, _ in runs])), max(peak for _, peak in runs)


def commands(peers: Peers) -> Iterator[Row]:
    folder, store = peers.folder, peers.folder / "results"
    path = write_csv(folder / "fleet.csv", [made_up_fleet(np.full(POPULATIONS, UNITS))])
    pandas = sys.executable, "-c", f"import pandas; pandas.read_csv({str(path)!r})"
    # In turns, because a shared machine's speed drifts.
    turns = [
        (*_fleetrel(store, "fit", path, "--by", "part", repeats=1), watched(*pandas)[0]) for _ in range(9)
    ]
    seconds, peak, reading = np.median(turns, axis=0)
    work, fits = f"`fleetrel fit`, 2,000,000 rows, {seconds:.2f} s, {peak:.0f} MiB", load(store)["fits"]
    theirs, shapes = timed(lambda: peers.run("command", path), 1)
    agreeing = np.isclose(fits["shape"], fits.population.map(shapes), rtol=1e-3).sum()
    yield (
        work,
        f"pandas `groupby` with ReLife, {theirs:.1f} s",
        f"{theirs / seconds:.1f}×",
        f"{agreeing:,} of {POPULATIONS:,}",
    )
    beside = f"importing pandas and reading the file, {reading:.2f} s"
    yield "The same", beside, f"{seconds / reading:.1f}× the time", ""

    skewed = np.array([1_000_000, *[3] * 5000, *[197] * 5000])
    sizes = {
        "One population with half the rows, 5,000 with three": skewed,
        "Ten times the rows": np.full(POPULATIONS, 10 * UNITS),
        "Ten times the populations": np.full(10 * POPULATIONS, UNITS),
    }
    for name, each in sizes.items():
        longer, peak = _fleetrel(
            store, "fit", write_csv(folder / "other.csv", [made_up_fleet(each)]), "--by", "part"
        )
        yield (
            f"{name}, {longer:.1f} s, {peak:.0f} MiB",
            "that command",
            f"{longer / seconds:.1f}× the time",
            "",
        )
    model, times = folder / "model.toml", []
    for step in (50, 5):
        model.write_text(
            components("{ from = 50, to = 5045, step = 5 }", f"{{ from = 50, to = 5045, step = {step} }}")
        )
        times.append(_fleetrel(store, "sweep", model))
    (small, _), (large, peak) = times
    yield (
        f"1,000,000 scenarios, {large:.1f} s, {peak:.0f} MiB",
        "100,000",
        f"{large / small:.1f}× the time",
        "",
    )

    ours, theirs = (
        timed(lambda words=words: call(*words), 21)[0]
        for words in ([FLEETREL, "--help"], [sys.executable, "-c", "import click"])
    )
    yield (
        f"`fleetrel --help`, {ours * 1e3:.0f} ms",
        f"importing click, {theirs * 1e3:.0f} ms",
        f"{ours / theirs:.1f}× the time",
        "",
    )


def cluster(folder: Path) -> Iterator[Row]:
    path = write_csv(folder / "long.csv", [made_up_fleet(np.full(5 * POPULATIONS, UNITS))])
    job = (
        "fit",
        path,
        "--by",
        "part",
        *(word for name in ("weibull", "lognormal", "gamma") for word in ("--dist", name)),
    )
    local, seconds = _fleetrel(folder / "local", *job, "--jobs", 2, repeats=1)[0], {}
    for processes in (2, 1):
        with Testbed(folder) as bed:
            bed.start_worker(processes)
            seconds[processes] = _fleetrel(folder / "celery", *job, "--broker", bed.url, repeats=1)[0]
        assert_same_tables(load(folder / "local"), load(folder / "celery"))
    yield (
        f"A job on Celery with two processes, {seconds[2]:.0f} s",
        f"the local pool, {local:.0f} s",
        f"{seconds[2] / local:.2f}× the time",
        "all tables",
    )
    yield (
        "The same",
        f"one worker process, {seconds[1]:.0f} s",
        f"{seconds[1] / seconds[2]:.2f}×",
        "all tables",
    )

"""Size: 50,000,000 rows, what decisions add, a large report, 30 components, and the scheduler's ceiling."""

import importlib
import itertools
import multiprocessing
import os
import signal
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from testbed import Testbed, family, send

from benchmarks.measuring import (
    FLEETREL,
    machine,
    made_up_fleet,
    one_core,
    print_table,
    timed,
    watched,
    write_csv,
)
from fleetrel.scheduler.analyses.base import Context
from fleetrel.scheduler.analyses.catalog import JOBS
from fleetrel.scheduler.execution.checkpoints import Checkpoints
from fleetrel.scheduler.execution.choice import open_executor
from fleetrel.scheduler.execution.dispatch import Dispatcher, Round, assign
from fleetrel.scheduler.pipeline import planned
from fleetrel.shared.life.models import FitOptions
from fleetrel.worker.messages.codec import decode
from fleetrel.worker.messages.fleet import FleetAnswer, FleetTask, TableRows
from fleetrel.worker.messages.records import SentRecords
from fleetrel.worker.progress import Reporter
from fleetrel.worker.tasks.batch import Batch
from fleetrel.worker.tasks.compute import BATCH_HANDLERS, HANDLERS

DECISIONS = """
[forecast]
horizon = 500
[replacement]
planned_cost = 1
failure_cost = 5
life = 60000
"""


def rows(folder: Path) -> Iterator[tuple[str, str]]:
    first = 0.0
    for parts in (1, 10):  # Every part has rows of all 100,000 populations, in random order.
        path = write_csv(
            folder / "large.csv", (made_up_fleet(np.full(100_000, 50), seed) for seed in range(parts))
        )
        seconds, peak = watched(FLEETREL, "fit", path, "--by", "part", "--store", folder / f"rows-{parts}")
        first = first or seconds
        yield (
            f"{5_000_000 * parts:,} rows in 100,000 populations",
            f"{seconds:.1f} s ({seconds / first:.1f}×), {peak:.0f} MiB",
        )
    path.unlink()


def decisions(folder: Path) -> Iterator[tuple[str, str]]:
    write_csv(folder / "fleet.csv", [made_up_fleet(np.full(10_000, 200))])
    path = folder / "job.toml"
    path.write_text(f'[data]\npath = "fleet.csv"\nby = "part"\n{DECISIONS}')
    watched(FLEETREL, "run", path, "--store", folder / "results")
    seconds, _ = watched(FLEETREL, "report", "--store", folder / "results", "--out", folder / "report.html")
    yield (
        "A report on 10,000 populations",
        f"{seconds:.0f} s, {(folder / 'report.html').stat().st_size / 1e6:.1f} MB",
    )

    spent = dict.fromkeys(("fits", "curves", "forecasts", "replacements", "changes"), 0.0)
    importlib.import_module("scipy.optimize")  # A worker loads it once, in about 0.2 s.
    with (
        planned(Context(JOBS.from_file(path), Reporter())) as (stage, *_),
        one_core(),
        np.errstate(all="ignore"),
    ):
        for task in itertools.starmap(stage.batches.task, stage.batches.ranges):
            batch = Batch(task.records, task.fit)
            for request in (decode(each, *BATCH_HANDLERS) for each in task.requests):
                handler = BATCH_HANDLERS[type(request)]
                if handler.__name__ in spent:
                    spent[handler.__name__] += timed(partial(handler, request, batch), 1)[0]
    fitting = spent.pop("fits") + spent.pop("curves")
    parts = ", ".join(f"{name} {seconds:.2f} s" for name, seconds in spent.items())
    yield (
        f"Decisions for 10,000 populations, beside fits and curves with bounds ({fitting:.2f} s)",
        f"{sum(spent.values()) / fitting:.2f}× ({parts})",
    )


def thirty_components(folder: Path) -> Iterator[tuple[str, str]]:
    groups = [[f"c{3 * group + member}" for member in range(3)] for group in range(10)]
    rule = " or ".join(f"atleast(2, {', '.join(group)})" for group in groups)
    lines = ["step_hours = 1.9", "life_steps = 36000", f'fails_when = "{rule}"']
    lines += [f"components.{name}.rate = 1e-6" for group in groups for name in group]
    lines += [
        f"checks.k{place} = {{ repairs = {list(names)}, every = {{ from = 100, to = 1000, step = 100 }} }}"
        for place, names in enumerate(zip(*groups))
    ]
    (folder / "thirty.toml").write_text("\n".join(lines))
    yield (
        "1,000 scenarios of 30 components",
        f"{watched(FLEETREL, 'sweep', folder / 'thirty.toml', '--store', folder / 'thirty')[0]:.1f} s",
    )


def _idle_worker(url: str) -> None:
    """A real worker whose task only sends back a third of its bytes, about what a fit does."""
    from fleetrel.worker.serving.app import serve
    from fleetrel.worker.serving.broker import Broker
    from fleetrel.worker.storage.allowed_roots import AllowedRoots

    def echo(task: FleetTask) -> FleetAnswer:
        ages = task.records.lower
        return FleetAnswer({"echo": TableRows(task.records.sizes, {"ages": ages[: len(ages) // 3]})})

    HANDLERS[FleetTask] = echo
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    serve(Broker(url), 4, AllowedRoots.of_worker(None, []))


def ceiling(folder: Path) -> Iterator[tuple[str, str]]:
    with Testbed(folder) as bed:
        bed.start_redis()
        worker = multiprocessing.Process(target=_idle_worker, args=(bed.url,))
        worker.start()
        try:
            with open_executor(bed.url, None) as executor:
                dispatcher = Dispatcher(executor, Checkpoints(folder / "checkpoints"), Reporter())
                for count, size in ((20, 8), (2000, 16), (300, 4_000_000)):
                    data = np.random.default_rng(0).random(size // 8)
                    records = SentRecords("lives", np.array([len(data)]), data)
                    # Equal messages would share one answer, so each gets a setting of its own.
                    distinct = (
                        FleetTask(records, FitOptions(), (str(number).encode(),)) for number in range(count)
                    )
                    work = Round("", 0, (assign(task, lambda _: None, "") for task in distinct))
                    seconds = timed(lambda work=work: dispatcher.run(work), 1)[0]
                    if count > 20:  # The first round only waits for the worker.
                        yield (
                            f"The scheduler's ceiling with messages of {size:,} bytes",
                            f"{count / seconds:,.0f} tasks and {count * size * 4 / 3 / seconds / 1e6:.3g} MB a second",
                        )
        finally:
            send(family(worker), signal.SIGKILL)


def main() -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            ["Work", "Result"],
            (row for part in (ceiling, decisions, thirty_components, rows) for row in part(Path(folder))),
        )


if __name__ == "__main__":
    main()

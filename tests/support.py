"""What several test modules need: made-up data, the command, and comparisons."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from fleetrel.scheduler.analyses.catalog import JOBS
from fleetrel.scheduler.analyses.safety.settings import Sweep
from fleetrel.scheduler.analyses.safety.sweep import SweepRun
from fleetrel.scheduler.cli import main
from fleetrel.scheduler.execution.base import TaskOutcome
from fleetrel.scheduler.execution.dispatch import Dispatcher
from fleetrel.scheduler.execution.exchanges import ExchangeExecutor, RunExchange
from fleetrel.scheduler.execution.task_runner import DispatchingRunner
from fleetrel.scheduler.pipeline import run_job
from fleetrel.shared.arrays import concat_rows
from fleetrel.shared.life.records import Records
from fleetrel.worker.errors import InputError
from fleetrel.worker.messages.settings_source import SettingsSource
from fleetrel.worker.progress import Reporter
from fleetrel.worker.reading.grouping.dated import joined_spells
from fleetrel.worker.reading.read import read_records
from fleetrel.worker.reading.scanning.description import rejected_rows
from fleetrel.worker.tasks.compute import compute

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
FLEETREL = str(Path(sys.executable).with_name("fleetrel"))


def process(*arguments, expect=0, **options):
    """The installed command, in a process of its own."""
    done = subprocess.run(
        [FLEETREL, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert "Traceback" not in done.stderr
    assert done.returncode == expect, done.stderr
    return done


@contextlib.contextmanager
def viewer(*arguments):
    """The address of a real `fleetrel view`, which must end quietly when it is interrupted."""
    command = [FLEETREL, "view", "--port", "0", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:"), server.stderr.read()
            yield address
        finally:
            server.send_signal(signal.SIGINT)
            said = server.communicate(timeout=60)[1]
    assert (server.returncode, said) == (0, "")


def cli(*arguments, expect=0):
    """The same command in this process, which saves loading its libraries again. A traceback fails the test."""
    done = CliRunner().invoke(main, [*map(str, arguments)], prog_name="fleetrel", catch_exceptions=False)
    assert done.exit_code == expect, done.stderr
    return done


class InProcess:
    """An executor that computes each encoded message at once, in this process."""

    name = "local"

    def __init__(self):
        self._finished = []

    def capacity(self):
        return 1

    def send(self, key, message):
        self._finished.append(TaskOutcome(key, compute(message)))

    def outcomes(self):
        return [self._finished.pop()]

    def close(self):
        self._finished.clear()


def tables_in_process(job):
    """The tables of a job, with its tasks run in this process and no store."""
    with contextlib.closing(InProcess()) as executor:
        return run_job(job, "job", executor, Reporter())


def program(*names):
    """The first of these programs on the PATH. Without any the test is skipped, except in CI."""
    found = next(filter(None, map(shutil.which, names)), None)
    if not found:
        (pytest.fail if os.environ.get("FLEETREL_TEST_EVERYTHING") else pytest.skip)(
            f"{names[0]} is not installed"
        )
    return found


def write(name, text, encoding="utf-8"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(textwrap.dedent(text).encode(encoding))
    return path


def runner(folder, batch_size):
    """Reading as tasks, which pass through the exchange `folder` and are done in this process."""
    exchange = RunExchange(folder, None)
    return DispatchingRunner(
        Dispatcher(ExchangeExecutor(InProcess(), exchange), None, Reporter()), exchange, batch_size
    )


def new_runner():
    """Who reads for `read`. A fixture puts a `runner` here."""


def read(path, **options):
    job = JOBS.from_options(str(path), options)
    return read_records(job.read_settings(), None, None, Reporter(), new_runner())


def fleet(populations=6, units=60, seed=0, shape=2.0):
    """A made-up fleet: Weibull lives, suspended at random."""
    random = np.random.default_rng(seed)
    size = populations * units
    life = np.repeat(random.uniform(800, 2000, populations), units) * random.weibull(shape, size)
    served = random.uniform(100, 2000, size)
    parts = np.repeat([f"p{number:03}" for number in range(populations)], units)
    return pd.DataFrame(
        {"part": parts, "hours": np.minimum(life, served).round(2), "status": (life < served).astype(int)}
    )


def records(*populations):
    """Merged records from one (lower, upper[, entry[, count]]) per population."""
    columns = [
        np.broadcast_arrays(
            *(np.asarray(each, dtype=float) for each in (*population, *(0, 1)[len(population) - 2 :]))
        )
        for population in populations
    ]
    return Records.of(np.array([len(each[0]) for each in columns]), *np.concatenate(columns, axis=1)).merged()


def suspended(ages, failed):
    return ages, np.where(failed, ages, np.inf)


def assert_same_tables(one, other, rtol=0.0):
    assert one.keys() == other.keys()
    for name in one.keys() - {"runs", "inputs"}:
        left, right = (tables[name].drop(columns="run_id") for tables in (one, other))
        pd.testing.assert_frame_equal(
            left, right, check_exact=not rtol, obj=name, **({"rtol": rtol, "atol": 0} if rtol else {})
        )


def close(expected, rel=1e-5):
    """Relative agreement only: pytest's default absolute slack would pass any tiny probability."""
    return pytest.approx(expected, rel=rel, abs=0)


def swept(model, batch_size=None, explain=True, **keys):
    """The work on a model's file, with its tasks run in this process. Without `explain` it stops at the measures."""
    work = SweepRun(SettingsSource(), Sweep(model=str(model), **keys), "sweeps[1]", None)
    assignments = work.search_assignments(Reporter()) if work.search else work.assignments(batch_size)
    for assignment in filter(None, assignments):
        assignment.deliver(compute(assignment.message))
    for assignment in filter(None, work.draw_assignments()):
        assignment.deliver(compute(assignment.message))
    work.finish()
    if explain:
        for assignment in work.follow_ups():
            assignment.deliver(compute(assignment.message))
        work.conclude()
    return work


def copy_of_source(folder):
    """A package `fleetrel` in `folder`, which takes the installed one's place once `folder` is on the PYTHONPATH."""
    package = folder / "fleetrel"
    for part in ("scheduler", "worker", "shared"):
        shutil.copytree(ROOT / part, package / part)
    (package / "__init__.py").touch()
    return package


def all_that_was_read(reading):
    """What the function `reading` gives as a fleet, in a form that can be compared; or its error."""
    try:
        fleet = reading()
    except InputError as error:
        return {"error": str(error)}
    found = {"digest": fleet.digest, "warnings": fleet.warnings, "described": list(fleet.described())}
    found |= {
        "names": fleet.names,
        "failures": fleet.grouped.failures,
        "rejected": rejected_rows(*fleet.scans),
    }
    found["records"] = msgspec.structs.asdict(fleet.records(0, len(fleet)))
    return found | ({"lives": lives_built(fleet), "ids": fleet.history.ids} if fleet.history else {})


def lives_built(fleet):
    """A history's lives as the reader holds them: by `group`, and then in the order of their ids' codes."""
    sizes, lives = fleet.history.lives.groups(0, fleet.grouped.groups.count)
    lives["group"] = np.arange(len(sizes)).repeat(sizes)
    return joined_spells(lives)[1] if "resumes" in lives else lives


def event_totals(fleet):
    return concat_rows(list(fleet.event_totals()))

"""The local pool's sparing way, for calls from Python."""

import subprocess
import sys

import psutil
import pytest
from support import assert_same_tables, fleet

from fleetrel.scheduler import fit
from fleetrel.scheduler.execution import local
from fleetrel.scheduler.execution.choice import open_executor

pytestmark = pytest.mark.slow


def test_only_a_small_task_that_comes_alone_is_computed_here(monkeypatch):
    here, compute = [], local._computed_here
    monkeypatch.setattr(local, "_computed_here", lambda message: here.append(1) or compute(message))
    monkeypatch.setattr("fleetrel.scheduler.api.open_executor", open_executor)
    before, alone = psutil.Process().children(), fit(fleet(), by="part")
    assert len(here) == 1
    for options in ({"jobs": 1}, {"batch_size": 60}):
        assert_same_tables(alone, fit(fleet(), by="part", **options))
    fit(fleet(1, 200_000))
    assert len(here) == 1 and psutil.Process().children() == before


def test_the_scheduler_loads_no_special_functions():
    code = "import sys, fleetrel.scheduler.pipeline; sys.exit('scipy.special' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

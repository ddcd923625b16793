"""The local pool's sparing way, for calls from Python."""

import subprocess
import sys

import psutil
import pytest
from support import assert_same_tables, fleet, write

from fleetrel.scheduler import RunError, fit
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


@pytest.mark.parametrize(("fault", "words"), [("absent", "No such file"), ("broken", "ImportError: made up")])
def test_a_process_that_cannot_be_started_is_not_blamed_on_the_batch(monkeypatch, tmp_path, fault, words):
    if fault == "absent":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    else:
        monkeypatch.setenv(
            "PYTHONPATH", str(write(tmp_path / "lib/scipy.py", "raise ImportError('made up')").parent)
        )
    with pytest.raises(RunError, match=f"cannot be started .*{words}"):
        fit(fleet(), by="part", jobs=1)

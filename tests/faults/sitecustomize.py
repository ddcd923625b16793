"""On the PYTHONPATH of a process under test, this makes its tasks slow or deadly on cue. They still compute.

In the folder $FAULTS, each task leaves a file `started-PID-…`. It then waits while the file `hold` exists,
once as many tasks have started as that file says, and kills its process if its batch has an age of 666.
Each piece of input leaves a file `read-…`, and with $FAULTS_IN_READING counts as such a task.
"""

import os
import signal
import time
from pathlib import Path

from fleetrel.worker.messages.fleet import FleetTask
from fleetrel.worker.reading import tasks as reading
from fleetrel.worker.tasks.compute import HANDLERS
from fleetrel.worker.tasks.searches import SearchTask

folder = Path(os.environ["FAULTS"])


undisturbed_fleet, undisturbed_search = HANDLERS[FleetTask], HANDLERS[SearchTask]
undisturbed_split = reading.read_split


def start():
    (folder / f"started-{os.getpid()}-{time.time_ns()}").touch()
    hold = folder / "hold"
    try:
        if len(list(folder.glob("started-*"))) > int(hold.read_text()):
            (folder / f"held-{os.getpid()}").touch()
            while hold.exists():
                time.sleep(0.02)
    except FileNotFoundError:
        pass


def fleet(task):
    start()
    if 666 in task.records.lower:
        os.kill(os.getpid(), signal.SIGKILL)
    return undisturbed_fleet(task)


def search(task):
    start()
    return undisturbed_search(task)


def read_split(*given):
    (folder / f"read-{time.time_ns()}").touch()
    if "FAULTS_IN_READING" in os.environ:
        start()
    return undisturbed_split(*given)


HANDLERS[FleetTask], HANDLERS[SearchTask], reading.read_split = fleet, search, read_split

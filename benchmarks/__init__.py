"""Speed, memory and statistical studies, each run as `python -m benchmarks.NAME`."""

import os
import sys
from pathlib import Path

from fleetrel.worker.runtime import SINGLE_THREADED, keep_freed_memory

# Measure under the conditions of a worker process, and borrow the tests' slow methods and testbed.
os.environ.update(SINGLE_THREADED)
keep_freed_memory()
sys.path.append(str(Path(__file__).parent.parent / "tests"))

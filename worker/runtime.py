"""Helpers for the processes that compute: their build, cores and memory.

It imports no numeric library, so that it can run before one is loaded.
"""

import contextlib
import ctypes
import gc
import hashlib
import math
import os
import signal
import sys
import time
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

# One process per core is the plan; BLAS threads on top of that only fight each other.
SINGLE_THREADED = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
FROZEN_SECONDS = 8.0


@cache
def version() -> str:
    from importlib.metadata import version as installed

    return installed("fleetrel")


@cache
def build() -> str:
    """The version with a digest of the computing code. Work is shared only between equal builds."""
    digest = hashlib.sha256()
    worker = Path(__file__).parent
    for folder in (worker.with_name("shared"), worker):
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version()}+{digest.hexdigest()[:12]}"


def cores() -> int:
    """The number of cores that this process may use. A container sees all of the machine's, but may have a quota."""
    if sys.platform != "linux":
        return os.cpu_count() or 1
    return min([len(os.sched_getaffinity(0)), *map(math.ceil, cpu_quotas(Path("/")))])


def cpu_quotas(root: Path) -> Iterator[float]:
    """The CPU quotas, in cores, of this process's cgroup and of those above it, in cgroups of either version."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, name in (line.split(":", 2) for line in memberships):
        if controllers and "cpu" not in controllers.split(","):
            continue
        mount, files = root / "sys/fs/cgroup", ["cpu.max"]
        if controllers:
            mount, files = mount / "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        cgroup = Path(name.lstrip("/"))
        for group in (cgroup, *cgroup.parents):  # In a container, the top of the mount is often its own.
            with contextlib.suppress(OSError, ValueError):  # none, or "max"
                quota, period = map(
                    int, " ".join((mount / group / each).read_text() for each in files).split()
                )
                if quota > 0:
                    yield quota / period


def keep_freed_memory() -> None:
    """Stop glibc from handing each large temporary array back to the kernel, only to fault it in again."""
    with contextlib.suppress(AttributeError, OSError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(-3, 32 << 20)  # M_MMAP_THRESHOLD
        mallopt(-1, 128 << 20)  # M_TRIM_THRESHOLD


def return_freed_memory() -> None:
    """Hand freed memory back to the kernel, for when many small arrays have just made way for a large one."""
    with contextlib.suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)


@contextlib.contextmanager
def loading() -> Iterator[None]:
    """Wrap heavy imports in this. What they create is never freed, so the garbage collector is told to skip it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


class FrozenChildren:
    """Ends child processes that stay stopped, so that they are replaced and their work is sent again."""

    def __init__(self) -> None:
        self._since: dict[int, float] = {}

    def end(self, children: Iterable[int]) -> None:
        now = time.monotonic()
        self._since = {pid: self._since.get(pid, now) for pid in children if _stopped(pid)}
        for pid, since in self._since.items():
            if now - since > FROZEN_SECONDS:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)


def _stopped(pid: int) -> bool:
    try:
        return os.waitid(os.P_PID, pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
    except (ChildProcessError, AttributeError):  # gone already, or a platform without waitid
        return False

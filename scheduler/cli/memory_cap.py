"""Turns the many ways in which libraries fail under a memory limit, such as `ulimit -v`, into one message."""

import ctypes
import os
import resource
import signal
import sys

from .console import log_line

OUT_OF_MEMORY = "Out of memory.\nGive this process more, or split the job."
_SIGNS = (
    "failed to map segment",  # of a library that is being loaded
    "can't start new thread",
    "Failed to launch worker thread",
    "annot allocate memory",
)
_CRASHES = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS)
_PASSED_ON = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT}


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether a lack of memory caused this error, or an error that led to it."""
    while error:
        if isinstance(error, MemoryError) or any(sign in str(error) for sign in _SIGNS):
            return True
        if isinstance(error, SystemError) and _cap():  # An extension failed, and had no room to say why.
            return True
        error = error.__cause__ or error.__context__
    return False


def _cap() -> int | None:
    caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((each for each in caps if each != resource.RLIM_INFINITY), default=None)


def supervise_if_capped() -> None:
    """Under a cap, go on as a child process. The parent only waits, and explains the child's crash if it has one.

    Some libraries crash when they are refused memory, and a process that has crashed can say nothing itself.
    """
    if sys.platform != "linux" or (cap := _cap()) is None:
        return
    libc, awaited = ctypes.CDLL(None), {*_PASSED_ON, signal.SIGCHLD}
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # If it were ignored, there would be no child to wait for.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    if not (child := os.fork()):
        libc.prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG: it ends with its parent.
        libc.mallopt(-8, 1)  # M_ARENA_MAX: each thread's own heap would take 64 MiB of the cap.
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        return
    while not (ended := os.waitpid(child, os.WNOHANG))[0]:
        sent = signal.sigwaitinfo(awaited)
        if sent.si_signo in _PASSED_ON and sent.si_pid:  # A terminal's signal has reached the child already.
            os.kill(child, sent.si_signo)
    status = os.waitstatus_to_exitcode(ended[1])
    if -status in _CRASHES:
        text = (
            f"A library crashed, most likely at this process's cap of {cap / 2**20:,.0f} MiB. {OUT_OF_MEMORY}"
        )
        as_json = os.environ.get("FLEETREL_LOG_FORMAT") == "json" or "--log-format json" in " ".join(
            sys.argv
        ).replace("=", " ")
        print(log_line("error", text, as_json=as_json, exit=1), file=sys.stderr, flush=True)
        status = 1
    os._exit(status if status >= 0 else 128 - status)

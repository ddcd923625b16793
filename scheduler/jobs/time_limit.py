"""A limit on the time of a step that cannot look at the clock itself, such as one call into a library."""

import queue
import threading
from collections.abc import Callable
from typing import TypeVar

_Result = TypeVar("_Result")


def within(seconds: float, step: Callable[[], _Result]) -> _Result:
    """The result of `step`, or a TimeoutError once `seconds` have passed.

    The step runs on a thread of its own, so that the caller also stays free to answer Ctrl-C.
    One that runs late is left behind, and ends with the process at the latest.
    """
    outcomes: queue.SimpleQueue[tuple[_Result] | BaseException] = queue.SimpleQueue()

    def run() -> None:
        try:
            outcomes.put((step(),))
        except BaseException as error:  # It is raised again in the thread that waits.
            outcomes.put(error)

    threading.Thread(target=run, daemon=True).start()
    try:
        outcome = outcomes.get(timeout=seconds)
    except queue.Empty:
        raise TimeoutError from None
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome[0]

"""Ends the program soon after Ctrl-C or SIGTERM, whatever it is doing."""

import os
import signal
import threading
import time
from collections.abc import Callable

GRACE_SECONDS = 1.5


def end_soon_after_a_signal(on_forced_exit: Callable[[], int]) -> None:
    """Give the program `GRACE_SECONDS` to end by itself, and then exit with the status that `on_forced_exit` gives.

    Python runs a signal's handler only between two of its own instructions, so a long call into a library puts it off.
    But it writes the signal's number to a pipe at once, where another thread can read it.
    """
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    os.register_at_fork(after_in_child=lambda: signal.set_wakeup_fd(-1))  # A child's signals are its own.

    def watch() -> None:
        while os.read(reading, 1)[0] not in (signal.SIGINT, signal.SIGTERM):
            pass
        time.sleep(GRACE_SECONDS)
        status = 1
        try:
            status = on_forced_exit()
        finally:
            os._exit(status)

    threading.Thread(target=watch, daemon=True).start()

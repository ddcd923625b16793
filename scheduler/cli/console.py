"""Progress and warnings on standard error: a bar on a terminal, plain or JSON lines in a log."""

import contextlib
import json
import logging
import sys
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime

from ...worker.errors import printable
from ...worker.progress import Reporter

_LINE_SECONDS = 10.0


def log_line(level: str, text: str, /, *, as_json: bool, **facts: object) -> str:
    if as_json:
        return json.dumps(
            {
                "time": datetime.now(UTC).isoformat(timespec="milliseconds"),
                "level": level,
                "message": text,
                **facts,
            }
        )
    return text if level == "info" else f"{level.capitalize()}: {text}"


class Console(Reporter):
    """The command's reporter. `quiet` leaves out progress, but never a warning."""

    def __init__(self, *, quiet: bool, as_json: bool) -> None:
        self._quiet, self._as_json = quiet, as_json
        self._advance: Callable[[int], None] = lambda amount: None

    def _say(self, level: str, text: str, **facts: object) -> None:
        print(log_line(level, printable(text), as_json=self._as_json, **facts), file=sys.stderr, flush=True)

    def note(self, text: str) -> None:
        if not self._quiet:
            self._say("info", text)

    def warn(self, text: str) -> None:
        self._say("warning", text)

    def advance(self, amount: int) -> None:
        self._advance(amount)

    @contextlib.contextmanager
    def stage(self, name: str, total: int | None) -> Iterator[None]:
        if self._quiet:
            yield
            return
        shown = self._bar if sys.stderr.isatty() and not self._as_json else self._lines
        with shown(printable(name), total):
            yield
        self._advance = lambda amount: None

    @contextlib.contextmanager
    def _bar(self, name: str, total: int | None) -> Iterator[None]:
        from rich import console, progress

        count = progress.TextColumn("{task.completed:,}" + (" of {task.total:,}" if total else ""))
        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            count,
            progress.TimeElapsedColumn(),
        )
        with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
            task = bar.add_task(name, total=total)
            self._advance = lambda amount: bar.advance(task, amount)
            yield

    @contextlib.contextmanager
    def _lines(self, name: str, total: int | None) -> Iterator[None]:
        started = said = time.monotonic()
        done = 0

        def say() -> None:
            nonlocal said
            said = time.monotonic()
            text = f"{name}: {done:,}{f' of {total:,}' if total else ''} in {said - started:.1f} s"
            self._say("info", text, stage=name, done=done, total=total, seconds=round(said - started, 3))

        def advance(amount: int) -> None:
            nonlocal done
            done += amount
            if time.monotonic() - said > _LINE_SECONDS:
                say()

        self._advance = advance
        yield
        say()


def log_to_stderr(*, quiet: bool, as_json: bool, hide: Callable[[str], str]) -> None:
    """Send Python's log, with the lines of Celery and Matplotlib, to standard error with `hide` applied to each."""

    class Lines(logging.Formatter):
        def format(self, record: logging.LogRecord) -> str:
            text = hide(record.getMessage()).strip().partition("\n")[0][:500]
            line = log_line(record.levelname.lower(), printable(text), as_json=as_json, logger=record.name)
            return line if as_json else f"{self.formatTime(record)} {line}"

    handler = logging.StreamHandler()
    handler.setFormatter(Lines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.captureWarnings(True)
    logging.getLogger("fleetrel").setLevel(logging.WARNING if quiet else logging.INFO)

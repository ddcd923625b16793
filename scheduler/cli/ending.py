"""The last step of a command that runs a job, however it ends: notifications, metrics and the closing log line."""

import contextlib
import time
from dataclasses import dataclass, field
from pathlib import Path

import click

from ...worker.errors import InputError, RunError
from ..publishing.outcome import Outcome
from .console import Console, log_line


@dataclass
class Ending:
    """What that step needs. The command leaves it in click's context as soon as it starts."""

    outcome: Outcome
    store: Path
    metrics: Path | None
    as_json: bool
    job_file: Path | None = None
    status: int = 0  # if the command raises no error
    started: float = field(default_factory=time.monotonic)

    def conclude(self, status: int, error: str) -> None:
        outcome, console = self.outcome, Console(quiet=True, as_json=self.as_json)
        outcome.error, outcome.is_held = error, status == 4
        if self.metrics:
            try:
                self._write_metrics(self.metrics, status)
            except (InputError, RunError, OSError) as failure:
                console.warn(f"The metrics were not written. {failure}")
        if self.job_file and self.job_file.is_file():
            from ..publishing.notifications import notify, webhooks_in

            with contextlib.suppress(KeyboardInterrupt):
                for warning in notify(webhooks_in(self.job_file), outcome):
                    console.warn(warning)
        if self.as_json:
            level, message = ("error", error) if error else ("info", outcome.lines()[0])
            facts = {"event": "finished", "exit": status, **outcome.payload()}
            click.echo(log_line(level, message, as_json=True, **facts), err=True)

    def _write_metrics(self, file: Path, status: int) -> None:
        from ..publishing.metrics import metrics_text
        from ..store.atomic import writing

        latest = self.store / self.outcome.job / "latest"
        text = metrics_text(self.outcome, status, time.monotonic() - self.started, latest)
        with writing(file) as path:
            path.write_text(text, encoding="utf-8", errors="backslashreplace")

"""How a run ended, as notifications, the closing log line and the metrics state it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ...worker.errors import counted, printable, quoted

if TYPE_CHECKING:
    from ..jobs.publish import OutcomeKind
    from ..store.frames import Tables

_ALERTS_IN_TEXT, _MOST_ALERTS, _MOST_CHARACTERS = 10, 1000, 3000
# Chat tools take <…> for a mention or a link, @name for a mention and ](…) for a link. U+200B is a space of no width.
_INERT = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "@": "@\u200b", "](": "]\u200b("}


@dataclass
class Outcome:
    """It is filled in as the run goes, so it is true wherever the run stops."""

    job: str
    run: Mapping[str, Any] = field(default_factory=dict)  # the row of `runs`, once the run is published
    alerts: list[dict[str, str]] = field(default_factory=list)
    error: str = ""
    is_held: bool = False

    def note_published(self, tables: "Tables") -> None:
        self.run = dict(tables["runs"].iloc[0])
        alerts = tables["alerts"]
        self.alerts = [
            {"kind": kind, "subject": subject, "message": message}
            for kind, subject, message in zip(alerts.kind, alerts.subject, alerts.message)
        ]

    @property
    def kind(self) -> "OutcomeKind":
        if self.error:
            return "held" if self.is_held else "failure"
        return "alert" if self.alerts else "success"

    def lines(self) -> list[str]:
        alerts = [f"Alert: {alert['message']}" for alert in self.alerts[:_ALERTS_IN_TEXT]]
        if len(self.alerts) > _ALERTS_IN_TEXT:
            alerts.append(f"The table alerts has {len(self.alerts) - _ALERTS_IN_TEXT:,} more.")
        if self.is_held:
            return self.error.splitlines()
        ending = "failed" if self.error else f"was published with {counted(len(self.alerts), 'alert')}"
        return [
            printable(line)
            for line in (f"Job {quoted(self.job)} {ending}.", *self.error.splitlines(), *alerts)
        ]

    def payload(self) -> dict[str, object]:
        """The JSON object of a notification. Users' names in its `text` can neither mention anyone nor make a link."""
        text = "\n".join(self.lines())
        text = text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "…"
        for active, inert in _INERT.items():
            text = text.replace(active, inert)
        return {
            "text": text,
            "job": self.job,
            "run_id": self.run.get("run_id"),
            "outcome": self.kind,
            "alerts": self.alerts[:_MOST_ALERTS],
        }

"""The store's note that a job's last night was held, and why. It counts only until another run is published."""

import json
from datetime import datetime
from typing import NamedTuple

from .job_store import JobStore

_FILE = "held.json"


class HeldNight(NamedTuple):
    started_at: datetime
    findings: list[str]


def note_held(store: JobStore, night: HeldNight) -> None:
    note = {
        "started_at": night.started_at.isoformat(),
        "findings": night.findings,
        "after": store.latest_run(),
    }
    (store.work / _FILE).write_text(json.dumps(note, indent=2))
    (store.work / _FILE).replace(store.folder / _FILE)


def forget_held(store: JobStore) -> None:
    (store.folder / _FILE).unlink(missing_ok=True)


def held_night(store: JobStore) -> HeldNight | None:
    try:
        note = json.loads((store.folder / _FILE).read_text())
        night = HeldNight(datetime.fromisoformat(note["started_at"]), list(note["findings"]))
        return night if note["after"] == store.latest_run() else None
    except (OSError, ValueError, LookupError, TypeError):
        return None

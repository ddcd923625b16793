"""The columns that carry a life's dates through the spill, and the `DatedLives` that a batch makes of them."""

from typing import Literal

import numpy as np

from ....shared.arrays import Columns, Ints
from ....shared.life.dated_lives import DatedLives, first_and_last_spells, instants
from ...arrow import Arrow
from ...messages.codec import Message
from ...messages.read_settings import ReadSettings
from ...messages.records import SentRecords
from ...time_units import HOURS
from ..cells.hashes import hashed, plain_ids
from ..cells.window import Window

DATE_COLUMNS = "started", "ended", "id", "position", "meter", "resumes"


class Timeline(Message, frozen=True):
    """How the dates of a job's records relate to their ages."""

    observed_from: float
    age_per_day: float
    clock: Literal["calendar", "meters", "uptime", "snapshots"]  # what the ages were taken from

    @classmethod
    def of(cls, settings: ReadSettings, unit: str | None) -> "Timeline":
        start = Window.of(settings).start
        if settings.is_metered:
            return cls(start, np.nan, "meters")
        if settings.history_kind == "readings":
            return cls(start, np.nan, "snapshots")
        age_per_day = 24 / HOURS.get(unit or "days", np.nan)
        return cls(start, age_per_day, "uptime" if settings.history_kind == "stoppages" else "calendar")


def id_hashes(ids: Arrow) -> Ints:
    """A number for each id that is the same however the id is written, and wherever it is read."""
    return np.asarray(hashed(plain_ids(ids)).view(np.int64))


def joined_spells(columns: Columns) -> tuple[Ints, Columns]:
    """One row for each life, from rows of which some are marked as `resumes`; and the first row of each life."""
    first, last = first_and_last_spells(columns["resumes"])
    opening = {name: columns[name][first] for name in ("entry", "started") if name in columns}
    return first, {name: column[last] for name, column in columns.items() if name != "resumes"} | opening


def dated_lives(records: SentRecords, columns: Columns, timeline: Timeline) -> DatedLives:
    """The `records`, whose spells are not yet joined, with the dates in their `columns`."""
    rows, ended = records.unpacked(), columns["ended"]
    started = np.clip(timeline.observed_from, columns["started"], ended)
    pace = np.full(len(ended), 1.0 if timeline.clock == "meters" else timeline.age_per_day)
    if timeline.clock == "snapshots":  # Only a life's first and last readings are kept.
        pace = np.divide(
            rows.lower - rows.entry, ended - started, out=np.zeros(len(ended)), where=ended > started
        )
    elif timeline.clock == "calendar" and records.kind in ("lives", "recurrent"):
        # A row may give a later age of entry.
        started = np.maximum(started, instants(ended - (rows.lower - rows.entry) / pace))
    zeros = np.zeros(len(ended), dtype=np.int64)
    return DatedLives(
        records.sizes,
        id=columns.get("id", zeros),
        unit_id=columns.get("unit_id", zeros),
        position=columns.get("position", zeros),
        started=started,
        ended=ended,
        entry=rows.entry,
        age=rows.lower,
        pace=pace,
        upper=rows.upper,
        count=rows.count,
        running=~rows.failed & ~columns.get("retired", zeros > 0),
        resumes=columns.get("resumes", zeros > 0),
        covariates=rows.covariates,
        meter=columns.get("meter", zeros),
        reads_days_down=timeline.clock == "uptime",
    )

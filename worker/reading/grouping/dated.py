"""The columns that carry a life's dates through the spill, and the `DatedLives` that a batch makes of them."""

import numpy as np

from ....shared.arrays import Columns, Ints
from ....shared.life.dated_lives import DatedLives, first_and_last_spells
from ...arrow import Arrow
from ...messages.codec import Message
from ...messages.read_settings import ReadSettings
from ...messages.records import SentRecords
from ...time_units import HOURS
from ..cells.hashes import hashed, plain_ids
from ..cells.window import Window, instants


class Timeline(Message, frozen=True):
    """How the dates of a job's records relate to their ages."""

    observed_from: float
    days_per_age: float | None  # None where meters, snapshots or outages bear on the ages

    @classmethod
    def of(cls, settings: ReadSettings, unit: str | None) -> "Timeline":
        by_calendar = not settings.is_metered and settings.history_kind not in ("readings", "stoppages")
        return cls(Window.of(settings).start, HOURS[unit or "days"] / 24 if by_calendar else None)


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
    if timeline.days_per_age:
        started = instants(ended - (rows.lower - rows.entry) * timeline.days_per_age)
    else:
        started = np.clip(timeline.observed_from, columns["started"], ended)
    zeros = np.zeros(len(ended), dtype=np.int64)
    return DatedLives(
        records.sizes,
        id=columns.get("id", zeros),
        position=columns.get("position", zeros),
        started=started,
        ended=ended,
        entry=rows.entry,
        age=rows.lower,
        upper=rows.upper,
        count=rows.count,
        running=~rows.failed & ~columns.get("retired", zeros > 0),
        resumes=columns.get("resumes", zeros > 0),
        covariates=rows.covariates,
        meter=columns.get("meter", zeros),
    )

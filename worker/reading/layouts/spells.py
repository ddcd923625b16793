"""The layouts in which a row is one period of service: between two dates or two ages, or since the last repair."""

import numpy as np

from ....shared.arrays import Columns
from ....shared.life.dated_lives import instants
from ...errors import InputError, quoted
from ...messages.records import RecordKind
from ..cells.rows import Rows
from .base import HeaderEvidence, InputLayout
from .dates import DatesLayout, dates_of_service, unit_of_dates
from .details import AMOUNTS, DetailedLayout
from .intervals import start_and_end


class DatedSpells(DetailedLayout):
    name, order, history_kinds = "dated spells", 71, ("spells",)
    needs, may_have = ("installed", "removed", "id"), ("status", "mode", "failed_on", "carrier", *AMOUNTS)
    kept_as_text = ("carrier", "status")
    switch = "as_of"
    without_status = DatesLayout.without_status

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        return DatesLayout().recognise(evidence)

    def needed(self, evidence: HeaderEvidence) -> tuple[str, ...]:
        return (*DatesLayout().needed(evidence), "id")

    def unit(self, evidence: HeaderEvidence) -> tuple[str | None, str]:
        return unit_of_dates(evidence.settings)

    def records(self, rows: Rows) -> Columns:
        start, end, failed = dates_of_service(rows)
        details = self.details(rows, failed)
        for key in rows.reader.settings.outcomes:
            rows.reject(
                details[key] & np.isnan(end), "removed", "a unit with this status needs a removal date"
            )
        return {"started": instants(start), "ended": instants(end), "failed": failed} | details


class SpellsOfAge(DetailedLayout):
    name, order, history_kinds = "spells between ages", 72, ("spells",)
    needs, may_have = ("time", "entry", "id"), ("status", "mode", *AMOUNTS)
    ages = ("time", "entry")
    without_status = "every spell ends in a failure"

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        pair = start_and_end(evidence)
        if pair and not evidence.has("entry") and evidence.sample.is_numeric(pair[0]):
            return evidence.offering("entry", [pair[0]]).offering("time", [pair[1]])
        return evidence

    def question(self, evidence: HeaderEvidence, chosen: InputLayout | None) -> None:
        settings = evidence.settings
        if (
            settings.history_kind == "spells"
            and chosen is None
            and evidence.has("id")
            and not evidence.has("installed")
        ):
            raise InputError(
                evidence.label,
                "cannot tell where each spell starts and ends",
                f"Name its two dates: {settings.spell_all(installed='COLUMN', removed='COLUMN')}; "
                f"or its two ages: {settings.spell_all(entry='COLUMN', time='COLUMN')}. If each row is the time "
                f"since a repairable unit's previous one, add {settings.spell('recurrent', True)}",
            )

    def records(self, rows: Rows) -> Columns:
        age, entry, failed = rows.age("time"), rows.age("entry", empty=0.0), rows.failed()
        rows.reject(entry > age, "entry", "the entry is after the exit")
        return {"entry": entry, "age": age, "failed": failed} | self.details(rows, failed)


class TimesBetweenRepairs(DetailedLayout):
    name, order, history_kinds = "times between repairs", 73, ("repair gaps",)
    needs, may_have = ("time", "id"), ("status", "mode", *AMOUNTS)
    ages = ("time",)
    kind: RecordKind = "recurrent"
    without_status = "every row counts as a failure"

    def question(self, evidence: HeaderEvidence, chosen: InputLayout | None) -> None:
        if chosen is self and evidence.has("entry"):
            raise InputError(
                f"{evidence.label}, column {quoted(evidence.header[evidence.indices('entry')[0]])}",
                "an age at entry has no meaning beside times since the previous row",
                f"If the times are total ages: {evidence.settings.spell('repeats', 'separate')}. "
                f"Otherwise: {evidence.settings.spell('entry', 'none')}",
            )

    def records(self, rows: Rows) -> Columns:
        age, failed = rows.age("time"), rows.failed()
        return {"age": age, "failed": failed} | self.details(rows, failed)


PROVIDES = [DatedSpells(), SpellsOfAge(), TimesBetweenRepairs()]

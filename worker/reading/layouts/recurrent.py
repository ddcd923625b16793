"""The layout in which a row is an event of a repairable unit: a failure, or the end of its observation."""

from typing import Self

import numpy as np

from ....shared.arrays import Columns, Floats, Ints
from ...arrow import values
from ...errors import InputError, counted, listed, quoted
from ...messages.read_settings import ReadSettings
from ...messages.records import RecordKind
from ..cells.dictionaries import Combinations, Dictionary, alike_ids
from ..cells.hashes import unit_ids
from ..cells.patterns import rises_within
from ..cells.rows import Rows
from .base import GroupedChunk, HeaderEvidence, InputLayout, LayoutState
from .lives import exact_lives


class Recurrent(InputLayout):
    name, order = "recurrent", 60
    needs, may_have = ("time", "id"), ("status", "count", "entry", "mode")
    ages = ("time", "entry")
    kind: RecordKind = "recurrent"
    switch, needs_switch = "recurrent", True
    without_status = "all units count as failed"

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        """A column named like a count may also number each unit's rows, or count the parts that were used."""
        if "count" in evidence.named or not evidence.has("id"):
            return evidence
        sample, ids = evidence.sample, evidence.indices("id")[0]
        unit = sample.groups([*evidence.by, ids], len(sample.texts(ids)))
        counts = [
            index
            for index in evidence.candidates["count"]
            if sample.holds_counts(index) and not rises_within(sample.numbers(index), unit)
        ]
        if len(counts) != 1:
            return evidence.offering("count", [])
        return evidence.offering("count", counts).noting(
            f"Each row is taken as {quoted(evidence.header[counts[0]])} failures at that age. "
            f"If that column is something else, add {evidence.settings.spell('count', 'none')}"
        )

    def started(self, settings: ReadSettings) -> Self:
        layout = super().started(settings)
        layout._begin(settings)
        return layout

    def _begin(self, settings: ReadSettings) -> None:
        self._settings = settings
        self._ids, self._units = Dictionary(merge=settings.merge_groups), Combinations(2)
        # For each unit: its last failure, the end of its observation, and how many rows end that.
        self._histories: Floats = np.zeros((3, 0))

    def _grown(self) -> Floats:
        self._histories = np.pad(self._histories, [(0, 0), (0, self._units.count - self._histories.shape[1])])
        return self._histories

    def state(self) -> LayoutState:
        group, ids = self._units.parts()
        units: Columns = {"group": group, "id": ids, "history": self._histories}
        return LayoutState(super().state().tally, self._ids.state(), units)

    def merge(self, later: LayoutState, group: Ints) -> dict[str, Ints]:
        assert later.ids and later.units
        super().merge(later, group)
        units = later.units
        unit = self._units.merge([units["group"], units["id"]], [group, self._ids.merge(later.ids)])
        histories = self._grown()
        histories[:2, unit] = np.maximum(histories[:2, unit], units["history"][:2])
        histories[2, unit] += units["history"][2]
        return {"unit": unit}

    def records(self, rows: Rows) -> Columns:
        age, failed, counts = rows.age("time"), rows.failed(), {}
        if rows.has("count"):  # It counts a row's failures, and says nothing of the end of an observation.
            count = rows.whole("count", empty=1.0)
            if not rows.has("status"):
                failed = failed & (count > 0)
            counts["count"] = np.where(failed, count, 1.0)
        columns = exact_lives(rows, age, failed, "time") | counts
        rows.reject(values(rows.cells("id").trimmed()) == "", "id", "the unit is not named")
        return columns

    def grouped(self, records: GroupedChunk) -> None:
        ids = self._ids.read(records.rows.cells("id"), records.source)
        unit = self._units.read([records.group, ids])
        records.columns["unit"] = unit.astype(float)
        if self._settings.keeps_unit_ids:
            records.columns["unit_id"] = unit_ids(self._ids.hashes()[ids])
        last_failure, end, ends = self._grown()
        age, failed = records.columns["lower"], records.columns["failed"]
        np.maximum.at(last_failure, unit[failed], age[failed])
        np.maximum.at(end, unit[~failed], age[~failed])
        np.add.at(ends, unit[~failed], 1)
        order = np.argsort(unit, kind="stable")
        steps = np.diff(age[order])[np.diff(unit[order]) == 0]
        self.tally["falls",] += int((steps < 0).sum())  # of the age, from a unit's row to its next
        self.tally["rises",] += int((steps > 0).sum())

    def units(self) -> tuple[Columns, list[str]]:
        group, ids = self._units.parts()
        columns = {"group": group, "age": self._histories[:2].max(axis=0), "id": ids}
        if self._settings.keeps_unit_ids:
            columns["unit_id"] = unit_ids(self._ids.hashes()[ids])
        return columns, self._ids.spellings()[0]

    def review(self, place: str) -> list[str]:
        last_failure, end, ends = self._histories
        gaps = f"If each row has the time since its unit's previous one: {self._settings.spell('repeats', 'spells')}"
        faults = {
            "its observation ends more than once": ends > 1,
            "it fails after its observation has ended": (ends == 1) & (last_failure > end),
        }
        for cause, at_fault in faults.items():
            if at_fault.any():
                names, _ = self._ids.spellings()
                _, id_of_unit = self._units.parts()
                raise InputError(
                    f"{place}, unit {quoted(names[id_of_unit[at_fault.argmax()]])}",
                    cause,
                    f"{gaps}. Otherwise each unit needs its total age at each failure, and one last row with status 0.",
                )
        open_ended, warnings = int((ends == 0).sum()), self._alike()
        if not open_ended:
            return warnings
        warnings.append(
            f"{counted(open_ended, 'unit')} without a row that ends the observation "
            f"are taken as observed up to the last failure, which overstates the rate."
        )
        if self.tally["falls",] and self.tally["rises",] and self._settings.repeats is None:
            warnings.append(f"The times are taken as total ages, although they fall as well as rise. {gaps}")
        return warnings

    def _alike(self) -> list[str]:
        names, _ = self._ids.spellings()
        alike = alike_ids(names)
        if alike.max() + 1 == len(names):
            return []
        example = listed(np.array(names, dtype=object)[alike == np.bincount(alike).argmax()], 4)
        return [
            f"Some ids differ only in case, spaces or leading zeros, and are taken as different units: {example}. "
            "If they are one unit, write them alike."
        ]


PROVIDES = [Recurrent()]

"""The layout of a life table: a row is an age, with how many units failed and how many left unfailed at it.

With `readouts` it is an inspection, and its failures happened since the population's previous one.
With a lower end, they happened since that age. With a number at risk, the suspensions follow from how that falls.
"""

from types import MappingProxyType
from typing import Self

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Ints, Segments, run_starts
from ...errors import InputError
from ...messages.read_settings import ReadSettings
from ..cells.rows import Rows
from .base import HeaderEvidence, InputLayout, PopulationFault
from .counts_beside_ages import (
    INSPECTION,
    PLAINLY_AN_AGE,
    PLAINLY_COUNTED,
    PLAINLY_UNFAILED,
    ask_about_other,
    ask_about_table,
    ask_for_ages,
    could_be_at_risk,
    words_of,
)
from .intervals import start_and_end
from .lives import counted_lives


def _counts(evidence: HeaderEvidence, role: str) -> list[int]:
    """The columns that could hold the role's counts."""
    if role in evidence.named:
        return [evidence.named[role]]
    possible = evidence.candidates[role] or evidence.hints[role]
    return [
        index for index in possible if evidence.sample.is_whole(index) or not evidence.sample.filled(index)
    ]


def _are_counts(evidence: HeaderEvidence, failures: int, suspensions: int) -> bool:
    """Whether two columns count units. Failed and Removed may as well be flags, or a flag and a year."""
    sample, unfailed = evidence.sample, PLAINLY_UNFAILED.search(words_of(evidence, suspensions))
    if PLAINLY_COUNTED.search(words_of(evidence, failures)) and not unfailed:
        # Beside hours and failures, which are totals, removals are one more total.
        return bool(PLAINLY_AN_AGE.search(words_of(evidence, evidence.indices("time")[0])))
    if sample.holds_counts(failures) or PLAINLY_COUNTED.search(words_of(evidence, failures)):
        return True
    return sample.holds_counts(suspensions) and (bool(unfailed) or sample.largest(suspensions) < 1000)


def _with_at_risk(evidence: HeaderEvidence) -> HeaderEvidence:
    """A column named like a number at risk is one if its values agree, and nothing else gives the suspensions."""
    failures, other_source = _counts(evidence, "failures"), _counts(evidence, "suspensions")
    is_ruled_out = evidence.settings.columns.keys() & {"suspensions", "status", "exposure", "mode"}
    if is_ruled_out or other_source or not failures or not evidence.has("time"):
        return evidence.offering("at_risk", [])
    time = evidence.indices("time")[0]
    found = [
        each for each in evidence.candidates["at_risk"] if could_be_at_risk(evidence, each, failures[0], time)
    ]
    return evidence.offering("at_risk", found)


class _Steps:
    """The distinct ages of each population, in order. Units under other covariates have a table of their own."""

    def __init__(self, populations: Segments, columns: Columns, age: Floats) -> None:
        table = [
            populations.segment_ids,
            *(columns[name] for name in columns if name.startswith("covariate")),
        ]
        order = np.lexsort([age, *table])
        starts = run_starts(age[order], *(key[order] for key in table))
        self._ages, self._populations = age[order[starts]], populations.segment_ids[order[starts]]
        self._is_first = np.isin(starts, run_starts(*(key[order] for key in table)))
        self.of_row: Ints = np.empty(len(age), dtype=np.int64)
        self.of_row[order] = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(age)))

    def previous_age(self) -> Floats:
        return np.where(self._is_first, 0, np.roll(self._ages, 1))

    def counts_from_at_risk(self, count: Floats, failed: Bools) -> Floats:
        """Turn the survivors of each age into its suspensions: those that are not at risk at the next age."""
        at_risk, survivors = np.bincount(self.of_row, count), np.bincount(self.of_row, count * ~failed)
        staying = np.roll(np.where(self._is_first, 0, at_risk), -1)
        if (staying > survivors).any():
            step = int((staying > survivors).argmax())
            raise PopulationFault(
                int(self._populations[step]),
                f"{survivors[step]:,.0f} units outlive the age {self._ages[step]:g}, "
                f"but {staying[step]:,.0f} are at risk at the next age",
                "The number at risk includes those that fail at its age, and no unit can join later. "
                "If the rows are several tables, name the column that tells them apart under by.",
            )
        leaving = np.zeros(len(count))
        step_of_suspension, first_row = np.unique(self.of_row[~failed], return_index=True)
        leaving[np.flatnonzero(~failed)[first_row]] = (survivors - staying)[step_of_suspension]
        return np.where(failed, count, leaving)


class LifeTable(InputLayout):
    name, order = "life table", 35
    needs, may_have = ("time", "failures"), ("suspensions", "at_risk", "lower", "mode")
    ages = ("time", "lower")
    switch = "readouts"

    usual_names = MappingProxyType({"at_risk": r"((number|no|num|n|units) )?at risk|n risk"})

    _readouts = False

    def started(self, settings: ReadSettings) -> Self:
        layout = super().started(settings)
        layout._readouts = bool(settings.readouts)
        return layout

    @property
    def may_find_faults(self) -> bool:
        return self.tally["at_risk",] > 0

    @property
    def keeps_empty_records(self) -> bool:
        return self._readouts or self.may_find_faults

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence | None:
        settings, evidence = evidence.settings, _with_at_risk(evidence)
        asked = "suspensions" in settings.columns or settings.readouts is not None or evidence.has("at_risk")
        if evidence.is_absent("failures"):
            return None
        if not asked and (
            evidence.named.keys() & {"status", "exposure", "count", "upper"} or settings.failed
        ):
            return None
        if not asked and not (
            evidence.hints["suspensions"] or evidence.hints["upper"] or evidence.has("upper")
        ):
            return None
        failures, suspensions = _counts(evidence, "failures"), _counts(evidence, "suspensions")
        if evidence.has("at_risk") and "suspensions" not in evidence.named:
            suspensions = []
        found = evidence.offering("failures", failures).offering("suspensions", suspensions)
        pair, sample = start_and_end(evidence), evidence.sample
        if pair and sample.is_numeric(pair[0]):
            found = found.offering("lower", [pair[0]]).offering("time", [pair[1]])
        else:
            pair = None
            found = found.offering(
                "lower", [index for index in found.candidates["lower"] if sample.is_numeric(index)]
            )
        if asked:
            return found
        if (
            set(evidence.candidates["status"]) - {*failures, *suspensions}
            or not failures
            or not found.has("time")
        ):
            return None
        if pair:
            return found if sample.holds_counts(failures[0]) and not evidence.has("count") else None
        return found if suspensions and _are_counts(found, failures[0], suspensions[0]) else None

    def rules_out(self, evidence: HeaderEvidence) -> tuple[str, ...]:
        return ("ages", "intervals", "totals", "last inspections") if self.recognise(evidence) else ()

    def question(self, evidence: HeaderEvidence, chosen: InputLayout | None) -> None:
        if chosen is self:
            ask_about_table(evidence)
        elif chosen is None:
            ask_for_ages(evidence)
        elif chosen.name in ("totals", "ages"):
            ask_about_other(evidence, chosen)

    def notes(self, evidence: HeaderEvidence, chosen: InputLayout) -> list[str]:
        settings = evidence.settings
        if chosen is self and evidence.has("lower"):
            return ["Each row's suspensions are taken to have left at the end of its interval."]
        if chosen.name == "ages" and INSPECTION.search(words_of(evidence, evidence.indices("time")[0])):
            return [
                "Each failure is taken to have happened at exactly its age. If it was only found then, "
                f"give the age at the inspection before: {settings.spell('lower', 'COLUMN')}"
            ]
        if chosen is self and settings.readouts is None and not settings.resolution:
            return [
                "Each row's failures are taken to have happened at exactly its age. If they were found "
                f"at an inspection then, add {settings.spell('readouts', True)}; "
                f"if not, {settings.spell('readouts', False)} ends this warning."
            ]
        return []

    def records(self, rows: Rows) -> Columns:
        age, failures = rows.age("time"), rows.tally("failures")
        suspensions = rows.tally("suspensions") if rows.has("suspensions") else np.zeros(len(rows))
        if rows.has("at_risk"):  # These are all that outlive the age, until the next age's number is known.
            suspensions = rows.whole("at_risk") - failures
            rows.reject(suspensions < 0, "at_risk", "more units fail than are at risk")
        for role in filter(rows.has, ("failures", "suspensions", "at_risk")):
            self.tally[role,] += int((~rows.cells(role).empty()).sum())
        columns = counted_lives(rows, {"failures": (age, failures)}, age, suspensions)
        if rows.has("lower"):
            since = rows.end("lower", 0.0)
            rows.reject(since > age, "lower", "the interval ends before it starts")
            columns["lower"][: len(rows)] = since
        elif self._readouts:  # until the population's other inspections are known
            columns["lower"][: len(rows)] = 0
        return columns

    def review(self, place: str) -> list[str]:
        for (role,), filled in self.tally.items():
            if not filled:
                raise InputError(
                    place,
                    f"the column of {role} is empty throughout",
                    "Fill it in, with 0 where there were none.",
                )
        return []

    def completed(self, populations: Segments, columns: Columns) -> tuple[Segments, Columns]:
        """Fill in what follows from the ages before and after. Every age has a row of suspensions, if only of 0."""
        if not self.keeps_empty_records:
            return populations, columns
        failed = np.isfinite(columns["upper"])
        age = np.where(failed, columns["upper"], columns["lower"])
        steps = _Steps(populations, columns, age)
        if self._readouts:
            columns = columns | {"lower": np.where(failed, steps.previous_age()[steps.of_row], age)}
        if self.tally["at_risk",]:
            columns = columns | {"count": steps.counts_from_at_risk(columns["count"], failed)}
        kept = np.flatnonzero(columns["count"])
        return populations.keep(kept), {name: column[kept] for name, column in columns.items()}


PROVIDES = [LifeTable()]

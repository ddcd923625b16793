"""Tries each answer to a question on the file's first rows, so that a message offers only those that work."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...shared.arrays import Bools, Floats
from ...shared.life.recurrent import Histories
from ..errors import InputError, counted
from ..messages.questions import Choice, Keys, Question
from ..messages.read_settings import ReadSettings
from ..messages.records import SentRecords
from .cells.reader import Conventions
from .fleet import Fleet
from .grouping.spill import RUN_ROWS
from .section import HeadInput, SectionInput
from .sources.table import TableHead

TRIED_ROWS = 10_000
_MOST_FILES = 20
_MOST_CHOICES = 8  # in a message, roughly
_MOST_STEPS = 4  # An answer may bring a further question, and its answer another.
_MOST_TRIALS = 60  # Past so many, no more answers are completed.


class Trials:
    """Trials of other settings on a job's `data`, whose first rows are read by the function `read`."""

    def __init__(
        self, settings: ReadSettings, data: SectionInput, read: Callable[[ReadSettings, SectionInput], Fleet]
    ) -> None:
        self._settings, self._data, self._read = settings, data, read
        self._results: dict[str, Fleet | InputError] = {}

    def of_refusal(self, question: Question) -> Question:
        """The question with the answers that work. If none does, each says what else stops it."""
        if not self._can_try(question):
            return question
        choices = self._working(question.choices, _MOST_STEPS) or [
            replace(choice, outcome=f"but then {stop.place}: {stop.cause}")
            for choice in question.choices[:_MOST_CHOICES]
            if isinstance(stop := self._result(choice.keys), InputError) and stop.cause != question.cause
        ]
        return Question(question.place, question.cause, choices, question.otherwise)

    def of_warning(self, question: Question) -> Question | None:
        """The question with the answers that work; or None if the file can only be read as it was."""
        if not self._can_try(question):
            return question
        choices = self._working(question.choices, _MOST_STEPS)
        if all(choice.is_as_read for choice in choices) and not question.otherwise:
            return None
        return Question(question.place, question.cause, choices, question.otherwise)

    @cached_property
    def _heads(self) -> tuple[list[tuple[TableHead, Conventions]], bool]:
        try:
            return self._data.heads(TRIED_ROWS, _MOST_FILES)
        except InputError:  # A later file cannot be opened, which the next run will say.
            return [], False

    def _can_try(self, question: Question) -> bool:
        """Whether the first rows can stand for the whole: they are all of it, or they raise the same question."""
        settings = self._settings
        if not question.choices or settings.assets or settings.meters or settings.failure_log:
            return False
        heads, is_whole = self._heads
        if is_whole or not heads:
            return is_whole
        return any(_answers(each) == _answers(question) for each in _questions(self._result({})))

    def _result(self, keys: Keys) -> Fleet | InputError:
        name, settings = _name(keys), self._settings.answered(keys)
        if name not in self._results:
            try:
                self._results[name] = self._read(settings, HeadInput(settings, self._heads[0]))
            except InputError as error:
                self._results[name] = error
        return self._results[name]

    def _working(self, choices: list[Choice], steps: int) -> list[Choice]:
        """The choices that work. One that brings a further question is completed with its answers, if they are few."""
        found: list[Choice] = []
        for choice in choices:
            for each in self._completed(choice, steps - 1, room=max(2, _MOST_CHOICES // len(choices))):
                if not any(_repeats(each, earlier) for earlier in found):
                    found.append(each)
        return found

    def _completed(self, choice: Choice, steps: int, room: int) -> list[Choice]:
        result = self._result(choice.keys)
        question = next(iter(_questions(result)), None)
        further = [_joined(choice, each) for each in question.choices] if question else []
        further = [each for each in further if each.keys != choice.keys]
        if question and steps and len(self._results) < _MOST_TRIALS and not choice.is_as_read:
            further = self._working(further, steps)
            # A question that has other answers than those listed is left to be asked in full.
            if 0 < len(further) <= room and not question.otherwise:
                return further
        if isinstance(result, Fleet):
            doubt = "; another question follows" if further and not choice.is_as_read else ""
            return [replace(choice, outcome=self._outcome(result) + doubt)]
        return [replace(choice, outcome="another question follows")] if further else []

    def _outcome(self, fleet: Fleet) -> str:
        figures = figures_of(fleet)
        return figures if self._heads[1] else f"{figures} in the first {counted(fleet.scan.rows_read, 'row')}"


def _questions(result: Fleet | InputError) -> list[Question]:
    if isinstance(result, Fleet):
        return result.questions
    return [result] if isinstance(result, Question) else []


def _name(keys: Keys) -> str:
    return repr(sorted(keys.items()))


def _answers(question: Question) -> set[str]:
    return {_name(choice.keys) for choice in question.choices}


def _repeats(choice: Choice, earlier: Choice) -> bool:
    """Whether it is the earlier answer, perhaps with further keys that say only what a role is not."""
    return (
        choice.outcome == earlier.outcome and choice.keys == dict.fromkeys(choice.keys, "none") | earlier.keys
    )


def _joined(first: Choice, then: Choice) -> Choice:
    """One answer after another. If the second sets all the first's keys anew, it takes its place."""
    if first.keys.keys() <= then.keys.keys():
        return replace(then, is_as_read=False)
    return Choice(f"{first.meaning}, and {then.meaning}", first.keys | then.keys, first.origin)


def figures_of(fleet: Fleet) -> str:
    """What a user can check against the fleet: the units, the failures and the service."""
    is_first_mode = np.diff(fleet.group, prepend=-1) > 0  # Each mode of a group has all the group's units.
    totals = np.zeros(4)
    for first, last in fleet.batches(fleet.sizes.astype(float), RUN_ROWS):
        totals += _totals(fleet.records(first, last), is_first_mode[first:last])
    units, failures, exposure, running = totals
    figures = [counted(is_first_mode.sum(), "population")] if is_first_mode.sum() > 1 else []
    if fleet.has_ages:
        figures.append(counted(units, "unit"))
    figures += [counted(failures, "failure"), _exposure(exposure)]
    if fleet.kind == "lives" and fleet.settings.counts_running:
        figures.append(f"{running:,.0f} in service")
    return ", ".join(figures)


def _totals(sent: SentRecords, counts_units: Bools) -> Floats:
    """The units, failures, exposure and running units of a batch. Failures count in every population."""
    rows = sent.unpacked()
    if sent.kind in ("totals", "demands"):
        return np.array([0, rows.covariates[0].sum(), rows.lower.sum(), 0])
    if sent.kind == "recurrent":
        histories = Histories.of(rows)
        units, rows, running = histories.units.units, histories.records(), 0.0
    else:
        units = rows.units if sent.units is None else sent.units
        in_service = ~rows.failed if sent.retired is None else ~rows.failed & ~sent.retired
        running = rows.where(in_service).units[counts_units].sum()
    return np.array(
        [units[counts_units].sum(), rows.failures.sum(), rows.exposure[counts_units].sum(), running]
    )


def _exposure(total: float) -> str:
    return f"exposure {total:,.0f}" if total >= 100 else f"exposure {total:.3g}"

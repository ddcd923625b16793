"""The interface of an input layout. Files, cells, grouping and bad rows are handled once, for all layouts."""

import copy
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Self

import numpy as np

from ....shared.arrays import Columns, Ints, Segments
from ...errors import quoted
from ...messages.codec import Message
from ...messages.questions import Choice
from ...messages.read_settings import HistoryKind, ReadSettings
from ...messages.records import RecordKind
from ..cells.dictionaries import DictionaryState
from ..cells.patterns import is_serial
from ..cells.rows import Rows
from ..cells.sample import Sample

_CONTENTS = {
    "time": "ages",
    "lower": "lower ends",
    "upper": "upper ends",
    "entry": "ages at entry",
    "installed": "dates of installation",
    "removed": "dates of removal",
    "at_risk": "numbers at risk",
    "amount": "service",
}


@dataclass(frozen=True)
class HeaderEvidence:
    """What a file's header and first rows show about its columns. A column is given by its index in the header."""

    settings: ReadSettings
    label: str
    header: list[str]
    sample: Sample
    named: dict[str, int]  # the roles that the user has given a column
    candidates: dict[str, list[int]]  # for every role, the free columns with one of its usual names

    hints: dict[str, list[int]]  # the same for names that often mean something else
    by: tuple[int, ...]
    taken: tuple[int, ...]  # by `by` and the covariates
    others: tuple[int, ...] = ()  # columns without a role that a layout will read
    notes: tuple[str, ...] = ()  # warnings about this reading

    def indices(self, role: str) -> list[int]:
        return [self.named[role]] if role in self.named else self.candidates[role]

    def has(self, role: str) -> bool:
        return bool(self.indices(role))

    def is_absent(self, role: str) -> bool:
        """Whether the user has said that no column has the role."""
        return role in self.settings.columns and role not in self.named

    def free(self) -> list[int]:
        """The columns that the user has not named for anything."""
        return [
            index for index in range(len(self.header)) if index not in (*self.named.values(), *self.taken)
        ]

    def dates(self) -> list[int]:
        """The free columns that hold dates."""
        return [index for index in self.free() if self.sample.holds_dates(index)]

    def possible_ages(self) -> list[int]:
        """The free columns whose numbers are neither flags nor negative, with the likelier ages first."""
        found, named_so = [], self.candidates["time"] + self.hints["time"]
        for index in filter(self.sample.is_numeric, self.free()):
            numbers = self.sample.numbers(index)
            if np.nanmin(numbers) >= -1 and not np.isin(numbers[~np.isnan(numbers)], (0, 1)).all():
                found.append((index not in named_so, is_serial(numbers), index))
        return [index for *_, index in sorted(found)]

    def choices(self, role: str, indices: Iterable[int]) -> list[Choice]:
        """For each of these columns that has a name of its own, the answer that gives it the role."""
        names = [self.header[index] for index in indices]
        return [
            self.settings.choice(f"{quoted(name)} holds the {_CONTENTS.get(role, role)}", **{role: name})
            for name in names
            if name and self.header.count(name) == 1
        ]

    def noting(self, note: str) -> "HeaderEvidence":
        return replace(self, notes=(*self.notes, note))

    def offering(self, role: str, indices: list[int]) -> "HeaderEvidence":
        """This evidence with other candidate columns for one role."""
        return replace(self, candidates=self.candidates | {role: indices})


@dataclass
class GroupedChunk:
    """The good records of one chunk, with the group of each. `source` has their rows, unless that is all rows."""

    rows: Rows
    source: Ints | None
    group: Ints
    columns: Columns


class LayoutState(Message, frozen=True):
    tally: list[tuple[tuple[str, ...], int]]
    ids: DictionaryState | None = None
    units: Columns | None = None


class PopulationFault(Exception):
    """The rows of one population contradict each other. `index` is its place among those being completed."""

    def __init__(self, index: int, cause: str, remedy: str) -> None:
        super().__init__(index, cause, remedy)
        self.index, self.cause, self.remedy = index, cause, remedy


class InputLayout:
    """One way of writing records as rows, such as a row for each unit or a life table."""

    name: str
    needs: tuple[str, ...]  # roles; the first holds the ages, or what gives them
    may_have: tuple[str, ...] = ()
    ages: tuple[str, ...] = ()  # the roles whose headers may name the unit of age
    # For each role that no other layout has, a pattern for its usual names, as in `names.py`.
    usual_names: Mapping[str, str] = MappingProxyType({})
    kept_as_text: tuple[str, ...] = ()  # the roles whose cells each row of a history keeps, as codes
    kind: RecordKind = "lives"
    history_kinds: tuple[HistoryKind, ...] = ("plain",)  # the kinds of rows that it reads
    order = 100  # among the layouts, in messages
    switch: str | None = None  # the setting that asks for this layout
    needs_switch = False
    without_status: str | None = None  # what is assumed if there is no status column, where that matters

    # Whatever it counts on its way. Rows are read in splits, whose tallies are added, so nothing else may be kept.
    tally: Counter[tuple[str, ...]]

    @property
    def keeps_empty_records(self) -> bool:
        """Whether `completed` must see the suspensions with a count of 0."""
        return False

    @property
    def may_find_faults(self) -> bool:
        """Whether `completed` may raise a `PopulationFault`."""
        return False

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence | None:
        """The evidence as this layout reads it, or None if it declines. It fits if it finds the roles that it needs."""
        return evidence

    def needed(self, evidence: HeaderEvidence) -> tuple[str, ...]:
        """Those of its `needs` that this file cannot do without."""
        return self.needs

    def rules_out(self, evidence: HeaderEvidence) -> tuple[str, ...]:
        """The layouts that would misread these columns, although they find their roles among them."""
        return ()

    def question(self, evidence: HeaderEvidence, chosen: "InputLayout | None") -> None:
        """Raise an InputError if the user must say whether the data has this layout. `chosen` is the one that fits."""

    def notes(self, evidence: HeaderEvidence, chosen: "InputLayout") -> list[str]:
        """Warnings that name this layout, or a setting of it, as another way to read what `chosen` will."""
        return []

    def unit(self, evidence: HeaderEvidence) -> tuple[str | None, str]:
        """The unit of age if it is known without the headers, and the words that say how."""
        return evidence.settings.unit, "the unit given is"

    def started(self, settings: ReadSettings) -> Self:
        """A fresh copy of this layout, with an empty `tally`, for one pass over the files."""
        layout = copy.copy(self)
        layout.tally = Counter()
        return layout

    def state(self) -> LayoutState:
        return LayoutState(list(self.tally.items()))

    def merge(self, later: LayoutState, group: Ints) -> dict[str, Ints]:
        """Merge the state of a split, given a map from its groups to ours.

        Returns such a map for each column of codes.
        """
        self.tally.update(dict(later.tally))
        return {}

    def records(self, rows: Rows) -> Columns:
        """The records: `lower`, with `failed` or `upper`, and any `entry` or `count`. Bad rows are rejected.

        There is one for each row, unless a column `row` says which row each comes from. A layout of a
        history gives the columns from which its builder in `histories` makes lives.
        """
        raise NotImplementedError

    def grouped(self, records: GroupedChunk) -> None:
        """Look at the records, or add columns to them, once their groups are known."""

    def completed(self, populations: Segments, columns: Columns) -> tuple[Segments, Columns]:
        """The final records, where those depend on a population's other rows."""
        return populations, columns

    def units(self) -> tuple[Columns, list[str]] | None:
        """Where a unit has several rows: the `group`, `age` and `id` of each, and the name for each id."""
        return None

    def review(self, place: str) -> list[str]:
        """The warnings about all that was read. A fault of the whole is an InputError at `place`."""
        return []

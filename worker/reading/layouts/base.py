"""What a shape of data must state. Files, cells, grouping and the account of bad rows live elsewhere, once."""

import copy
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Self

from ....shared.arrays import Columns, Ints, Segments
from ...messages.codec import Message
from ...messages.read_settings import Request
from ...messages.records import RecordKind
from ..cells.dictionaries import SeenLabels
from ..cells.rows import Rows
from ..cells.sample import Sample


@dataclass(frozen=True)
class Evidence:
    """What a file's header offers. Columns go by their place in it."""

    request: Request
    label: str
    header: list[str]
    sample: Sample
    named: dict[str, int]  # the roles that the user has given a column
    candidates: dict[str, list[int]]  # for every role, the free columns with one of its usual names

    hints: dict[str, list[int]]  # the same for names that often mean something else
    by: tuple[int, ...]
    taken: tuple[int, ...]  # by `by` and the covariates
    others: tuple[int, ...] = ()  # columns without a role that a shape will read
    notes: tuple[str, ...] = ()  # warnings about this reading

    def places(self, role: str) -> list[int]:
        return [self.named[role]] if role in self.named else self.candidates[role]

    def has(self, role: str) -> bool:
        return bool(self.places(role))

    def is_absent(self, role: str) -> bool:
        """Whether the user has said that no column has the role."""
        return role in self.request.columns and role not in self.named

    def free(self) -> list[int]:
        """The columns that the user has not named for anything."""
        return [
            place for place in range(len(self.header)) if place not in (*self.named.values(), *self.taken)
        ]

    def dates(self) -> list[int]:
        """The free columns that hold dates."""
        return [place for place in self.free() if self.sample.holds_dates(place)]

    def noting(self, note: str) -> "Evidence":
        return replace(self, notes=(*self.notes, note))

    def offering(self, role: str, places: list[int]) -> "Evidence":
        """The same, with other candidates for one role."""
        return replace(self, candidates=self.candidates | {role: places})


@dataclass
class Grouped:
    """The good records of one chunk, with the group of each. `source` has their rows, unless that is all rows."""

    rows: Rows
    source: Ints | None
    group: Ints
    columns: Columns


class SeenShape(Message, frozen=True):
    tally: list[tuple[tuple[str, ...], int]]
    ids: SeenLabels | None = None
    units: Columns | None = None


class Shape:
    """A way of writing records as rows."""

    name: str
    needs: tuple[str, ...]  # roles; the first holds the ages, or what gives them
    may_have: tuple[str, ...] = ()
    ages: tuple[str, ...] = ()  # the roles whose headers may name the unit of age
    # For each role that no other shape has, a pattern for its usual names, as in `names.py`.
    usual_names: Mapping[str, str] = MappingProxyType({})
    kind: RecordKind = "lives"
    forms: tuple[str, ...] = ("plain",)  # those of a request that it reads
    order = 100  # among the shapes, in messages
    switch: str | None = None  # the setting that asks for this shape
    needs_switch = False
    keeps_empty_records = False  # whether `completed` must see the suspensions with a count of 0
    without_status: str | None = None  # what is assumed if there is no status column, where that matters

    # Whatever it counts on its way. Rows are read in pieces, whose tallies are added, so nothing else may be kept.
    tally: Counter[tuple[str, ...]]

    def recognise(self, evidence: Evidence) -> Evidence | None:
        """The evidence as this shape reads it, or None if it declines. It fits if it finds the roles that it needs."""
        return evidence

    def rules_out(self, evidence: Evidence) -> tuple[str, ...]:
        """The shapes that would misread these columns, although they find their roles among them."""
        return ()

    def question(self, evidence: Evidence, chosen: "Shape | None") -> None:
        """Raise an InputError if the user must say whether the data has this shape. `chosen` is the one that fits."""

    def notes(self, evidence: Evidence, chosen: "Shape") -> list[str]:
        """Warnings that name this shape, or a setting of it, as another way to read what `chosen` will."""
        return []

    def unit(self, evidence: Evidence) -> tuple[str | None, str]:
        """The unit of age if it is known without the headers, and the words that say how."""
        return evidence.request.unit, "the unit given is"

    def started(self, request: Request) -> Self:
        """The object that reads one pass over the files."""
        shape = copy.copy(self)
        shape.tally = Counter()
        return shape

    def seen(self) -> SeenShape:
        return SeenShape(list(self.tally.items()))

    def absorb(self, later: SeenShape, group: Ints) -> dict[str, Ints]:
        """Take in a piece, whose groups are numbered `group` here. Returns the same for columns of its own codes."""
        self.tally.update(dict(later.tally))
        return {}

    def records(self, rows: Rows) -> Columns:
        """The records: `lower`, with `failed` or `upper`, and any `entry` or `count`. Bad rows are rejected.

        There is one for each row, unless a column `row` says which row each comes from. A shape of a
        history gives the columns from which its builder in `histories` makes lives.
        """
        raise NotImplementedError

    def grouped(self, records: Grouped) -> None:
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

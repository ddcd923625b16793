"""What is known about one file while its chunks are read."""

from dataclasses import dataclass

from ...messages.codec import Message
from ...messages.read_settings import Request
from .chunk import Proof
from .column_map import Layout
from .dates import Dates
from .numbers import Numbers
from .rejections import Rejections, SeenRejections
from .status import SeenStatuses, Statuses


@dataclass
class Conventions:
    """What is settled about a file before it is read: by the user, or by an earlier pass over all of it."""

    decimal: str | None
    date_order: str | None
    status_words: tuple[str, ...] = ()
    keep_all_rejected: bool = False


class Head(Message, frozen=True):
    """A file, as its first rows show it."""

    label: str
    header: list[str]
    delimiter: str | None
    layout: Layout

    def column(self, role: str) -> str:
        """The name of the role's column."""
        return self.header[self.layout.roles[role]]


class SeenFile(Message, frozen=True):
    """What the reader of a file, or of a span of it, has come to know."""

    head: Head
    numbers: Proof
    dates: Proof
    statuses: SeenStatuses | None
    rejections: SeenRejections
    facts: dict[str, str]
    warnings: tuple[list[str], list[str], list[str]]
    rows_read: int


class FileReader:
    def __init__(self, head: Head, request: Request, conventions: Conventions) -> None:
        self.head, self.request = head, request
        self.label, self.header, self.layout, self.column = head.label, head.header, head.layout, head.column
        self.numbers = Numbers(head.delimiter, conventions.decimal, head.layout.unit)
        self.dates = Dates(conventions.date_order)
        self.statuses: Statuses | None = None
        if "status" in head.layout.roles:
            company = set(conventions.status_words)
            self.statuses = Statuses(self.column("status"), request.failed, request.suspended, company)
        self.rejections = Rejections(keep_all=conventions.keep_all_rejected)
        self.facts: dict[str, str] = {}  # how the file was understood
        # About its columns, its format and its rows.
        self.notes, self.format_warnings, self.warnings = list[str](), list[str](), list[str]()
        self.rows_read = 0
        self.age_sum = 0.0  # over the rows so far, by which a row of totals is known

    def seen(self, *, lean: bool) -> SeenFile:
        return SeenFile(
            self.head,
            self.numbers.seen(),
            self.dates.seen(),
            self.statuses.seen() if self.statuses else None,
            SeenRejections([], []) if lean else self.rejections.seen(),
            self.facts,
            (self.notes, self.format_warnings, self.warnings),
            self.rows_read,
        )

    def absorb(self, later: SeenFile) -> None:
        """Go on as if this had read the next span too."""
        self.numbers.absorb(later.numbers)
        self.dates.absorb(later.dates)
        if self.statuses and later.statuses:
            self.statuses.absorb(later.statuses)
        self.rejections.absorb(later.rejections)
        if not self.format_warnings:  # Spans differ in their facts only where one had to guess, and said so.
            self.facts = later.facts
        for own, more in zip((self.notes, self.format_warnings, self.warnings), later.warnings):
            own += [text for text in more if text not in own]
        self.rows_read += later.rows_read

    @property
    def fails_by_mode(self) -> bool:
        """Whether, for want of a status, the rows that name a failure mode are the failures."""
        return "mode" in self.layout.roles and self.statuses is None and "status" not in self.request.columns

    @property
    def knows_failures(self) -> bool:
        """Whether any column tells failures from suspensions."""
        return self.statuses is not None or self.fails_by_mode

    def unused(self) -> list[int]:
        used = self.layout.used()
        return [place for place in range(len(self.header)) if place not in used]

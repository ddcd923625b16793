"""The state of one file while its chunks are read: its header, its conventions, its bad rows and its warnings."""

from dataclasses import dataclass

from ...messages.codec import Message
from ...messages.read_settings import ReadSettings
from .chunk import FormatEvidence
from .column_map import ColumnMap
from .dates import Dates
from .numbers import Numbers
from .rejections import Rejections, RejectionsState
from .status import Statuses, StatusesState


@dataclass
class Conventions:
    """What is settled about a file before it is read: by the user, or by an earlier pass over all of it."""

    decimal: str | None
    date_order: str | None
    status_words: tuple[str, ...] = ()
    keep_all_rejected: bool = False


class FileHeader(Message, frozen=True):
    """A file's name, header and delimiter, and the role of each column."""

    label: str
    header: list[str]
    delimiter: str | None
    column_map: ColumnMap

    def column(self, role: str) -> str:
        """The name of the role's column, or those of its columns with slashes between them."""
        return "/".join(self.header[index] for index in self.column_map.of_role(role))


class FileState(Message, frozen=True):
    """The state of a `FileReader` after a file or a byte range of one, in a form that can be sent and merged."""

    file_header: FileHeader
    numbers: FormatEvidence
    dates: FormatEvidence
    statuses: StatusesState | None
    rejections: RejectionsState
    facts: dict[str, str]
    warnings: tuple[list[str], list[str], list[str]]
    rows_read: int
    rows_filtered: int
    matched: list[tuple[int, str]]


class FileReader:
    def __init__(self, file_header: FileHeader, settings: ReadSettings, conventions: Conventions) -> None:
        self.file_header, self.settings = file_header, settings
        self.label, self.header, self.column_map, self.column = (
            file_header.label,
            file_header.header,
            file_header.column_map,
            file_header.column,
        )
        self.numbers = Numbers(file_header.delimiter, conventions.decimal, file_header.column_map.unit)
        self.dates = Dates(conventions.date_order)
        self.statuses: Statuses | None = None
        if "status" in file_header.column_map.roles:
            company = set(conventions.status_words)
            self.statuses = Statuses(self.column("status"), settings.failed, settings.unfailed, company)
        self.rejections = Rejections(keep_all=conventions.keep_all_rejected)
        self.facts: dict[str, str] = {}  # how the file was understood
        # About its columns, its format and its rows.
        self.notes, self.format_warnings, self.warnings = list[str](), list[str](), list[str]()
        self.rows_read = self.rows_filtered = 0
        self.matched: set[tuple[int, str]] = set()  # the values of the filter that some row has
        self.age_sum = 0.0  # over the rows so far, by which a row of totals is known

    def state(self, *, lean: bool) -> FileState:
        return FileState(
            self.file_header,
            self.numbers.state(),
            self.dates.state(),
            self.statuses.state() if self.statuses else None,
            RejectionsState([], []) if lean else self.rejections.state(),
            self.facts,
            (self.notes, self.format_warnings, self.warnings),
            self.rows_read,
            self.rows_filtered,
            sorted(self.matched),
        )

    def merge(self, later: FileState) -> None:
        """Merge the state of the next byte range, as if this reader had read that too."""
        self.numbers.merge(later.numbers)
        self.dates.merge(later.dates)
        if self.statuses and later.statuses:
            self.statuses.merge(later.statuses)
        self.rejections.merge(later.rejections)
        if (
            not self.format_warnings
        ):  # Byte ranges differ in their facts only where one had to guess, and said so.
            self.facts = later.facts
        for known, more in zip((self.notes, self.format_warnings, self.warnings), later.warnings):
            known += [text for text in more if text not in known]
        self.rows_read += later.rows_read
        self.rows_filtered += later.rows_filtered
        self.matched.update(later.matched)

    @property
    def fails_by_mode(self) -> bool:
        """Whether, for want of a status, the rows that name a failure mode are the failures."""
        return (
            "mode" in self.column_map.roles
            and self.statuses is None
            and "status" not in self.settings.columns
            and "failed_on" not in self.column_map.roles
        )

    @property
    def knows_failures(self) -> bool:
        """Whether any column tells failures from suspensions."""
        return self.statuses is not None or "failed_on" in self.column_map.roles or self.fails_by_mode

    def unused(self) -> list[int]:
        used = self.column_map.used()
        return [index for index in range(len(self.header)) if index not in used]

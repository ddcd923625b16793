"""What is known about one file while its chunks are read."""

from dataclasses import dataclass, field

from ...messages.request import Request
from .dates import Dates
from .layout import Layout
from .numbers import Numbers
from .rejections import Rejections
from .status import Statuses


@dataclass
class Conventions:
    """What is settled about a file before it is read: by the user, or by an earlier pass over all of it."""

    decimal: str | None
    date_order: str | None
    status_words: set[str] = field(default_factory=set)
    keep_all_rejected: bool = False


class FileReader:
    def __init__(
        self,
        label: str,
        header: list[str],
        delimiter: str | None,
        layout: Layout,
        request: Request,
        conventions: Conventions,
    ) -> None:
        self.label, self.header, self.layout, self.request = label, header, layout, request
        self.numbers = Numbers(delimiter, conventions.decimal, layout.unit)
        self.dates = Dates(conventions.date_order)
        self.statuses: Statuses | None = None
        if "status" in layout.roles:
            company = set(conventions.status_words)
            self.statuses = Statuses(self.column("status"), request.failed, request.suspended, company)
        self.rejections = Rejections(keep_all=conventions.keep_all_rejected)
        self.facts: dict[str, str] = {}  # how the file was understood
        self.warnings: list[str] = []
        self.rows_read = 0
        self.age_sum = 0.0  # over the rows so far, by which a row of totals is known

    def column(self, role: str) -> str:
        """The name of the role's column."""
        return self.header[self.layout.roles[role]]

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

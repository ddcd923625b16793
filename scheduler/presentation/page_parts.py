"""What an analysis's `pages.py` may list under `PROVIDES`, and the content that those parts return.

A part with a `table` is used only if the run has that table.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from ...worker.errors import InputError, nearest, quoted
from ..store.frames import Tables
from ..store.parquet import TableFile
from ..store.selecting import InMemory, TableSource
from .paging import ListQuery, Selection
from .run_view import RunView
from .text_table import TextTable, format_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Link(NamedTuple):
    """Leads to a page of the viewer. The report has no such pages, and leaves links out."""

    page: str
    query: Mapping[str, str] = MappingProxyType({})


class Plot(NamedTuple):
    kind: str
    title: str
    image: str  # SVG in base64
    is_wide: bool = False  # It needs a row of its own.
    links: Mapping[str, Link] = MappingProxyType({})  # shown below it, by their words


class Download(NamedTuple):
    """Rows that a page holds as a CSV file, so that they can be saved from the report too."""

    words: str
    name: str  # from `RunView.file_name`
    rows: pd.DataFrame


@dataclass
class PageSection:
    """Content under a heading: a whole page, or a part of one. `label` says what kind of thing the heading names."""

    heading: str = ""
    sentences: list[str] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    tables: list[TextTable] = field(default_factory=list)
    links: dict[str, Link] = field(default_factory=dict)  # by their words
    label: str = ""
    heading_link: Link | None = None
    has_own_page: bool = False  # in print
    downloads: list[Download] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # which are shown first

    @classmethod
    def joined(cls, heading: str, parts: Iterable["PageSection"]) -> "PageSection":
        whole = cls(heading)
        for part in parts:
            whole.sentences += part.sentences
            whole.plots += part.plots
            whole.tables += [table for table in part.tables if table.rows]
            whole.links |= part.links
            whole.downloads += part.downloads
            whole.warnings += part.warnings
        return whole

    def __bool__(self) -> bool:
        return bool(self.sentences or self.plots or self.tables or self.links or self.heading_link)


@dataclass(frozen=True)
class Listing:
    """A long list, which the viewer shows page by page, and lets its user sort, filter and download.

    `columns` maps its headings to columns of the `source`, and `name` is that of its download.
    """

    heading: str
    about: str
    name: str
    source: TableSource
    columns: dict[str, str]
    sort: str = ""  # its usual order, if that is not the source's
    cells: Callable[[str, pd.DataFrame, dict[str, str], int], TextTable] = format_table
    digits: int = 3  # the fewest with which `cells` shows a number
    ticked_page: str | None = None  # With this, rows can be ticked, and their names are sent to that page.
    links: Mapping[str, Link] = field(default_factory=dict)
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class PageSections:
    """A page that is a series of sections."""

    heading: str
    sections: list[PageSection]


@dataclass(frozen=True)
class PageRequest:
    """What the viewer is asked for. `names` are all values of `name` in the address, and `given` has its first."""

    view: RunView
    given: Mapping[str, str]
    names: list[str]
    query: ListQuery

    @property
    def name(self) -> str:
        return self.given.get("name", "")

    def lacks(self, what: str, name: str) -> InputError:
        return InputError(f"run {self.view.run.run_id}", f"there is no {what} {quoted(name)}")

    def file(self, table: str) -> TableFile:
        if table not in self.view.tables:
            raise self.lacks("table", table)
        return self.view.tables.file(table)

    def known(self, subject: "Subject", name: str) -> str:
        """The name as the run has it. A form may have changed its line ends."""
        for spelled in (name, name.replace("\r\n", "\n")):
            if subject.has(self.view, spelled):
                return spelled
        raise self.lacks(subject.key, name)


@dataclass(frozen=True)
class Notes:
    """Sentences under "What needs attention", in the report and on the viewer's first page."""

    order: int
    table: str
    heading: str  # Notes with the same one are joined.
    lines: Callable[[Tables], Iterable[str]]


@dataclass(frozen=True)
class FrontSection:
    """Tables and plots about the whole run, in the report and on the viewer's first page."""

    order: int
    table: str
    heading: str  # Sections with the same one are joined.
    content: Callable[[RunView, int], PageSection]  # given the most rows that a table should have
    has_own_page: bool = False  # The report then gives it many more rows, and prints it apart.


@dataclass(frozen=True)
class Subject:
    """A kind of thing that results are about, such as a population. Each one has a page in the viewer."""

    order: int
    key: str
    names: Callable[[RunView], list[str]]  # those that matter most come first
    exists: Callable[[RunView, str], bool] | None = None  # for where `names` is slow or incomplete
    report_heading: str | None = None  # With this, the first few are in the report too.
    columns: tuple[str, ...] = ()  # whose cells, in any table, lead to its page
    checks_links: bool = False  # for where such a cell may name one that the run does not have
    # The words by which a warning of the run names one of them.
    mentions: Callable[[RunView, str], list[str]] = lambda view, name: [quoted(name)]
    printed_apart: int = 0  # With this, the report has so many of them, each on a page of its own.

    def has(self, view: RunView, name: str) -> bool:
        return self.exists(view, name) if self.exists else name in self.names(view)

    def checked(self, view: RunView, name: str) -> str:
        """A name that the user has given as an option."""
        if not self.has(view, name):
            cause = f"this run has no {self.key} {quoted(name)}"
            raise InputError(f"option --{self.key}", cause, nearest(name, self.names(view)))
        return name


@dataclass(frozen=True)
class SubjectPart:
    """What an analysis has to say of one population, unit, model or other subject."""

    subject: Subject
    table: str
    content: Callable[[RunView, str], PageSection]


@dataclass(frozen=True)
class PlotKind:
    """A plot that `fleetrel plot` can write. It is also put `on_page` of its subject. It may raise `NothingToPlot`."""

    order: int
    name: str
    subject: Subject
    title: str
    draw: "Callable[[Axes, RunView, str], None]"
    on_page: bool = True
    needs_layout: bool = False  # whether plain margins will not do


@dataclass(frozen=True)
class AlertKind:
    """Says which `subject` an alert names. The report plots those of an `urgent` kind first."""

    name: str
    subject: Subject
    urgent: bool = False


@dataclass(frozen=True)
class ViewerPage:
    """A page at /`name`. It is in the viewer's menu if the run has rows in `menu_table`."""

    name: str
    content: Callable[[PageRequest], PageSection | PageSections | Listing]
    menu_table: str | None = None
    columns: tuple[str, ...] = ()  # whose cells, in any table, lead to it
    # With these, such a cell leads to the rows of its list that agree with the cell's row in them too.
    scope: tuple[str, ...] = ()


@dataclass(frozen=True)
class Finder:
    """What the viewer's search finds for some words."""

    table: str
    find: Callable[[RunView, str], PageSection]


def found_rows(
    source: TableSource, column: str, words: str, further: Sequence[str] = ()
) -> tuple[pd.DataFrame, list[str]]:
    """The first rows that have the words in a column, the closest first; and a sentence if there are more."""
    page = Selection(source, ListQuery(words), [column]).page(further)
    more = f"These are the closest {len(page.rows)} of {page.found:,}. Type more of the name for others."
    return page.rows, [more] * (page.found > len(page.rows))


def finder_by_name(subject: Subject, table: str, heading: str) -> Finder:
    """Finds those of a subject whose names have all the words."""

    def names(view: RunView) -> InMemory:
        return InMemory(pd.DataFrame({"name": subject.names(view)}, dtype="str"))

    def find(view: RunView, words: str) -> PageSection:
        rows, more = found_rows(view.kept(names), "name", words)
        return PageSection(
            heading, more, links={name: Link(subject.key, {"name": name}) for name in rows["name"]}
        )

    return Finder(table, find)

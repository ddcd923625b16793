"""One request: the run that it is about, the addresses that lead on from it, and its page."""

from urllib.parse import urlencode

import flask

from ...analyses.catalog import contributions
from ...presentation.page_parts import Link, Listing, PageRequest, PageSection, PageSections, ViewerPage
from ...presentation.paging import PAGE_ROWS, ListQuery
from ...presentation.text_table import TextTable
from ..report.templates import TEMPLATES
from ..sections import SUBJECTS
from .listing import FilterField, csv_response, filter_fields, selection
from .run_cache import RunCache

Value = str | int | list[str] | None


PAGES = contributions("pages", ViewerPage)
# For the cells of these columns: the page that they lead to.
_LINKED = {column: subject.key for subject in SUBJECTS for column in subject.columns}
_LINKED |= {column: page.name for page in PAGES for column in page.columns}
_SCOPED = {column: page for page in PAGES if page.scope for column in page.columns}
_CHECKED = {column: subject for subject in SUBJECTS if subject.checks_links for column in subject.columns}


def address(page: str, /, **values: Value) -> str:
    """The address of a page. Names go in the query, where any text is safe. None leaves a value out."""
    given = {key: value for key, value in values.items() if value is not None}
    return f"{flask.url_for(page)}?{urlencode(given, doseq=True)}"


def render(template: str, **values: object) -> str:
    return TEMPLATES.get_template(f"viewer/{template}.html").render(**values)


class PageContext:
    """One request. An address that names no run follows the latest, and so do the links on its page."""

    def __init__(self, cache: RunCache) -> None:
        self.given = flask.request.args
        self.job = cache.job(self.given.get("job"))
        run_id = self.given.get("run")
        self.view = cache.run(self.job, run_id) if run_id else cache.latest(self.job)
        self.run_query = {"job": self.job.name} | ({"run": run_id} if run_id else {})
        self.query = ListQuery.of(self.given.items(multi=True))
        self.request = PageRequest(self.view, self.given, self.given.getlist("name"), self.query)

    def to(self, page: str, /, **values: Value) -> str:
        return address(page, **self.run_query | values)

    def again(self, /, **changes: Value) -> str:
        """This page with other values. Those of a form that were left empty are dropped."""
        given = {key: [each for each in values if each] for key, values in self.given.lists()}
        return self.to(str(flask.request.endpoint), **given | changes)

    def unfiltered(self) -> str:
        return self.again(**{key: None for key in self.given if key not in ("job", "run", "name", "sort")})

    def passed_on(self, fields: list[FilterField], ticks: str | None) -> list[tuple[str, str]]:
        """The address's values that a list's form must pass on, since it has no field for them."""
        kept = [
            (key, self.given[key])
            for key in ("job", "run", "sort", *["name"] * (not ticks))
            if key in self.given
        ]
        filters = self.query.filters
        has_field = {(each.column, relation) for each in fields for relation in each.relations}
        # A field has room for one value.
        others = [
            each for each in filters if each[:2] not in has_field or each.value != self.query.value(*each[:2])
        ]
        return kept + [(f"{each.relation}.{each.column}", each.value) for each in others]

    def link(self, column: str, text: str, grid: TextTable, row: tuple[str, ...]) -> str:
        """The address that a cell of a table leads to, if any."""
        if column in _CHECKED and not _CHECKED[column].has(self.view, text):
            return ""
        if page := _SCOPED.get(column):
            values = {**grid.scope, **dict(zip(grid.names, row))}
            if values.keys() >= set(page.scope):
                return self.to(page.name, **{f"is.{name}": values[name] for name in (*page.scope, column)})
            return ""
        return self.to(_LINKED[column], name=text) if column in _LINKED else ""

    def follow(self, link: Link) -> str:
        return self.to(link.page, **link.query)

    def _menu(self) -> dict[str, str]:
        tables = self.view.tables
        filled = {*tables.damaged, *(name for name, file in tables.files.items() if len(file))}
        of_analyses = [page.name for page in PAGES if page.menu_table in filled]
        return {page: self.to(page) for page in ("attention", *of_analyses, "tables", "runs")}

    @property
    def wants_csv(self) -> bool:
        return self.given.get("format") == "csv" or flask.request.endpoint == "download"

    def show(self, content: PageSection | PageSections | Listing, **values: object) -> str | flask.Response:
        if isinstance(content, PageSections):
            return self.page("sections", content.heading, sections=content.sections, **values)
        if isinstance(content, PageSection):
            return self.page("detail", content.heading, kind=content.label, detail=content)
        selected = selection(content, self.query)
        if self.wants_csv:
            return csv_response(selected.parts(), self.view.file_name(content.name))
        page, fields = selected.page(), list(filter_fields(content))
        grid = content.cells("", page.rows, content.columns, PAGE_ROWS)
        return self.page("listing", content.heading, listing=content, page=page, grid=grid, fields=fields)

    def page(self, template: str, title: str, **values: object) -> str:
        return render(
            template,
            context=self,
            title=title,
            run=self.view.run,
            menu=self._menu(),
            section=flask.request.endpoint,
            is_latest=self.view.run.run_id == self.job.latest_run(),
            **values,
        )

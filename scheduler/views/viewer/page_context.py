"""One request: the run that it is about, the addresses that lead on from it, and its page."""

from urllib.parse import urlencode

import flask

from ...analyses.catalog import contributions
from ...presentation.page_parts import Link, Listing, PageRequest, PageSection, PageSections, ViewerPage
from ..report.templates import TEMPLATES
from ..sections import SUBJECTS
from .run_cache import RunCache

Value = str | int | list[str] | None


PAGES = contributions("pages", ViewerPage)
# For the cells of these columns: the page that they lead to.
_LINKED = {column: subject.key for subject in SUBJECTS for column in subject.columns}
_LINKED |= {column: page.name for page in PAGES for column in page.columns}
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
        self.request = PageRequest(self.view, self.given, self.given.getlist("name"))

    def to(self, page: str, /, **values: Value) -> str:
        return address(page, **self.run_query | values)

    def again(self, /, **changes: Value) -> str:
        """This page with other values."""
        return self.to(str(flask.request.endpoint), **self.given.to_dict(flat=False) | changes)

    def kept(self, *but: str) -> list[tuple[str, str]]:
        """The address's values that a form on its page passes on."""
        return [(key, value) for key, value in self.given.items(multi=True) if key not in but]

    def link(self, column: str, text: str) -> str:
        if column in _CHECKED and not _CHECKED[column].has(self.view, text):
            return ""
        return self.to(_LINKED[column], name=text) if column in _LINKED else ""

    def follow(self, link: Link) -> str:
        return self.to(link.page, **link.query)

    def _menu(self) -> dict[str, str]:
        of_analyses = [page.name for page in PAGES if page.menu_table and self.view.size(page.menu_table)]
        return {page: self.to(page) for page in ("attention", *of_analyses, "tables", "runs")}

    def show(self, content: PageSection | PageSections | Listing, **values: object) -> str:
        if isinstance(content, PageSections):
            return self.page("sections", content.heading, sections=content.sections, **values)
        if isinstance(content, PageSection):
            return self.page("detail", content.heading, kind=content.label, detail=content)
        values = {
            "about": content.about,
            "page": content.page,
            "grid": content.table,
            "table": content.download,
        }
        return self.page("listing", content.heading, ticks=content.ticked_page, **values)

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

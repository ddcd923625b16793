"""One request: the run that it is about, the addresses that lead on from it, and its page."""

from urllib.parse import urlencode

import flask

from ....worker.errors import InputError, quoted
from ..report.templates import TEMPLATES
from .shelf import RunCache

Value = str | int | list[str] | None

# For the cells of these columns: the page that they lead to.
_SUBJECTS = {
    "population": "population",
    "worst_population": "population",
    "id": "unit",
    "group": "comparison",
    "system": "system",
}


def address(page: str, /, **values: Value) -> str:
    """Names go in the query, where any text is safe. None leaves a value out."""
    given = {key: value for key, value in values.items() if value is not None}
    return f"{flask.url_for(page)}?{urlencode(given, doseq=True)}"


def render(template: str, **values: object) -> str:
    return TEMPLATES.get_template(f"viewer/{template}.html").render(**values)


class PageContext:
    """An address without a run follows the latest, and so do those that lead on from it."""

    def __init__(self, cache: RunCache) -> None:
        self.given = flask.request.args
        self.job = cache.job(self.given.get("job"))
        run_id = self.given.get("run")
        self.view = cache.run(self.job, run_id) if run_id else cache.latest(self.job)
        self.run_query = {"job": self.job.name} | ({"run": run_id} if run_id else {})

    def to(self, page: str, /, **values: Value) -> str:
        return address(page, **self.run_query | values)

    def again(self, /, **changes: Value) -> str:
        """This page with other values."""
        return self.to(str(flask.request.endpoint), **self.given.to_dict(flat=False) | changes)

    def kept(self, *but: str) -> list[tuple[str, str]]:
        """The address's values that a form on its page passes on."""
        return [(key, value) for key, value in self.given.items(multi=True) if key not in but]

    def link(self, column: str, text: str) -> str:
        return self.to(_SUBJECTS[column], name=text) if column in _SUBJECTS else ""

    def subject(self, key: str, name: str | None = None) -> str:
        """The population, model or system that the address names, which the run must have."""
        name = self.given.get("name", "") if name is None else name
        for spelled in (name, name.replace("\r\n", "\n")):  # A form changes line ends.
            if self.view.has(key, spelled):
                return spelled
        raise self.lacks(key, name)

    def lacks(self, what: str, name: str) -> InputError:
        return InputError(f"run {self.view.run.run_id}", f"there is no {what} {quoted(name)}")

    def _sections(self) -> dict[str, str]:
        view = self.view
        has = {
            "attention": True,
            "populations": view.size("rates"),
            "units": "risks" in view.tables,
            "comparisons": "comparisons" in view.tables,
            "models": view.size("scenarios") or view.size("systems"),
            "tables": True,
            "runs": True,
        }
        return {page: self.to(page) for page, shown in has.items() if shown}

    def page(self, template: str, title: str, **values: object) -> str:
        return render(
            template,
            context=self,
            title=title,
            run=self.view.run,
            sections=self._sections(),
            section=flask.request.endpoint,
            is_latest=self.view.run.run_id == self.job.latest_run(),
            **values,
        )

"""The forecast on a population's page."""

from ....worker.errors import counted
from ...presentation.page_parts import Notes, PageSection, SubjectPart
from ...presentation.run_view import RunView
from ...presentation.wording import between, figure
from ..fleet.pages import POPULATION
from .sentences import advised, service_level, spares


def horizon_words(view: RunView) -> str:
    horizon = view.tables.file("forecasts").column("horizon")[0].as_py()
    return f"the next {figure(horizon)} {view.unit or ''}".strip()


def _population(view: RunView, name: str) -> PageSection:
    rows = view.rows("forecasts", "population", name).dropna(subset="spares")
    stock, demand, failures = advised(rows)
    sentences = [
        f"Over {horizon_words(view)}, stock {counted(row[stock], 'spare')} for a "
        f"{service_level(view.tables)} service level, and expect {between(row, demand)} {failures}."
        for row in rows.to_dict("records")
    ]
    return PageSection(sentences=sentences)


PROVIDES = [Notes(50, "forecasts", "Decisions", spares), SubjectPart(POPULATION, "forecasts", _population)]

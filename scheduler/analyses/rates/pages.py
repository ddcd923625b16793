"""The rates in the report and the viewer: the worst, those above the fleet's, and each population's own."""

from collections.abc import Iterator

import pandas as pd

from ....worker.errors import counted, quoted
from ...presentation.figures import plots_of
from ...presentation.page_parts import AlertKind, FrontSection, Notes, PageSection, PlotKind, SubjectPart
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ...presentation.wording import between, figure
from ...store.frames import Tables
from ..fleet.pages import FLEET, POPULATION
from ..fleet.population_table import population_headings, population_row, populations_of, worst_first
from .plots import against_fleet, funnel, trend
from .sentences import rate_words

_MENTIONED = 5
_TREND = PlotKind(60, "trend", POPULATION, "Rate over runs", trend)
_FUNNEL = PlotKind(130, "funnel", FLEET, "Rate against exposure", funnel)


def _worst(tables: Tables) -> Iterator[str]:
    for row in worst_first(tables).head(_MENTIONED).query("rate > 0").to_dict("records"):
        pattern = f"; its pattern is {row['pattern']}" if pd.notna(row["pattern"]) else ""
        yield f"{quoted(row['population'])} fails at {rate_words(row)}{pattern}."


def _against_the_fleet(view: RunView, most: int) -> PageSection:
    plots, rows = plots_of([_FUNNEL], view, view.run.job), against_fleet(view)[1]
    if not plots:
        return PageSection()
    about = (
        "If all populations had one rate, chance would put one in 500 outside the limits. "
        "Other parts, or older units, may well have other rates."
    )
    above, columns = (
        populations_of(view).loc[rows.index[rows.above]],
        dict(list(population_headings(view).items())[:4]),
    )
    return PageSection(
        "", [about], plots, [format_table("Above the upper limit, worst first", above, columns, most)]
    )


def _population(view: RunView, name: str) -> PageSection:
    row, unit = population_row(view, name), view.unit or "of exposure"
    failures = f"{counted(row.failures, 'failure')} in {figure(row.exposure)} {unit}"
    mtbf = f", or an MTBF of {between(row, 'mtbf')} {view.unit or ''}".rstrip() * bool(between(row, "mtbf"))
    return PageSection(sentences=[f"{failures}: a rate of {rate_words(row)}{mtbf}."])


PROVIDES = [
    _TREND,
    _FUNNEL,
    Notes(10, "rates", "Worst populations", _worst),
    FrontSection(50, "rates", "The whole fleet", _against_the_fleet),
    SubjectPart(POPULATION, "rates", _population),
    AlertKind("rate_limit", POPULATION),
]

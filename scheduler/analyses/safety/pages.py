"""A safety model's page: each condition against its limits, with its cut sets, importance and gates."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from ....worker.errors import quoted
from ...presentation.figures import plots_of
from ...presentation.page_parts import (
    AlertKind,
    Link,
    Notes,
    PageRequest,
    PageSection,
    PageSections,
    PlotKind,
    Subject,
    SubjectPart,
    ViewerPage,
    finder_by_name,
)
from ...presentation.run_view import RunView
from ...presentation.text_table import TextTable, format_table
from ...presentation.wording import Row, figure
from ...store.selecting import rows_with
from .gate_plot import gates
from .plots import distribution, heatmap, pareto, trace
from .search_sentences import front, schedule, search_of
from .sentences import RATE_SETS, brief, chosen, conditions_of, limits, rows_of, verdicts
from .uncertainty_sentences import of_scenario
from .uncertainty_tables import uncertainty_tables
from .wording import MEASURE_WORDS, assurance_of, chance, rates_used

_CONDITIONS, _ROWS, _CHECKS = 6, 10, 1000
_AVERAGES = {"steps": "the mean of P(k)", "time": "the time average"}
MODEL = Subject(
    10, "model", lambda view: view.distinct("scenarios", "model"), report_heading="Inspection intervals"
)
_GATES = PlotKind(110, "gates", MODEL, "Top gates", gates, on_page=False, needs_layout=True)


def _hazards(view: RunView, scenario: Row) -> TextTable:
    rows: list[tuple[str, ...]] = []
    for row in conditions_of(view.tables, scenario).head(5 * _CONDITIONS).to_dict("records"):
        row_limits = limits(row)
        for measure in row_limits or MEASURE_WORDS:
            outcome = "" if not row_limits else "met" if row[measure] <= row_limits[measure] else "missed"
            if row_limits and pd.notna(assurance := assurance_of(scenario)):
                outcome = f"{'met' if row['meets_limits'] else 'missed'}: chance {chance(row['chance_met'], assurance)}"
            rows.append(
                (row["condition"], measure, figure(row[measure], 4), figure(row_limits.get(measure)), outcome)
            )
    return TextTable(
        f"Hazards, with {brief(view.tables, scenario)}",
        ["Condition", "Measure", "Value", "Limit", "Verdict"],
        rows,
    )


def _causes(view: RunView, name: str, condition: str, *, named: bool) -> Iterator[TextTable]:
    of = f" of {quoted(condition)}" if named else ""
    sets, events = (rows_of(view.tables, table, name) for table in ("cut_sets", "event_importance"))
    sets, events = sets[sets.condition == condition], events[events.condition == condition]
    if len(sets):
        yield format_table(
            f"Leading cut sets{of}, by {_AVERAGES[sets.averaged_over.iloc[0]]}",
            sets,
            {"Events": "events", "Order": "order", "Probability": "probability", "Share": "share"},
            _ROWS,
        )
    if len(events):
        columns = {
            "Event": "event",
            "Fussell–Vesely": "fussell_vesely",
            "Birnbaum": "birnbaum",
            "Risk achievement": "risk_achievement",
            "Risk reduction": "risk_reduction",
        }
        yield format_table(f"Importance{of}", events, columns, _ROWS)


def _searches(view: RunView, scenarios: pd.DataFrame) -> Iterator[TextTable]:
    for _, of_rates in scenarios[scenarios.rate_set <= RATE_SETS].groupby("rate_set"):
        if (search := search_of(view.tables, of_rates.iloc[0])) is not None:
            row = chosen(view.tables, of_rates)
            rates = rates_used(row)
            for table in (schedule(view.tables, row, _CHECKS), front(view.tables, row, search)):
                yield table._replace(caption=table.caption + (f",{rates}" if rates else ""))


def _model(view: RunView, name: str) -> PageSection:
    scenarios = rows_of(view.tables, "scenarios", name)
    explained = rows_of(view.tables, "event_importance", name)
    explained = explained if len(explained) else rows_of(view.tables, "uncertainty_importance", name)
    sentences = [line.strip() for line in verdicts(view.tables, name)]
    tables = list(_searches(view, scenarios))
    named = len(rows_of(view.tables, "conditions", name)) > 0
    plots = [] if named else plots_of([_GATES], view, name)
    names = list(rows_of(view.tables, "gates", name).condition.unique())
    if len(explained):
        scenarios = scenarios[scenarios.scenario == explained.scenario.iloc[0]]
    scenario = scenarios.iloc[0] if scenarios.peak.isna().all() else chosen(view.tables, scenarios)
    if len(sequences := of_scenario(view.tables, "sequences", scenario)):
        columns = {"Initiating event": "initiator", "Sequence": "sequence", "Probability": "probability"}
        tables.append(format_table("Sequences", sequences, columns))
    tables += uncertainty_tables(view.tables, scenario)
    if named:
        tables.append(_hazards(view, scenario))
        for condition in names[:_CONDITIONS]:
            plots += plots_of(
                [replace(_GATES, draw=partial(gates, condition=condition))], view, name, condition
            )
    if len(names) > _CONDITIONS:
        sentences.append(f"Gates, cut sets and importance are shown for the first {_CONDITIONS} conditions.")
    for condition in names[:_CONDITIONS]:
        tables += _causes(view, name, condition, named=named)
    links = {
        f"All its {table.replace('_', ' ')}": Link("table", {"name": table, "model": name})
        for table in ("scenarios", "cut_sets", "event_importance", "sequences", "uncertainty")
        if table in view.tables and len(rows_with(view.tables.files[table], "model", name))
    }
    return PageSection(name, sentences, plots, tables, links)


def _models(request: PageRequest) -> PageSections:
    sections = [
        PageSection(
            name, list(verdicts(request.view.tables, name))[:1], heading_link=Link("model", {"name": name})
        )
        for name in MODEL.names(request.view)
    ]
    return PageSections("Models", sections)


PROVIDES = [
    MODEL,
    PlotKind(80, "trace", MODEL, "Step by step", trace),
    PlotKind(90, "heatmap", MODEL, "Risk by intervals", heatmap, needs_layout=True),
    PlotKind(100, "pareto", MODEL, "Cost against risk", pareto),
    PlotKind(105, "uncertainty", MODEL, "Uncertainty against the limit", distribution),
    _GATES,
    Notes(30, "scenarios", "Recommended intervals", lambda tables: map(str.strip, verdicts(tables))),
    SubjectPart(MODEL, "scenarios", _model),
    AlertKind("target_missed", MODEL),
    AlertKind("intervals_fail", MODEL),
    ViewerPage("models", _models, menu_table="scenarios"),
    finder_by_name(MODEL, "scenarios", "Models"),
]

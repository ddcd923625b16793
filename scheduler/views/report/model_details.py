"""The part of the page about a Markov model: each hazard against its limits, its cut sets, importance and gates."""

from collections.abc import Iterator

import pandas as pd

from ....worker.errors import quoted
from ..grids import TextTable
from ..hazards import RATE_SETS, brief, chosen, conditions_of, limits, rows_of, verdicts
from ..schedules import front, schedule, search_of
from ..wording import MEASURE_WORDS, Row, figure, rates_used
from .details import Detail, format_table, plot_of, plots_of
from .view import RunView

_CONDITIONS, _ROWS, _CHECKS = 6, 10, 1000
_AVERAGES = {"steps": "the mean of P(k)", "time": "the time average"}


def _hazards(view: RunView, scenario: Row) -> TextTable:
    rows: list[tuple[str, ...]] = []
    for row in conditions_of(view.tables, scenario).head(5 * _CONDITIONS).to_dict("records"):
        own = limits(row)
        for measure in own or MEASURE_WORDS:
            outcome = "" if not own else "met" if row[measure] <= own[measure] else "missed"
            rows.append(
                (row["condition"], measure, figure(row[measure], 4), figure(own.get(measure)), outcome)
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
    for _, own in scenarios[scenarios.rate_set <= RATE_SETS].groupby("rate_set"):
        if (search := search_of(view.tables, own.iloc[0])) is not None:
            row = chosen(view.tables, own)
            rates = rates_used(row)
            for table in (schedule(view.tables, row, _CHECKS), front(view.tables, row, search)):
                yield table._replace(caption=table.caption + (f",{rates}" if rates else ""))


def model_detail(view: RunView, name: str) -> Detail:
    scenarios = rows_of(view.tables, "scenarios", name)
    explained = rows_of(view.tables, "event_importance", name)
    sentences = [line.strip() for line in verdicts(view.tables, name)]
    grids = list(_searches(view, scenarios))
    named = len(rows_of(view.tables, "conditions", name)) > 0
    plots = plots_of(view, "model", name, but="gates" if named else "")
    names = list(rows_of(view.tables, "gates", name).condition.unique())
    if named:
        own = scenarios[scenarios.scenario == explained.scenario.iloc[0]] if len(explained) else scenarios
        scenario = chosen(view.tables, own)
        grids.append(_hazards(view, scenario))
        plots += [plot_of(view, "gates", name, condition) for condition in names[:_CONDITIONS]]
    if len(names) > _CONDITIONS:
        sentences.append(f"Gates, cut sets and importance are shown for the first {_CONDITIONS} conditions.")
    for condition in names[:_CONDITIONS]:
        grids += _causes(view, name, condition, named=named)
    return Detail(name, sentences, plots, grids)

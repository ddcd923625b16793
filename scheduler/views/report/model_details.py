"""The part of the page about a Markov model: each hazard against its limits, its cut sets, importance and gates."""

from collections.abc import Iterator

import pandas as pd

from ....worker.errors import quoted
from ..hazards import chosen, conditions_of, limits, percent, rows_of, verdicts
from ..wording import MEASURE_WORDS, Row, figure, intervals
from .details import Detail, Grid, grid_of, plot_of, plots_of
from .view import RunView

_CONDITIONS, _ROWS = 6, 10
_AVERAGES = {"steps": "the mean of P(k)", "time": "the time average"}


def _hazards(conditions: pd.DataFrame, scenario: Row) -> Grid:
    rows: list[tuple[str, ...]] = []
    for row in conditions.head(5 * _CONDITIONS).to_dict("records"):
        own = limits(row)
        for measure in own or MEASURE_WORDS:
            outcome = "" if not own else "met" if row[measure] <= own[measure] else "missed"
            rows.append(
                (row["condition"], measure, figure(row[measure], 4), figure(own.get(measure)), outcome)
            )
    return Grid(
        f"Hazards, with {intervals(scenario)}", ["Condition", "Measure", "Value", "Limit", "Verdict"], rows
    )


def _causes(view: RunView, name: str, condition: str, *, named: bool) -> Iterator[Grid]:
    of = f" of {quoted(condition)}" if named else ""
    sets, events = (rows_of(view.tables, table, name) for table in ("cut_sets", "event_importance"))
    sets, events = sets[sets.condition == condition], events[events.condition == condition]
    if len(sets):
        yield grid_of(
            f"Leading cut sets{of}, by {_AVERAGES[sets.averaged_over.iloc[0]]}",
            sets.assign(share=[percent(each) for each in sets.share]),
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
        yield grid_of(f"Importance{of}", events, columns, _ROWS)


def model_detail(view: RunView, name: str) -> Detail:
    scenarios, explained = (
        rows_of(view.tables, "scenarios", name),
        rows_of(view.tables, "event_importance", name),
    )
    sentences, grids = [line.strip() for line in verdicts(view.tables, name)], []
    named = len(rows_of(view.tables, "conditions", name)) > 0
    plots = plots_of(view, "model", name, but="gates" if named else "")
    names = list(rows_of(view.tables, "gates", name).condition.unique())
    if named:
        own = scenarios[scenarios.scenario == explained.scenario.iloc[0]] if len(explained) else scenarios
        scenario = chosen(view.tables, own)
        grids.append(_hazards(conditions_of(view.tables, scenario), scenario))
        plots += [plot_of(view, "gates", name, condition) for condition in names[:_CONDITIONS]]
    if len(names) > _CONDITIONS:
        sentences.append(f"Gates, cut sets and importance are shown for the first {_CONDITIONS} conditions.")
    for condition in names[:_CONDITIONS]:
        grids += _causes(view, name, condition, named=named)
    return Detail(name, sentences, plots, grids)

"""The causes of a condition in the report and the viewer: its fault tree, its cut sets and its events."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import pandas as pd
from matplotlib.axes import Axes

from ....worker.errors import quoted
from ...presentation.figures import drawn, embedded
from ...presentation.page_parts import Link, Listing, PageRequest, PageSection, Plot, found_rows
from ...presentation.plot_style import NothingToPlot, short
from ...presentation.run_view import RunView
from ...presentation.text_table import TextTable, format_table
from ...store.filters import passing
from .fault_tree import COMPONENT, CONDITION, Nodes, from_rows, top_gates
from .gate_plot import draw_gates

_ROWS = 10
_USUAL_LIMIT = 1000  # of cut sets, in a run that does not say whether its own was reached
_AVERAGES = {"steps": "the mean of P(k)", "time": "the time average"}
_CUT_SETS = {"Events": "events", "Order": "order", "Probability": "probability", "Share": "share"}
_IMPORTANCE = {
    "Event": "event",
    "Fussell–Vesely": "fussell_vesely",
    "Birnbaum": "birnbaum",
    "Risk achievement": "risk_achievement",
    "Risk reduction": "risk_reduction",
}
_RAISING = "max_cut_sets or --max-cut-sets lists more."


def _of_condition(view: RunView, table: str, model: str, condition: str) -> pd.DataFrame:
    rows = view.rows(table, "model", model)
    return rows[rows.condition == condition] if len(rows) else rows


def _trees(view: RunView) -> Callable[[str], Nodes]:
    """Gives a model's nodes. A run of an earlier release has none, but only its `gates`."""
    return cache(lambda model: from_rows(view.rows("fault_trees", "model", model)))


def _tree_top(view: RunView, model: str, condition: str) -> int | None:
    nodes = view.kept(_trees)(model)
    return next((number for number, node in nodes.items() if node[:2] == (CONDITION, condition)), None)


def _draw(axes: Axes, view: RunView, model: str, condition: str, top: int | None) -> None:
    rows, sets = (_of_condition(view, table, model, condition) for table in ("gates", "cut_sets"))
    if top:
        nodes = view.kept(_trees)(model)
        columns, shown = top_gates(nodes, top)
        rows = pd.DataFrame({**columns, "common_cause": [nodes[each].common_cause for each in shown]})
    draw_gates(axes, rows, [each.strip('"') for each in sets.events[sets.order == 1]] if len(sets) else [])


def first_tree(axes: Axes, view: RunView, model: str) -> None:
    """Draw the top gates of a model's first condition."""
    if (rows := view.rows("gates", "model", model)).empty:
        raise NothingToPlot("this run has no gates for it")
    _draw(axes, view, model, rows.condition.iloc[0], _tree_top(view, model, rows.condition.iloc[0]))


def _name(nodes: Nodes, node: int) -> str:
    return (
        nodes[node].name or f"the unnamed {nodes[node].operator} of {len(nodes[node].inputs)} (node {node})"
    )


def _opening(model: str, condition: str, node: int) -> Link:
    return Link("gate", {"model": model, "condition": condition, "node": str(node)})


def tree_plot(view: RunView, model: str, condition: str, title: str, top: int | None = None) -> Plot:
    """A condition's tree from the node `top` down, with links to the gates that are not drawn in full."""
    top, links = top or _tree_top(view, model, condition), {}
    if top:
        nodes = view.kept(_trees)(model)
        columns, shown = top_gates(nodes, top)
        for row, node in enumerate(shown, 1):
            if (columns["parent"] == row).sum() < len(nodes[node].inputs) and node != top:
                links[f"Open {_name(nodes, node)}"] = _opening(model, condition, node)
    draw = partial(_draw, view=view, model=model, condition=condition, top=top)
    image = drawn(draw, f"Top gates: {short(title, 80)}", "svg", laid_out=True)
    return embedded("gates", f"Top gates: {title}", image)._replace(is_wide=True, links=links)


def gate_page(request: PageRequest) -> PageSection:
    """A gate drawn from its own top, with a link for each of its inputs."""
    view, (model, condition, given) = (
        request.view,
        (request.given.get(key, "") for key in ("model", "condition", "node")),
    )
    nodes = view.kept(_trees)(model)
    top = next((number for number in nodes if str(number) == given), None)
    if top is None:
        raise request.lacks("gate", f"{model}/{given}")
    links = {f"The model {model}": Link("model", {"name": model})}
    for each in nodes[top].inputs:
        if nodes[each].kind != COMPONENT:
            links[f"Open {_name(nodes, each)}"] = _opening(model, condition, each)
    inputs = [nodes[each] for each in nodes[top].inputs]
    rows = pd.DataFrame(inputs, columns=nodes[top]._fields).assign(
        name=[_name(nodes, each) for each in nodes[top].inputs]
    )
    columns = {"Input": "name", "Kind": "kind", "Operator": "operator", "Common cause": "common_cause"}
    name = _name(nodes, top)
    plot, table = (
        tree_plot(view, model, condition, name, top),
        format_table("All its inputs", rows, columns, len(rows)),
    )
    return PageSection(name, plots=[plot], tables=[table], links=links, label=nodes[top].kind.capitalize())


def is_cut_short(sets: pd.DataFrame) -> bool:
    """Whether some rows of `cut_sets` end at a limit, so that there may be more."""
    return bool((sets.limit_reached if "limit_reached" in sets else sets["rank"] == _USUAL_LIMIT).any())


def cause_tables(view: RunView, model: str, condition: str, *, named: bool) -> Iterator[TextTable]:
    of, scope = f" of {quoted(condition)}" if named else "", {"model": model, "condition": condition}
    sets, events = (
        _of_condition(view, table, model, condition) for table in ("cut_sets", "event_importance")
    )
    if len(sets):
        table = format_table(
            f"Leading cut sets{of}, by {_AVERAGES[sets.averaged_over.iloc[0]]}", sets, _CUT_SETS, _ROWS
        )
        limit = f". The run stopped at {len(sets):,}, and there may be more" * is_cut_short(sets)
        yield table._replace(caption=table.caption + limit)
    if len(events):
        yield format_table(f"Importance{of}", events, _IMPORTANCE, _ROWS)._replace(scope=scope)


def hazard_page(request: PageRequest) -> PageSection:
    """One condition's tree and causes."""
    view, (model, condition) = (
        request.view,
        (request.query.value(key, "is") for key in ("model", "condition")),
    )
    if model not in view.distinct("scenarios", "model"):
        raise request.lacks("model", model)
    section = PageSection(
        condition, links={f"The model {model}": Link("model", {"name": model})}, label="Hazard"
    )
    if _of_condition(view, "gates", model, condition).empty:
        return replace(section, sentences=["This run has no gates for it."])
    tables = list(cause_tables(view, model, condition, named=False))
    return replace(section, plots=[tree_plot(view, model, condition, condition)], tables=tables)


def cut_set_list(request: PageRequest) -> Listing:
    """All cut sets. It warns if those of the model and the condition that the address names are cut short."""
    file = request.file("cut_sets")
    about = "Each is a minimal set of events that brings its condition about, the likeliest first."
    filters = [each for each in request.query.filters if each.column in ("model", "condition")]
    names = [name for name in ("rank", "limit_reached") if name in file.names]
    limit = "The run kept only the likeliest cut sets of a condition, so others may be missing here too. "
    warnings = [limit + _RAISING] * is_cut_short(file.read(names)[passing(file, filters)])
    columns = {"Model": "model", "Condition": "condition", "Rank": "rank", **_CUT_SETS}
    return Listing("Cut sets", about, "cut_sets", file, columns, warnings=warnings)


def find_events(view: RunView, words: str) -> PageSection:
    rows, more = found_rows(
        view.tables.file("event_importance"), "event", words, ["model", "condition", "fussell_vesely"]
    )
    columns = {
        "Event": "event",
        "Model": "model",
        "Condition": "condition",
        "Fussell–Vesely": "fussell_vesely",
    }
    table = format_table("Each leads to its cut sets", rows, columns, len(rows))
    return PageSection("Events", more, tables=[table] if len(rows) else [])

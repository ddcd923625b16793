"""A safety model's page: each condition against its limits, with its cut sets, importance and gates."""

import json
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ....worker.errors import quoted
from ...presentation.page_parts import (
    AlertKind,
    Download,
    Finder,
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
    found_rows,
)
from ...presentation.run_view import RunView
from ...presentation.text_table import TextTable, format_table
from ...presentation.wording import Row
from ...store.selecting import InMemory, rows_with
from .cause_pages import (
    cause_tables,
    cut_set_list,
    find_events,
    first_tree,
    gate_page,
    hazard_page,
    is_cut_short,
    tree_plot,
)
from .plots import distribution, heatmap, pareto, shown_scenario, trace
from .search_sentences import front, schedule, search_of
from .sentences import chosen, missed_sets, rows_of, shown_sets, verdicts
from .uncertainty_sentences import of_scenario
from .uncertainty_tables import uncertainty_tables
from .verdict_tables import best_schedules, hazards, other_rate_sets, worst_first
from .wording import rates_used

_CONDITIONS, _CHECKS = 6, 1000


def _names(view: RunView) -> list[str]:
    """The models, with those that miss first."""
    names = view.distinct("scenarios", "model")
    return sorted(names, key=lambda name: not missed_sets(rows_of(view.tables, "scenarios", name)))


def _mentions(view: RunView, name: str) -> list[str]:
    """A warning names a model, one of its files, or its key in the job."""
    words = [f"Model {quoted(name)}"]
    for number, sweep in enumerate(json.loads(view.run.settings)["sweeps"], 1):
        paths = [
            Path(each) for each in ([sweep["model"]] if isinstance(sweep["model"], str) else sweep["model"])
        ]
        if (sweep.get("name") or paths[0].stem) == name:
            read = view.distinct("inputs", "path")
            files = [
                each for each in read for path in paths if Path(each).parts[-len(path.parts) :] == path.parts
            ]
            words += [f"sweeps[{number}]", *(f"{file}{mark}" for file in files or paths for mark in ":,")]
    return words


MODEL = Subject(
    10,
    "model",
    lambda view: view.kept(_names),
    report_heading="Inspection intervals",
    columns=("model",),
    checks_links=True,
    mentions=_mentions,
)


def _searches(view: RunView, scenarios: pd.DataFrame) -> Iterator[TextTable]:
    for of_rates in shown_sets(scenarios):
        if (search := search_of(view.tables, of_rates.iloc[0])) is not None:
            row = chosen(view.tables, of_rates)
            rates = rates_used(row)
            for table in (schedule(view.tables, row, _CHECKS), front(view.tables, row, search)):
                yield table._replace(caption=table.caption + (f",{rates}" if rates else ""))


def _links(view: RunView, name: str, scenario: Row) -> dict[str, Link]:
    own = {"is.model": name}
    links = {
        f"All its {table.replace('_', ' ')}": Link("table", {"name": table, **own})
        for table in ("scenarios", "event_importance", "sequences", "uncertainty")
        if table in view.tables and len(rows_with(view.tables.file(table), "model", name))
    }
    if len(sets := view.rows("cut_sets", "model", name)):
        words = f"Its {len(sets):,} likeliest cut sets" if is_cut_short(sets) else "All its cut sets"
        links[words] = Link("cut_sets", own)
    if len(worst_first(view.tables, scenario)):
        query = {"name": "conditions", **own, "is.scenario": str(scenario["scenario"]), "sort": "-margin"}
        links["All these hazards"] = Link("table", query)
    return links


def _causes(view: RunView, name: str, scenario: Row) -> PageSection:
    """The hazards, and the trees and causes of the worst."""
    conditions = list(worst_first(view.tables, scenario).condition)
    section = PageSection(tables=[hazards(view.tables, scenario)] if conditions else [])
    with_gates = list(rows_of(view.tables, "gates", name).condition.unique())
    names = [each for each in conditions if each in with_gates] or with_gates
    if len(names) > _CONDITIONS:
        section.sentences.append(
            f"Gates, cut sets and importance are shown for the worst {_CONDITIONS} of {len(names):,} hazards. "
            "In the viewer, any hazard's name leads to its own."
        )
    for condition in names[:_CONDITIONS]:
        section.plots.append(tree_plot(view, name, condition, condition if conditions else name))
        section.tables += cause_tables(view, name, condition, named=bool(conditions))
    return section


def _model(view: RunView, name: str) -> PageSection:
    scenarios, scenario = rows_of(view.tables, "scenarios", name), shown_scenario(view, name)
    sentences, tables = other_rate_sets(view.tables, scenarios, scenario)
    sentences += [line.strip() for line in verdicts(view.tables, name)]
    tables += _searches(view, scenarios)
    if len(sequences := of_scenario(view.tables, "sequences", scenario)):
        columns = {"Initiating event": "initiator", "Sequence": "sequence", "Probability": "probability"}
        tables.append(format_table("Sequences", sequences, columns))
    tables += uncertainty_tables(view.tables, scenario)
    section = PageSection(name, sentences, tables=tables, links=_links(view, name, scenario))
    if len(best := best_schedules(view.tables, scenarios)):
        words = "Its best schedule as CSV" + " (any offsets are as in the model)" * ("offset" not in best)
        section.downloads = [Download(words, view.file_name(f"schedule-{name}"), best)]
    return PageSection.joined(name, [section, _causes(view, name, scenario)])


def _in_brief(view: RunView, name: str) -> PageSection:
    scenarios = rows_of(view.tables, "scenarios", name)
    sentences = [line for line in verdicts(view.tables, name) if not line.startswith(" ")]
    section = PageSection(name, sentences, heading_link=Link("model", {"name": name}))
    if missed := missed_sets(scenarios):
        sets = int(scenarios.rate_set.max())
        where = f" with {len(missed):,} of its {sets:,} sets of rates" * (sets > 1)
        section.warnings.append(f"No scenario is known to comply{where}.")
    section.warnings += view.warnings(*_mentions(view, name))
    return section


def _models(request: PageRequest) -> PageSections:
    return PageSections("Models", [_in_brief(request.view, name) for name in MODEL.names(request.view)])


def _hazard_names(view: RunView) -> InMemory:
    return InMemory(view.tables.file("conditions").read(["model", "condition"]).drop_duplicates())


def _find_hazards(view: RunView, words: str) -> PageSection:
    rows, more = found_rows(view.kept(_hazard_names), "condition", words, ["model"])
    table = format_table("In their models", rows, {"Hazard": "condition", "Model": "model"}, len(rows))
    return PageSection("Hazards", more, tables=[table] if len(rows) else [])


PROVIDES = [
    MODEL,
    PlotKind(80, "trace", MODEL, "Step by step", trace),
    PlotKind(90, "heatmap", MODEL, "Risk by intervals", heatmap, needs_layout=True),
    PlotKind(100, "pareto", MODEL, "Cost against risk", pareto),
    PlotKind(105, "uncertainty", MODEL, "Uncertainty against the limit", distribution),
    PlotKind(110, "gates", MODEL, "Top gates", first_tree, on_page=False, needs_layout=True),
    Notes(30, "scenarios", "Recommended intervals", lambda tables: map(str.strip, verdicts(tables))),
    SubjectPart(MODEL, "scenarios", _model),
    AlertKind("target_missed", MODEL),
    AlertKind("intervals_fail", MODEL),
    ViewerPage("models", _models, menu_table="scenarios"),
    ViewerPage("cut_sets", cut_set_list, columns=("event",), scope=("model", "condition")),
    ViewerPage("hazard", hazard_page, columns=("condition",), scope=("model",)),
    ViewerPage("gate", gate_page),
    finder_by_name(MODEL, "scenarios", "Models"),
    Finder("conditions", _find_hazards),
    Finder("event_importance", find_events),
]

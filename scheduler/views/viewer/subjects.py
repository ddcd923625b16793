"""The pages about one thing: a run, a population, several overlaid, a unit, a model or a system."""

from collections.abc import Callable

from ....worker.errors import InputError, quoted
from ...store.selecting import rows_with
from ..hazards import verdicts
from ..report.attention import MOST_ALERTS
from ..report.details import Detail, format_table, overlays_of
from ..report.listings import COMPARISONS, horizon_words, population_columns, unit_columns, units_grid
from ..report.model_details import model_detail
from ..report.overlays import MOST_OVERLAID
from ..report.population_details import population_detail
from ..report.system_details import system_detail
from .visit import PageContext

_MOST_LIVES = 1000
_ABOUT_MODELS = "target_missed", "intervals_fail"


def attention(context: PageContext) -> str:
    view = context.view
    alerts = [
        (
            row["message"],
            context.to("model" if row["kind"] in _ABOUT_MODELS else "population", name=row["subject"]),
        )
        for row in view.tables["alerts"].head(MOST_ALERTS).to_dict("records")
    ]
    notes = {heading: lines for heading, lines in view.attention.items() if heading != "Alerts"}
    warnings = notes.pop("Warnings", [])
    return context.page(
        "attention",
        "What needs attention",
        alerts=alerts,
        overview=view.overview,
        notes=notes,
        warnings=warnings,
    )


def _detail(context: PageContext, kind: str, detail: Detail, further: dict[str, str] | None = None) -> str:
    """`further` has the addresses of related pages, by their words."""
    return context.page("detail", detail.name, kind=kind, detail=detail, further=further or {})


def population(context: PageContext) -> str:
    view, name = context.view, context.subject("population")
    further = (
        {"All its running units": context.to("units", population=name)} if "risks" in view.tables else {}
    )
    if "lives" in view.tables:
        further["Its lives"] = context.to("table", name="lives", population=name)
    further["Overlay with others"] = context.to("populations", name=name)
    return _detail(context, "Population", population_detail(view, name), further)


def _overlaid(context: PageContext, title: str, names: list[str], sentences: list[str]) -> Detail:
    view, shown = context.view, names[:MOST_OVERLAID]
    if len(names) > len(shown):
        sentences.append(f"The first {len(shown)} of {len(names):,} populations are drawn.")
    plots = overlays_of(view, shown)
    sentences.append("Lines are each one's own best model." if plots else "They have no ages to plot.")
    rows = view.worst[view.worst.population.isin(names)]
    return Detail(title, sentences, plots, [format_table("Worst first", rows, population_columns(view), 100)])


def overlay(context: PageContext) -> str:
    given = list(dict.fromkeys(context.given.getlist("name")))
    if not given:
        raise InputError("overlay", "no population is chosen", "Go back, and tick those to overlay.")
    names = [context.subject("population", name) for name in given]
    return _detail(context, "Populations", _overlaid(context, "Overlay", names, []))


def comparison(context: PageContext) -> str:
    view, name = context.view, context.given.get("name", "")
    rows = view.rows("comparisons", "group", name)
    if rows.empty:
        raise context.lacks("comparison", name)
    members = view.worst
    for column in rows.columns[1 : list(rows.columns).index("group")]:  # those that its members share
        own = members[column if column in members else column.removeprefix("group_")]
        value = rows[column].iloc[0]
        members = members[own == value if isinstance(value, str) else own.isna()]
    about = f"These populations differ only in {quoted(rows.compared.iloc[0])}."
    detail = _overlaid(context, name, list(members.population), [about])
    detail.grids.insert(0, format_table("Log-rank test", rows.drop(columns="group"), COMPARISONS))
    return _detail(context, "Comparison", detail)


def unit(context: PageContext) -> str:
    view, name = context.view, context.given.get("name", "")
    risks, lives = (view.rows(table, "id", name) for table in ("risks", "lives"))
    if risks.empty and lives.empty:
        raise context.lacks("unit", name)
    grids, sentences = [], []
    if len(risks):
        first = risks.sort_values("rank").head(_MOST_LIVES).drop(columns="id")
        grids.append(units_grid(f"Running now, over {horizon_words(view)}", first, unit_columns(view)))
    if len(lives):
        columns = {"Population": "population", "Position": "position", "Started": "started", "Ended": "ended"}
        columns |= {view.axis("Entry"): "entry", view.axis(): "age", "Failed": "failed", "Running": "running"}
        in_order = lives.sort_values("started", kind="stable")
        grids.append(
            format_table("Its lives", in_order, columns | {"File": "file", "Row": "row"}, _MOST_LIVES)
        )
    else:
        sentences.append("This job's records are not a history, so the unit has no earlier lives to show.")
    return _detail(context, "Unit", Detail(name, sentences, [], grids))


def models(context: PageContext) -> str:
    view = context.view
    verdict = {name: list(verdicts(view.tables, name))[:1] for name in view.names("model")}
    return context.page("models", "Models and systems", models=verdict, systems=view.names("system"))


def model(context: PageContext) -> str:
    view, name = context.view, context.subject("model")
    further = {
        f"All its {table.replace('_', ' ')}": context.to("table", name=table, model=name)
        for table in ("scenarios", "cut_sets", "event_importance")
        if table in view.tables and len(rows_with(view.tables.files[table], "model", name))
    }
    return _detail(context, "Model", model_detail(view, name), further)


def system(context: PageContext) -> str:
    return _detail(context, "System", system_detail(context.view, context.subject("system")))


PAGES: list[Callable[[PageContext], str]] = [
    attention,
    population,
    overlay,
    comparison,
    unit,
    models,
    model,
    system,
]

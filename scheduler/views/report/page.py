"""The report: one HTML file that needs no network."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
import pandas as pd

from ....worker.errors import counted, printable, quoted
from ....worker.units import per
from ...store.job_store import JobStore
from ..export import writing
from ..hazards import verdicts
from ..summary import decisions, pools, row_account
from ..wording import (
    POOLED_WEIBULL,
    between,
    figure,
    rate_words,
    replacement_age,
    service_level,
)
from .details import Detail, grid_of, plots_of
from .model_details import model_detail
from .view import RunView

# These keep the page quick to write and small enough to mail, however large the fleet.
DETAILED, LISTED, MENTIONED = 12, 12_000, 5
_MOST_ALERTS = 25


class Listing(NamedTuple):
    """The table of all populations. Each heading says if it is numeric, and each cell has its key for sorting."""

    headings: list[tuple[str, bool]]
    rows: list[list[tuple[str, str | None]]]


def _sentences(view: RunView, name: str) -> Iterator[str]:
    row, unit = view.worst[view.worst.population == name].iloc[0], f" {view.unit}" if view.unit else ""
    yield (
        f"{counted(row.failures, 'failure')} in {figure(row.exposure)}{unit or ' of exposure'}: "
        f"a rate of {rate_words(row)}."
    )
    for each in view.rows("predictions", "population", name).to_dict("records"):
        if each["model"] == "weibull" and each["status"] == "ok":
            yield f"At the conditions of use, the Weibull regression gives B10 {between(each, 'b10')}{unit}."
    for each in view.rows("pooled", "population", name).to_dict("records"):
        if pd.notna(each["unlike_pool"]) and each["unlike_pool"]:
            yield f"It is unlike the rest of its pool, {quoted(each['pool'])}."
    if row.distribution == POOLED_WEIBULL:
        yield (
            f"With what is known beside its own records, it is a Weibull of shape {between(row, 'shape')}, "
            f"with B10 {between(row, 'b10')}{unit}. The pattern is {row.pattern}."
        )
    elif pd.notna(row.distribution):
        pattern = f" The pattern is {row.pattern}." if pd.notna(row.pattern) else ""
        best = "With all conditions taken together, the best" if "effects" in view.tables else "The best"
        life = f"with B10 {between(row, 'b10')}{unit}"
        if row.distribution == "defective":
            life = f"in which a fraction of only {between(row, 'fraction')} can fail"
        yield f"{best} model is the {row.distribution}, {life}.{pattern}"
        if pd.notna(row.poor_fit) and row.poor_fit:
            yield (
                f"It fits badly, with {100 * row.misfit:.0f}% of the failures at the "
                f"wrong ages. Look for mixed populations or modes before you use it."
            )
    else:
        yield from (
            f"There is no life model: {reason}."
            for reason in view.rows("fits", "population", name).reason[:1]
        )
    for each in view.rows("forecasts", "population", name).to_dict("records"):
        if pd.notna(each["spares"]):
            yield (
                f"Over the next {figure(each['horizon'])}{unit}, stock {each['spares_cautious']:,} spares for a "
                f"{service_level(view.tables)} service level, and expect {between(each, 'expected_failures')} failures."
            )
    for each in view.rows("replacements", "population", name).to_dict("records"):
        advice = "No replacement policy" if pd.isna(each["policy"]) else each["policy"].capitalize()
        yield (
            f"{advice} {replacement_age(each, view.unit or '')}."
            if each["optimal_age"] > 0
            else f"{advice}: {each['reason']}."
        )


def _population(view: RunView, name: str) -> Detail:
    def rows(table: str) -> pd.DataFrame:
        return view.rows(table, "population", name)

    grids = [
        grid_of(
            "Survival by its own best model",
            rows("curves"),
            {view.axis(): "age", "Reliability": "reliability", f"Hazard {per(view.unit)}": "hazard"},
        ),
        grid_of(
            "Models",
            rows("fits"),
            {
                "Model": "distribution",
                "Status": "status",
                "Shape": "shape",
                "Scale": "scale",
                "Fraction": "fraction",
                "Second shape": "shape_2",
                "Second scale": "scale_2",
                "Mu": "mu",
                "Sigma": "sigma",
                "B10": "b10",
                "AICc": "aicc",
            },
        ),
        grid_of(
            "Pooled",
            rows("pooled"),
            {
                "Pool": "pool",
                "Shape": "shape",
                "Scale": "scale",
                "B10": "b10",
                "Rate": "rate",
                "Note": "reason",
            },
        ),
        grid_of(
            "Effects",
            rows("effects"),
            {
                "Model": "model",
                "Term": "term",
                "Coefficient": "coefficient",
                "Hazard ratio": "hazard_ratio",
                "Note": "reason",
            },
        ),
        grid_of(
            "Predicted life",
            rows("predictions"),
            {"Model": "model", "B10": "b10", "Median": "median", "Note": "reason"},
        ),
    ]
    return Detail(name, list(_sentences(view, name)), plots_of(view, "population", name), grids)


def _system(view: RunView, name: str) -> Detail:
    columns = {
        "MTTF": "mttf",
        "B10": "b10",
        "Weibull shape": "shape",
        "Weibull scale": "scale",
        "Its largest error": "weibull_error",
        "Unit": "unit",
        "Note": "reason",
    }
    importance = view.rows("importance", "system", name)
    grids = [
        grid_of("Life", view.rows("systems", "system", name), columns),
        grid_of(
            "Reliability",
            view.rows("system_curves", "system", name),
            {"Age": "age", "Reliability": "reliability", "Equivalent rate": "equivalent_rate"},
        ),
    ]
    if len(importance):
        ages = importance.age.unique()
        middle = importance[importance.age == ages[len(ages) // 2]].sort_values("birnbaum", ascending=False)
        grids.append(
            grid_of(
                f"Importance at age {figure(middle.age.iloc[0])}",
                middle,
                {"Component": "component", "Birnbaum": "birnbaum"},
            )
        )
    return Detail(name, [], plots_of(view, "system", name), grids)


def _changes(view: RunView) -> list[str]:
    changes = view.tables.get("changes")
    if changes is None:
        return []
    tested = changes.dropna(subset="p_value")
    if changes.empty:
        return ["There is no earlier run to compare with."]
    total = f"{counted(tested.new_failures.sum(), 'new failure')} in {counted(len(tested), 'population')}"
    lines = [f"{total}, where the previous run's fits expected {figure(tested.expected_failures.sum())}."]
    for row in tested[tested.p_value < 0.05].nsmallest(MENTIONED, "p_value").to_dict("records"):
        lines.append(
            f"{quoted(row['population'])} had {counted(row['new_failures'], 'failure')} "
            f"against {figure(row['expected_failures'])} expected."
        )
    return lines + [
        f"{counted(count, 'population')} not compared: {reason}."
        for reason, count in changes.reason.value_counts().items()
    ]


def _attention(view: RunView) -> dict[str, list[str]]:
    tables, run = view.tables, view.run
    alerts, rejected = list(tables["alerts"].message), tables["rejected"]
    worst = [
        f"{quoted(row['population'])} fails at {rate_words(row)}"
        + (f"; its pattern is {row['pattern']}." if pd.notna(row["pattern"]) else ".")
        for row in view.worst.head(MENTIONED).to_dict("records")
        if row["rate"] > 0
    ]
    bad = [
        f"{row['file']}, row {row['row']}: {quoted(row['value'])}: {row['reason']}."
        for row in rejected.head(MENTIONED).to_dict("records")
    ]
    more = (
        [f"The table alerts has {len(alerts) - _MOST_ALERTS:,} more."] if len(alerts) > _MOST_ALERTS else []
    )
    sections = {
        "Alerts": alerts[:_MOST_ALERTS] + more,
        "Worst populations": worst,
        "Since the last run": _changes(view),
        "Recommended intervals": [line.strip() for line in verdicts(tables)],
        "Pools": list(pools(tables)),
        "Decisions": list(decisions(tables)),
        "Rejected rows": [f"{len(rejected):,} of {counted(run.rows_read, 'row')} were rejected.", *bad]
        if run.rows_read
        else [],
        "Rows of the history": list(row_account(tables)),
        "Warnings": [] if pd.isna(run.warnings) else run.warnings.split("\n")[:_MOST_ALERTS],
    }
    return {heading: lines for heading, lines in sections.items() if lines}


def _listing(view: RunView) -> Listing:
    rows = view.worst.head(LISTED)
    for table, column in (("replacements", "optimal_age"), ("forecasts", "spares_cautious")):
        if table in view.tables:
            wanted = view.tables[table].filter(regex=f"^(population|{column}(_lower|_upper)?)$")
            rows = rows.merge(wanted, on="population", how="left")
    columns = {
        "Population": "population",
        "Units": "units",
        "Failures": "failures",
        f"Rate {per(view.unit)}": "rate",
        "Model": "distribution",
        "Shape": "shape",
        view.axis("B10"): "b10",
        "Pattern": "pattern",
        view.axis("Replace at"): "optimal_age",
        "Spares": "spares_cautious",
    }
    columns = {heading: name for heading, name in columns.items() if name in rows}
    grid = grid_of("", rows, columns, LISTED)
    headings, keys = [], list[Sequence[str | None]]()
    for heading in grid.headings:
        values = rows[columns[heading]]
        numeric = pd.api.types.is_numeric_dtype(values)
        headings.append((heading, numeric))
        keys.append(
            ["" if pd.isna(value) else f"{value:.7g}" for value in values] if numeric else [None] * len(rows)
        )
    return Listing(headings, [list(zip(cells, own_keys)) for cells, own_keys in zip(grid.rows, zip(*keys))])


def write_report(store: JobStore, run_id: str | None, out: Path | None, populations: Sequence[str]) -> Path:
    """Write the report, with the chosen `populations` in detail, or else those that matter most."""
    view = RunView(store, run_id)
    alerts, everyone = view.tables["alerts"], view.names("population")
    # A change comes before a high rate, which the order of the worst already shows.
    urgent = [*alerts.subject[alerts.kind == "change"][: DETAILED // 2], *everyone]
    named = [view.check("population", name) for name in dict.fromkeys(populations)]
    chosen = named or list(dict.fromkeys(urgent))[:DETAILED]
    details = {
        "Inspection intervals": [model_detail(view, name) for name in view.names("model")[:DETAILED]],
        "Systems": [_system(view, name) for name in view.names("system")[:DETAILED]],
        "Populations in detail": [_population(view, name) for name in chosen],
    }
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("fleetrel.scheduler.views.report", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    page = pages.get_template("page.html").render(
        run=view.run,
        bounds=view.bounds,
        attention=_attention(view),
        listing=_listing(view),
        details=details,
        totals=dict(zip(details, (len(view.names(key)) for key in ("model", "system", "population")))),
        anchors={name: place for place, name in enumerate(chosen)},
        picked=bool(populations),
    )
    out = out or store.folder / "report.html"
    with writing(out) as path:
        path.write_text(page, encoding="utf-8")
    return out

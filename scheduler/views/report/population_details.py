"""The part of a page about one population."""

from collections.abc import Iterator

import pandas as pd

from ....worker.errors import counted, quoted
from ....worker.time_units import per
from ...store.selecting import rows_with
from ..wording import POOLED_WEIBULL, between, figure, rate_words, replacement_age, service_level
from .details import Detail, format_table, plots_of
from .listings import units_at_risk
from .view import RunView

_UNITS = 10


def _sentences(view: RunView, name: str) -> Iterator[str]:
    row, unit = view.summary(name), f" {view.unit}" if view.unit else ""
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


def population_detail(view: RunView, name: str) -> Detail:
    def rows(table: str) -> pd.DataFrame:
        return view.rows(table, "population", name)

    grids = [
        format_table(
            "Survival by its own best model",
            rows("curves"),
            {view.axis(): "age", "Reliability": "reliability", f"Hazard {per(view.unit)}": "hazard"},
        ),
        format_table(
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
        format_table(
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
        format_table(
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
        format_table(
            "Predicted life",
            rows("predictions"),
            {"Model": "model", "B10": "b10", "Median": "median", "Note": "reason"},
        ),
    ]
    if "risks" in view.tables:
        grids += units_at_risk(view, _UNITS, rows_with(view.tables.files["risks"], "population", name))
    return Detail(name, list(_sentences(view, name)), plots_of(view, "population", name), grids)

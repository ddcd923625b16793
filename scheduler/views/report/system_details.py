"""The part of a page about one system."""

from ..wording import figure
from .details import Detail, format_table, plots_of
from .view import RunView


def system_detail(view: RunView, name: str) -> Detail:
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
        format_table("Life", view.rows("systems", "system", name), columns),
        format_table(
            "Reliability",
            view.rows("system_curves", "system", name),
            {"Age": "age", "Reliability": "reliability", "Equivalent rate": "equivalent_rate"},
        ),
    ]
    if len(importance):
        ages = importance.age.unique()
        middle = importance[importance.age == ages[len(ages) // 2]].sort_values("birnbaum", ascending=False)
        grids.append(
            format_table(
                f"Importance at age {figure(middle.age.iloc[0])}",
                middle,
                {"Component": "component", "Birnbaum": "birnbaum"},
            )
        )
    return Detail(name, [], plots_of(view, "system", name), grids)

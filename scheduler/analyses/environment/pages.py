"""The effects of the covariates and the predicted life, on a population's page."""

from matplotlib.axes import Axes

from ....shared.life.recurrent import POWER_LAW
from ...presentation.page_parts import PageSection, PlotKind, SubjectPart
from ...presentation.plot_style import GREEN, GREY, ORANGE, NothingToPlot, labels
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ...presentation.wording import between
from ..fleet.pages import POPULATION, needed_rows

_EFFECTS = {
    "Model": "model",
    "Term": "term",
    "Coefficient": "coefficient",
    "Hazard ratio": "hazard_ratio",
    "Note": "reason",
}
_PREDICTIONS = {"Model": "model", "B10": "b10", "Median": "median", "Note": "reason"}


def effects(axes: Axes, view: RunView, name: str) -> None:
    rows = needed_rows(view, "effects", name).dropna(subset="hazard_ratio")
    if rows.empty:
        raise NothingToPlot("none of its effects could be estimated")
    terms = list(rows.term.unique()[:20])
    for model, colour, shift in (("cox", GREEN, -0.1), ("weibull", ORANGE, 0.1), (POWER_LAW, ORANGE, 0)):
        of_model = rows[(rows.model == model) & rows.term.isin(terms)]
        errors = [
            of_model.hazard_ratio - of_model.hazard_ratio_lower,
            of_model.hazard_ratio_upper - of_model.hazard_ratio,
        ]
        if len(of_model):
            heights = [terms.index(term) + shift for term in of_model.term]
            axes.errorbar(
                of_model.hazard_ratio,
                heights,
                xerr=errors,
                fmt="o",
                color=colour,
                markersize=4,
                capsize=2,
                label=model.capitalize(),
            )
    axes.axvline(1, color=GREY, linestyle="--", label="No effect")
    axes.set_yticks(range(len(terms)), list(labels(terms, 24).values()))
    axes.set(
        xscale="log",
        ylim=(len(terms) - 0.4, -0.6 - len(terms) / 8),
        xlabel=f"Hazard ratio, with {view.bounds}",
    )
    axes.legend(loc="upper right", ncols=3)


def _effects(view: RunView, name: str) -> PageSection:
    return PageSection(tables=[format_table("Effects", view.rows("effects", "population", name), _EFFECTS)])


def _predictions(view: RunView, name: str) -> PageSection:
    rows, unit = view.rows("predictions", "population", name), f" {view.unit}" if view.unit else ""
    sentences = [
        f"At the conditions of use, the Weibull regression gives B10 {between(row, 'b10')}{unit}."
        for row in rows[(rows.model == "weibull") & (rows.status == "ok")].to_dict("records")
    ]
    return PageSection(sentences=sentences, tables=[format_table("Predicted life", rows, _PREDICTIONS)])


PROVIDES = [
    PlotKind(70, "effects", POPULATION, "Effects of the environment", effects),
    SubjectPart(POPULATION, "effects", _effects),
    SubjectPart(POPULATION, "predictions", _predictions),
]

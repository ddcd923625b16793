"""A population's life models on its page."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....shared.arrays import Floats
from ....shared.life.families import FAMILIES
from ....shared.life.families.base import Family
from ...presentation.page_parts import PageSection, SubjectPart
from ...presentation.plot_style import NothingToPlot
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ...presentation.wording import Row, between
from ..fleet.pages import POPULATION
from ..fleet.population_table import fit_caveats, population_row

_COLUMNS = {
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
}


def best_fit(view: RunView, population: str) -> tuple[Family, Floats, Row] | None:
    """A population's best family, its parameters as a column, and its row of `fits`."""
    fits = view.rows("fits", "population", population)
    if fits.empty or not fits.best.any():
        return None
    row = fits.iloc[int(fits.best.argmax())]
    family = FAMILIES[row["distribution"]]
    return family, np.array([[row[name]] for name in family.parameters]), row


def needed_fit(view: RunView, name: str) -> tuple[Family, Floats, Row]:
    if best := best_fit(view, name):
        return best
    raise NothingToPlot("it has no life model")


def _sentences(view: RunView, name: str) -> Iterator[str]:
    """Describe the best fit, unless another analysis has put a model of its own in the table of populations."""
    row = population_row(view, name)
    if pd.isna(row.distribution):
        yield from (
            f"There is no life model: {reason}."
            for reason in view.rows("fits", "population", name).reason[:1]
        )
    elif row.distribution in FAMILIES:
        best = ", ".join([*fit_caveats(view.tables), "the best"]).capitalize()
        life = f"with B10 {between(row, 'b10')} {view.unit or ''}".strip()
        if row.distribution == "defective":
            life = f"in which a fraction of only {between(row, 'fraction')} can fail"
        pattern = f" The pattern is {row.pattern}." if pd.notna(row.pattern) else ""
        yield f"{best} model is the {row.distribution}, {life}.{pattern}"
        if pd.notna(row.poor_fit) and row.poor_fit:
            yield (
                f"It fits badly, with {100 * row.misfit:.0f}% of the failures at the "
                f"wrong ages. Look for mixed populations or modes before you use it."
            )


def _population(view: RunView, name: str) -> PageSection:
    table = format_table("Models", view.rows("fits", "population", name), _COLUMNS)
    return PageSection(sentences=list(_sentences(view, name)), tables=[table])


PROVIDES = [SubjectPart(POPULATION, "fits", _population)]

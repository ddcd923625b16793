"""How much the units differ, in the report and the viewer."""

from ...presentation.page_parts import Notes, PageSection, SubjectPart
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ..fleet.pages import POPULATION
from .sentences import differences

_COLUMNS = {
    "Least multiplier": "least_multiplier",
    "Greatest": "greatest_multiplier",
    "Frailty variance": "frailty_variance",
    "Shape": "shape",
    "Scale of a typical unit": "scale",
}


def _population(view: RunView, name: str) -> PageSection:
    rows = view.rows("adjustments", "population", name)
    return PageSection(tables=[format_table("How its units differ", rows[rows.adjusted], _COLUMNS)])


PROVIDES = [
    Notes(49, "adjustments", "Decisions", differences),
    SubjectPart(POPULATION, "adjustments", _population),
]

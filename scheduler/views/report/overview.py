"""The whole fleet at a glance: what to act on, and all populations in two plots."""

from typing import NamedTuple

from ..grids import TextTable
from .details import Plot, plots_of
from .listings import above_limits, differences, largest_savings, units_at_risk
from .view import RunView


class Overview(NamedTuple):
    units: list[TextTable]
    savings: list[TextTable]
    differences: list[TextTable]
    plots: list[Plot]
    outliers: list[TextTable]


def overview(view: RunView, most: int) -> Overview:
    """With the `most` leading rows of each table."""
    return Overview(
        units_at_risk(view, most),
        largest_savings(view, most),
        differences(view, most),
        [plot for name in view.names("fleet") for plot in plots_of(view, "fleet", name)],
        above_limits(view, most),
    )

"""How much a unit serves in a day, by which a forecast in service becomes a demand per year."""

import numpy as np

from ....shared.arrays import Bools, Floats
from ....worker.errors import InputError, quoted
from ....worker.time_units import HOURS
from ..fleet.stage import FleetStage
from .settings import Stock

_KEY = "stock.service_per_day"
_OUTLOOK = "ahead = 12 under [periods]"


def service_per_day(base: FleetStage, keys: Stock, listed: Bools) -> Floats:
    """For each population. It may be unknown, as NaN, only for those that are not `listed`."""
    fleet, origin = base.fleet, base.context.job.origin
    if fleet.is_dated and not fleet.has_ages:
        cause = "the forecast takes the units of each dated total for further ones, so its demand is too high"
        raise InputError(origin.place("stock"), cause, f"Take it from the outlook, with {_OUTLOOK}.")
    unit, given = fleet.unit or "an unknown unit", base.populations.each(keys.service_per_day, _KEY)[0]
    whole_day = 24 / HOURS.get(unit, np.nan)
    if fleet.counts_units and (given > 1.001 * whole_day).any():
        cause = f"a unit cannot serve more than {whole_day:.4g} {unit} in a day"
        raise InputError(
            origin.place(_KEY), cause, "Give the service of one unit, and not that of the fleet."
        )
    if fleet.scan.column_map.roles.keys() & {"installed", "date"}:
        usual = fleet.age_per_day
    else:  # Days, months and years are those of the calendar, but hours are those of operation.
        usual = whole_day if whole_day <= 1 else np.nan
    per_day = np.where(np.isnan(given), usual, given)
    if (lacking := np.isnan(per_day) & listed).any():
        whose = "a unit" if np.isnan(per_day).all() else f"a unit of {quoted(min(fleet.names[lacking]))}"
        raise InputError(
            origin.place(_KEY),
            f"the forecast is in {unit} and not in days, and nothing says how much {whose} serves in a day",
            "Give that as service_per_day under [stock]."
            + f" Or take each unit's own pace, with {_OUTLOOK}." * fleet.is_dated,
        )
    return per_day

"""Reads a register's rates, times and shares, once it is settled what a plain number in each column means.

That is settled on a file's first rows, and kept among its `facts`, which `fleetrel check` prints.
"""

from collections.abc import Callable

import numpy as np

from ....shared.arrays import Floats
from ...errors import InputError, quoted
from ...messages.questions import Question
from ..cells.quantities import read_quantity
from ..cells.rows import Rows
from .voting_group_names import has_unknown_unit, heading_of, unit_reader

RATES = "lambda_du", "lambda_dd", "lambda_d"
_RATE_UNITS = {"hour": "per hour", "year": "per year", "million-hours": "per million hours", "FIT": "fit"}
_USUAL_TIME_UNITS = {"mttr_hours": "hours", "life_years": "years"}
# Per hour: the usual range of a column's median, and that of any one rate.
_USUAL_RATES, _POSSIBLE_RATES = (1e-10, 2e-4), (1e-13, 1e-2)
# No percentage is smaller. Annex D's least common-cause factor is 0.5%.
_LEAST_PERCENT = {"beta": 0.5, "beta_d": 0.5, "coverage": 2, "diagnostic_coverage": 2}


def _place(rows: Rows, role: str) -> str:
    return f"{rows.reader.label}, column {quoted(rows.reader.column(role))}"


def _stated(rows: Rows, role: str) -> str:
    """The unit in the header of the role's column, if it has both."""
    return heading_of(role, rows.reader.column(role)).unit if rows.has(role) else ""


def _rate_unit(rows: Rows, role: str, median: float) -> str:
    reader, settings, per_hour = rows.reader, rows.reader.settings, unit_reader(role)
    if unit := _stated(rows, role) or _RATE_UNITS.get(settings.rate_unit or ""):
        if median * (per_hour(unit) or 1) < _USUAL_RATES[0]:
            reader.warnings.append(
                f"{_place(rows, role)}: in this unit, a typical rate of {median:g} is below 0.1 FIT, which is rare. "
                "If the unit is wrong, every PFD is too low."
            )
        return unit
    others = [each for each in RATES if per_hour(_stated(rows, each)) not in (None, 1)]
    if has_unknown_unit(role, reader.column(role)):
        doubt = "the unit in this header is not known"
    elif others:
        doubt = f"this has no unit, while {quoted(reader.column(others[0]))} is not per hour"
    elif median > _USUAL_RATES[1]:
        doubt = f"this has no unit, and a typical rate of {median:g} is too high to be per hour"
    else:
        return "per hour"
    meanings = {key: "in FIT" if key == "FIT" else words for key, words in _RATE_UNITS.items()}
    choices = [settings.choice(f"it is {words}", rate_unit=key) for key, words in meanings.items()]
    raise Question(_place(rows, role), doubt, choices, 'Or end each header with its unit, such as "(FIT)".')


def _time_unit(rows: Rows, role: str, median: float) -> str:
    settings = rows.reader.settings
    if unit := _stated(rows, role) or (settings.test_unit if role == "test_months" else None):
        return unit
    if role == "test_months":
        units = "months", "years", "days", "hours"
        choices = [settings.choice(f"it is in {each}", test_unit=each) for each in units]
        raise Question(
            _place(rows, role), f"a typical test interval is {median:g}, of no known unit", choices
        )
    if has_unknown_unit(role, rows.reader.column(role)):
        remedy = "Convert the column if need be, and end its header with (hours), (days) or (years)."
        raise InputError(_place(rows, role), "the unit in this header is not known", remedy)
    return _USUAL_TIME_UNITS[role]


def _share_unit(rows: Rows, role: str, median: float) -> str:
    """Values can overrule a header: a spreadsheet holds 0.05 where it shows 5%."""
    says_percent = unit_reader(role)(_stated(rows, role)) == 0.01
    is_percent = median >= _LEAST_PERCENT[role] if says_percent else median > 1
    if is_percent != says_percent:
        taken = median if is_percent else 100 * median
        rows.reader.warnings.append(
            f"{_place(rows, role)}: a plain number such as {median:g} is taken as {taken:g}%. "
            "If that is wrong, write each with its % sign."
        )
    return "percent" if is_percent else "fraction"


def _read(rows: Rows, role: str, settle: Callable[[Rows, str, float], str]) -> tuple[Floats, Floats]:
    """A column's values; and its plain numbers as written, with NaN for all other cells and for 0."""
    if not rows.has(role):
        return np.full(len(rows), np.nan), np.full(len(rows), np.nan)
    number, has_unit = read_quantity(rows, role, unit_reader(role))
    is_plain, facts, fact = ~has_unit & (number > 0), rows.reader.facts, f"unit of {role}"
    if is_plain.any() and fact not in facts:
        facts[fact] = settle(rows, role, float(np.median(number[is_plain])))
    factor = unit_reader(role)(facts.get(fact, "")) or 1
    return np.where(is_plain, number * factor, number), np.where(is_plain, number, np.nan)


def rates(rows: Rows, role: str) -> Floats:
    """Per hour. As for times and shares, an empty cell or a missing column gives NaN."""
    rate = _read(rows, role, _rate_unit)[0]
    unusual = (rate > _POSSIBLE_RATES[1]) | ((rate > 0) & (rate < _POSSIBLE_RATES[0]))
    remedy = "If its unit is not that of its column, write the unit after it, as in 120 FIT or 2e-7/h."
    rows.reject(unusual, role, "this is not from {:g} to {:g} per hour".format(*_POSSIBLE_RATES), remedy)
    return rate


def hours(rows: Rows, role: str) -> Floats:
    return _read(rows, role, _time_unit)[0]


def shares(rows: Rows, role: str) -> Floats:
    share, plain = _read(rows, role, _share_unit)
    remedy = "Write it with its % sign."
    if rows.reader.facts.get(f"unit of {role}") == "percent":
        rows.reject(plain < _LEAST_PERCENT[role], role, "this may be a fraction or a percentage", remedy)
    rows.reject(share > 1, role, "this is more than 100%", f"If it is a percentage: {remedy.lower()}")
    return share

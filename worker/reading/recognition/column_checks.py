"""Checks a file's first rows for signs that it is not what its headers suggest. Each gives a warning or a question."""

import numpy as np

from ...errors import InputError, listed, quoted
from ...temperatures import CELSIUS, scale_in
from ..cells.headers import parsed
from ..cells.reader import FileReader
from ..cells.sample import Sample
from ..cells.status import looks_like_status, means_running
from ..layouts.base import InputLayout
from .usual_names import hinted_roles, usual_roles

_SELDOM_CELSIUS = 220
_MAYBE_COUNTS = (
    "n",
    "number",
    "units",
    "freq",
    "frequency",
    "weight",
    "weights",
    "anzahl",
    "nombre",
    "cantidad",
)


def _lacks(reader: FileReader, role: str) -> bool:
    """Whether no column has the role, and the user has not said that none does."""
    return role not in reader.column_map.roles and role not in reader.settings.columns


def in_unused_columns(sample: Sample, reader: FileReader, layout: InputLayout) -> list[str]:
    if layout.without_status and _lacks(reader, "status") and not reader.knows_failures:
        for index in reader.unused():
            _ask_if_status(sample, reader, index)
    warnings = [_other_reading(sample, reader, layout, index) for index in reader.unused()]
    if (
        layout.name == "ages"
        and _lacks(reader, "status")
        and _lacks(reader, "count")
        and not reader.knows_failures
    ):
        warnings.append(_if_grouped(sample, reader))
    if reader.fails_by_mode:
        modes = {text.casefold() for text in sample.texts(reader.column_map.roles["mode"])}
        warnings += [
            f"The mode {quoted(code.upper())} is taken as a way to fail. "
            f"If it marks units that have not, empty those cells."
            for code in sorted(modes & {"0", "s", "c"})
        ]
    return [warning for warning in warnings if warning]


def _ask_if_status(sample: Sample, reader: FileReader, index: int) -> None:
    """Ask about an unused column that looks like a status. Without a status, every unit would count as failed."""
    name, setting, values = reader.header[index], reader.settings.spell, set(sample.texts(index))
    all_failed = f"if every unit failed, add {setting('status', 'none')}"
    some_unfailed = sample.has_gaps(index) or any(map(means_running, values))
    if "mode" in hinted_roles(name) and some_unfailed and "mode" not in reader.column_map.roles:
        raise InputError(
            reader.label,
            f"no column is named as a status, but some rows name no failure in {quoted(name)}",
            f"If those units still run, add {setting('mode', name)}; {all_failed}",
        )
    if looks_like_status(values):
        raise InputError(
            reader.label,
            f"no column is named as a status, but {quoted(name)} holds {listed(sorted(values))}",
            f"If it is, add {setting('status', name or 'NAME')}; {all_failed}",
        )
    if usual_roles(name) & {"removed", "upper", "time"} and some_unfailed:
        raise InputError(
            reader.label,
            f"no column is named as a status, but {quoted(name)} is empty in some rows",
            f"If those units still run, add a column of statuses; {all_failed}",
        )


def _if_grouped(sample: Sample, reader: FileReader) -> str | None:
    """Warn of ascending ages beside whole numbers under uninformative names, which may be a life table."""
    counts = [reader.header[index] for index in reader.unused() if sample.holds_counts(index)]
    if not counts or not (np.diff(sample.numbers(reader.column_map.roles["time"])) > 0).all():
        return None
    failures, suspensions, *_ = *counts, "none"
    left = "all units failed" if len(counts) == 1 else f"{quoted(suspensions)} those that left unfailed"
    return (
        f"Each row is taken as one unit. If {quoted(failures)} counts the failures at each age, and {left}, "
        f"add {reader.settings.spell_all(failures=failures, suspensions=suspensions)}"
    )


def _other_reading(sample: Sample, reader: FileReader, layout: InputLayout, index: int) -> str | None:
    """A warning about an unused column that is named like a role, and holds numbers."""
    name, setting = reader.header[index], reader.settings.spell
    roles = {role for role in usual_roles(name) | hinted_roles(name) if _lacks(reader, role)}
    counts = parsed(name).words in _MAYBE_COUNTS and _lacks(reader, "count") and "count" in layout.may_have
    if layout.kind == "lives" and counts:
        return f"Each row is taken as one unit. If {quoted(name)} counts identical units, add {setting('count', name)}"
    named_like = roles & {"lower", "upper", "entry", "count", "failures", "suspensions"}
    if not named_like or not sample.is_numeric(index) or sample.largest(index) <= 1:
        return None
    unused = f"The column {quoted(name)} is not used."
    if "lower" in named_like and layout.name == "ages":
        return (
            f"{unused} If it is each unit's age at its last good inspection, add "
            f"{reader.settings.spell_all(lower=name, time=reader.column('time'))}; "
            f"if its age when observation began, add {setting('entry', name)}"
        )
    if named_like & usual_roles(name) or (layout.kind == "lives" and "suspensions" in named_like):
        role = min(named_like & usual_roles(name) or {"suspensions"})
        return (
            f"{unused} It is named like the {role}, which {layout.name} data does not have. "
            f"If that is right, {setting(role, 'none')} ends this warning; "
            "docs/reference/input.md shows the other layouts."
        )
    return None


def in_temperatures(sample: Sample, reader: FileReader) -> list[str]:
    """Check for temperatures that name no scale, and whose values would all be ordinary in kelvin."""
    warnings = []
    for covariate, index in zip(reader.settings.covariates, reader.column_map.covariates):
        name = reader.header[index]
        if covariate.transform != "arrhenius" or not sample.is_numeric(index):
            continue
        reader.facts["temperatures"] = f"in {scale_in(name) or CELSIUS}"
        if scale_in(name) is None and np.nanmin(sample.numbers(index)) > _SELDOM_CELSIUS:
            warnings.append(
                f"{quoted(name)} is taken as degrees Celsius, although all its values are above {_SELDOM_CELSIUS}. "
                f"Name its scale in the header: {quoted(f'{name} (K)')}, "
                f"{quoted(f'{name} (°F)')} or {quoted(f'{name} (°C)')}."
            )
    return warnings

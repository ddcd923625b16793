"""Warnings about what a file's headers suggest and its reading does not use."""

import numpy as np

from ...errors import quoted
from ...temperatures import CELSIUS, scale_in
from ..cells.reader import FileReader
from ..cells.sample import Sample
from ..layouts.base import InputLayout
from .usual_names import hinted_roles, usual_roles

_SELDOM_CELSIUS = 220


def in_unused_columns(sample: Sample, reader: FileReader, layout: InputLayout) -> list[str]:
    """Warn of columns of numbers that are named like a role which the layout does not have."""
    warnings, given = [], reader.column_map.roles.keys() | reader.settings.columns.keys()
    for index in reader.unused():
        name = reader.header[index]
        roles = usual_roles(name) & {"lower", "upper", "entry", "count", "failures"}
        roles |= hinted_roles(name) & ({"suspensions"} if layout.kind == "lives" else set())
        roles -= given | ({"lower"} if layout.name == "ages" else set())
        if roles and sample.is_numeric(index) and sample.largest(index) > 1:
            warnings.append(
                f"The column {quoted(name)} is not used, although it is named like the {min(roles)}. "
                f"If that is right, {reader.settings.spell(min(roles), 'none')} ends this warning; "
                "docs/reference/input.md shows the other layouts."
            )
    return warnings


def in_modes(sample: Sample, reader: FileReader) -> list[str]:
    if not reader.fails_by_mode:
        return []
    modes = {text.casefold() for text in sample.texts(reader.column_map.roles["mode"])}
    return [
        f"The mode {quoted(code.upper())} is taken as a way to fail. "
        "If it marks units that have not, empty those cells."
        for code in sorted(modes & {"0", "s", "c"})
    ]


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

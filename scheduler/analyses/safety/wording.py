"""A scenario's measures, intervals and rates in words."""

import pandas as pd

from ...presentation.wording import Row, figure

MEASURE_WORDS = {
    "average_per_hour": "average probability per hour",
    "occurrence_per_hour": "occurrences per hour",
    "unavailability": "unavailability",
    "peak": "peak probability",
}


def prefixed(row: Row, prefix: str) -> dict[str, float]:
    """The row's values in the columns that start with `prefix`, by the rest of their names."""
    values = {str(name): value for name, value in row.items() if str(name).startswith(prefix)}
    return {name.removeprefix(prefix): value for name, value in values.items() if pd.notna(value)}


def intervals(row: Row) -> str:
    """A scenario's intervals: "a = 200, b = 450 steps"."""
    offsets = {name: f" (offset {int(value):,})" for name, value in prefixed(row, "offset_").items()}
    steps = [
        f"{name} = {int(value):,}{offsets.get(name, '')}"
        for name, value in prefixed(row, "interval_").items()
    ]
    return ", ".join(steps) + " steps" if steps else "no checks"


def rates_used(row: Row) -> str:
    """The swept and the fitted inputs of a scenario, as words to follow the model's name."""
    rates = [f"{name} = {figure(value)}" for name, value in prefixed(row, "rate_").items() if name != "set"]
    others = [
        f"{key} {'of ' * (key != 'parameter')}{name} = {figure(value)}"
        for key in ("probability", "beta", "repair_hours", "parameter")
        for name, value in prefixed(row, f"{key}_").items()
    ]
    return (f" at rates {', '.join(rates)} per hour" if rates else "") + (
        f" with {', '.join(others)}" if others else ""
    )


def chance(share: float, assurance: float = float("nan")) -> str:
    """A share of the draws as a percentage. It never claims certainty, nor rounds across the `assurance`."""
    if share < 0.001:
        return "under 0.1%"
    if share > 0.999 and not share < assurance:
        return "over 99.9%"
    for digits in range(8):
        shown = round(share, digits + 2)
        if 0 < shown < 1 and (shown < assurance) == (share < assurance):
            break
    return f"{shown:.{digits}%}"


def assurance_of(scenario: Row) -> float:
    """The scenario's assurance, or NaN. Earlier releases stored no such column."""
    return float(scenario.get("assurance", float("nan")))

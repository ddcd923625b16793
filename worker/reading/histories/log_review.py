"""Checks the lives that were built from a log for signs that the log means something else."""

import numpy as np

from ....shared.arrays import Bools, Columns, runs
from ...errors import InputError, quoted
from ...messages.read_settings import ReadSettings
from ..cells.window import Window
from .positions import Positions
from .register import Register
from .row_audit import RowAudit

_ROWS_THAT_SHOW_A_PATTERN = 30
_AT_ONCE, _LONG_LIFE, _SUSPICIOUS_SHARE = 2, 60, 0.05  # days, days, and of the failures
_BY_CHANCE, _MOST_OF_THE_TIME = 0.001, 0.9


def warn_of_double_entries(lives: Columns, audit: RowAudit) -> None:
    days, failed = lives["ended"] - lives["started"], lives["failed"]
    at_once: Bools = failed & (days <= _AT_ONCE)
    if at_once.sum() > _SUSPICIOUS_SHARE * failed.sum() and np.median(days[~at_once]) > _LONG_LIFE:
        audit.warn(
            lives["id"][at_once],
            f"Failures within {_AT_ONCE} days of a replacement are taken as failures of the new part",
            "If they are the same event, give both rows one date.",
        )


def warn_of_long_silences(lives: Columns, window: Window, audit: RowAudit) -> None:
    """Warn of units whose failures all lie in so short a part of the observation that chance can hardly explain it."""
    failed = np.flatnonzero(lives["failed"])
    ids, ended = lives["id"][failed], lives["ended"][failed]
    units, is_new_date = runs(ids), np.diff(ended, prepend=np.nan) != 0
    share = (units.max(ended) - units.min(ended) + 1) / (window.end - window.start)
    dates = units.sum(is_new_date.astype(float))
    chance = dates * np.minimum(share, 1) ** (
        dates - 1
    )  # a bound on that of so short a range, at a steady rate
    audit.warn(
        ids[units.starts][(chance * units.count < _BY_CHANCE) & (share < _MOST_OF_THE_TIME)],
        "A unit's failures begin so late or end so early that it seems not to have been in service throughout, "
        "which makes its rate too low",
        "Give the dates on which each entered and left service as installed and removed under [assets].",
    )


def check_positions(lives: Columns, register: Register, positions: Positions, settings: ReadSettings) -> None:
    """Refuse a column that never varies within an asset, since it describes the asset and not a position on it."""
    worked = np.flatnonzero(lives["source_row"] != register.source_row[lives["id"]])
    assets = runs(lives["id"][worked])
    # An asset's first event gives it two of these lives.
    if assets.rows - 2 * assets.count < _ROWS_THAT_SHOW_A_PATTERN:
        return
    for name, codes in positions.codes.items():
        values = codes[lives["position"][worked]]
        varies = (assets.min(values) < assets.max(values)).any()
        _, uses = np.unique(values, return_counts=True)
        if not varies and uses.max() < 0.8 * len(values):
            raise InputError(
                settings.place("by" if name in settings.by else "position"),
                f"each asset's rows have only one value of {quoted(name)}, but as a column of [data] "
                "it would give every asset a part for each value",
                f"Make {quoted(name)} a column of the register, and name it only in by.",
            )

"""Checks the lives that were built from a log for signs that the log means something else.

Each check takes notes on every batch of lives, and then judges by the notes of all.
"""

import numpy as np

from ....shared.arrays import Columns, runs
from ...errors import InputError, quoted
from ...messages.read_settings import ReadSettings
from ..cells.sample import SAMPLE_ROWS
from ..cells.window import Window
from .base import as_notes
from .positions import Positions
from .register import Register
from .row_audit import RowAudit

_ROWS_THAT_SHOW_A_PATTERN = 30
_AT_ONCE, _LONG_LIFE, _SUSPICIOUS_SHARE = 2, 60, 0.05  # days, days, and of the failures
_BY_CHANCE, _MOST_OF_THE_TIME = 0.001, 0.9


def double_entry_notes(lives: Columns) -> Columns:
    days = lives["ended"] - lives["started"]
    at_once = lives["failed"] & (days <= _AT_ONCE)
    return as_notes(
        at_once=at_once.sum(),
        ids_at_once=np.unique(lives["id"][at_once]),
        long_less_short=2 * (days > _LONG_LIFE).sum() - (~at_once).sum(),
    )


def warn_of_double_entries(notes: Columns, audit: RowAudit) -> None:
    """Warn of many failures right after a replacement, where most other lives are long."""
    if (
        notes["at_once"].sum() > _SUSPICIOUS_SHARE * notes["failures"].sum()
        and notes["long_less_short"].sum() > 0
    ):
        audit.warn(
            notes["ids_at_once"],
            f"Failures within {_AT_ONCE} days of a replacement are taken as failures of the new part",
            "If they are the same event, give both rows one date.",
        )


def silence_notes(lives: Columns, window: Window) -> Columns:
    """For each id with failures: a bound on the chance that they lie so close together, at a steady rate."""
    failed = np.flatnonzero(lives["failed"])
    ids, ended = lives["id"][failed], lives["ended"][failed]
    units, is_new_date = runs(ids), np.diff(ended, prepend=np.nan) != 0
    share = (units.max(ended) - units.min(ended) + 1) / (window.end - window.start)
    dates = units.sum(is_new_date.astype(float))
    chance = np.where(share < _MOST_OF_THE_TIME, dates * np.minimum(share, 1) ** (dates - 1), 1)
    return as_notes(failed_ids=ids[units.starts], chance=chance)


def warn_of_long_silences(notes: Columns, audit: RowAudit) -> None:
    """Warn of units whose failures all lie in so short a part of the observation that chance can hardly explain it."""
    audit.warn(
        notes["failed_ids"][notes["chance"] * len(notes["chance"]) < _BY_CHANCE],
        "A unit's failures begin so late or end so early that it seems not to have been in service throughout, "
        "which makes its rate too low",
        "Give the dates on which each entered and left service as installed and removed under [assets].",
    )


def position_notes(lives: Columns, register: Register, positions: Positions) -> Columns:
    """Of the lives that a row of the log begins or ends. `sampled_units` are for `kind_questions`."""
    worked = np.flatnonzero(lives["source_row"] != register.source_row[lives["id"]])
    ids, position = lives["id"][worked], lives["position"][worked]
    assets, used, uses = runs(ids), *np.unique(position, return_counts=True)
    values = (codes[position] for codes in positions.codes.values())
    return as_notes(
        further_rows=assets.rows - 2 * assets.count,  # An asset's first event gives it two of these lives.
        positions=used,
        uses=uses,
        varying=np.flatnonzero([(assets.min(each) < assets.max(each)).any() for each in values]),
        sampled_units=np.unique(positions.unit(ids, position)[ids < SAMPLE_ROWS]),
    )


def check_positions(notes: Columns, positions: Positions, settings: ReadSettings) -> None:
    """Refuse a column that never varies within an asset, since it describes the asset and not a position on it."""
    if notes["further_rows"].sum() < _ROWS_THAT_SHOW_A_PATTERN:
        return
    for number, (name, codes) in enumerate(positions.codes.items()):
        uses = np.bincount(codes[notes["positions"]], notes["uses"])
        if number not in notes["varying"] and uses.max() < 0.8 * uses.sum():
            raise InputError(
                settings.place("by" if name in settings.by else "position"),
                f"each asset's rows have only one value of {quoted(name)}, but as a column of [data] "
                "it would give every asset a part for each value",
                f"Make {quoted(name)} a column of the register, and name it only in by.",
            )

"""A history's lives and spells as an engineer audits them: by population, and then by the name of the id."""

from typing import NamedTuple

import numpy as np

from ....shared.arrays import Array, Columns, Floats, Ints, Segments, Texts, stable_order
from ....shared.life.dated_lives import MILLISECONDS
from ..grouping.event_store import file_of, row_of
from .history import History
from .samples import OUTCOMES


class Listing(NamedTuple):
    """The rows of each population in turn. A column of `texts` is a code for each row, with the text of each code."""

    populations: Segments
    columns: Columns
    texts: dict[str, tuple[Ints, Texts | list[str]]]


def _times(days: Floats) -> Array:
    return (np.round(days * MILLISECONDS).astype(np.int64) * 1000).view("datetime64[us]")


def _listed(history: History, lives: Columns, groups: Ints) -> tuple[Listing, Ints]:
    """The columns that lives and spells share, for populations of these `groups`; and the row that each is from."""
    by_name = np.array(sorted(range(len(history.ids)), key=history.ids.__getitem__))
    order = Segments.of(lives["id"], len(history.ids)).take(by_name)[1]
    group = lives["group"][order]
    populations, rows = Segments.of(group, history.grouped.groups.count).take(groups)
    rows = order[stable_order(group)][rows]
    source_row = lives["source_row"][rows]
    columns: Columns = {"entry": lives["entry"][rows], "age": lives["age"][rows], "row": row_of(source_row)}
    columns |= {name: _times(lives[name][rows]) for name in ("started", "ended") if name in lives}
    texts: dict[str, tuple[Ints, Texts | list[str]]] = {
        "id": (lives["id"][rows], history.ids),
        "position": (lives["position"][rows], history.position_names),
        "file": (file_of(source_row), history.files),
    }
    return Listing(populations, columns, texts), rows


def listed_lives(history: History, groups: Ints, modes: Ints) -> Listing:
    """The columns of the table `lives`. A population is a group and a mode."""
    lives = history.lives
    listing, rows = _listed(history, lives, groups)
    failed = lives["failed"][rows]
    if "upper" in lives:
        listing.columns["age"] = np.where(failed, lives["upper"][rows], listing.columns["age"])
    if "mode" in lives:
        failed &= lives["mode"][rows] == listing.populations.spread(modes)
    listing.columns.update(failed=failed, running=lives["running"][rows])
    return listing


def listed_spells(history: History, groups: Ints) -> Listing:
    """The columns of the table `installations`."""
    spells = history.spells
    assert spells
    listing, rows = _listed(history, spells, groups)
    flags = [name for name in OUTCOMES if name in spells]
    outcome = np.select([spells[name][rows] for name in flags], list(range(len(flags))), len(flags))
    listing.texts["outcome"] = outcome, [*map(OUTCOMES.__getitem__, flags), "removal"]
    for role, labels in history.scans[0].texts.items():
        written = np.array([text or None for text in labels.spellings()[0]], dtype=object)
        listing.texts[role] = spells[role][rows], written
    return listing

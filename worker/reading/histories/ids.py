"""Joins ids that are written in more than one way, since a spreadsheet drops leading zeros and people add spaces."""

import numpy as np

from ....shared.arrays import Ints, Texts
from ...errors import counted, listed_sets
from ..cells.dictionaries import alike_ids
from .sections import Sections


def _told_apart(sections: Sections, codes: Ints, alike: Ints) -> Ints:
    """The sets of similar ids that are different units, because one file has two of them. A register alone decides."""
    event_stores = sections.event_stores
    code, file = event_stores.get("assets", event_stores["data"]).files_with(codes).T
    if "assets" in event_stores:
        file = np.zeros_like(file)
    pairs, spellings = np.unique(np.column_stack([alike[code], file]), axis=0, return_counts=True)
    return np.unique(pairs[spellings > 1, 0])


def join_ids(sections: Sections) -> tuple[Texts, list[str]]:
    """Give each unit's rows one id. Returns the name for each code, and warnings."""
    settings, warnings = sections.settings, []
    spellings, merged = sections.ids.spellings()
    names = np.array(spellings, dtype=object)
    alike = alike_ids(spellings)
    shared = np.flatnonzero(np.bincount(alike)[alike] > 1)
    apart = _told_apart(sections, shared, alike) if shared.size and settings.merge_groups else alike[shared]
    sets: dict[int, list[int]] = {}
    for code in shared.tolist():
        sets.setdefault(int(alike[code]), []).append(code)
    kept = [list(names[sets.pop(each)]) for each in np.unique(apart).tolist()]
    if kept:
        warnings.append(
            f"Kept {counted(len(kept), 'set')} of ids apart that differ only in case, spaces or leading zeros: "
            f"{listed_sets(kept)}. If they are one unit, write them alike."
        )
    if sets:
        joined = np.arange(len(names))
        for codes in sets.values():
            joined[codes] = codes[0]  # the register's, if it has one, since that is read first
            merged.append(list(names[codes]))
        for event_store in sections.event_stores.values():
            event_store.spill.renumber(joined)
    if merged:
        warnings.append(
            f"Took ids that differ only in case, spaces or leading zeros for the same: {listed_sets(merged)}. "
            f"To keep them apart, add {settings.spell('merge_groups', False)}"
        )
    return names, warnings

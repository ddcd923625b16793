"""The slots of a history: the combinations of `by` and `position` that its rows show. A unit is an id in a slot."""

from functools import cached_property

import numpy as np

from ....shared.arrays import Ints, Texts
from ...errors import counted, listed, quoted
from .sections import EVENT_KINDS, Sections


class Positions:
    """They are numbered in the order of their texts, so that the order of the rows does not show in the lives."""

    def __init__(self, sections: Sections) -> None:
        self._sections, columns = sections, sections.position_columns
        self._texts = {name: np.array(sections.labels[name].spellings()[0], dtype=object) for name in columns}
        shown = {}
        for section in ("data", "failure_log"):
            if scan := sections.scans.get(section):
                groups = scan.grouped.groups
                # With no columns there is one slot, which a column of zeros stands for.
                shown[section] = np.column_stack(
                    [*groups.parts()[: len(columns)], np.zeros(groups.count, int)]
                )
        every = np.concatenate(list(shown.values()))
        ranks = every.copy()
        for index, name in enumerate(columns):
            ranks[:, index] = np.argsort(np.argsort(self._texts[name]))[every[:, index]]
        _, first, position = np.unique(ranks, axis=0, return_index=True, return_inverse=True)
        self.count = len(first)
        self.codes: dict[str, Ints] = dict(zip(columns, every[first].T))  # each slot's label in each column
        self.of_group: dict[str, Ints] = dict(
            zip(shown, np.split(position.astype(np.int32), [len(shown["data"])]))
        )

    def texts(self, columns: list[str]) -> Texts:
        """Each slot's values in some of its columns."""
        if not columns:
            return np.full(self.count, None)
        values = zip(*(self._texts[name][self.codes[name]] for name in columns))
        return np.array(["/".join(each) for each in values], dtype=object)

    def unit(self, ids: Ints, positions: Ints) -> Ints:
        """A number for each pair, which ascends by id and then by slot."""
        return np.asarray(ids.astype(np.int64) * self.count + positions)

    @cached_property
    def physical(self) -> Ints:
        """A number that the slots share which differ only in `by`, and so between which a unit may move."""
        codes = [self.codes[name] for name in self._sections.position]
        return np.unique(np.column_stack([*codes, np.zeros(self.count, int)]), axis=0, return_inverse=True)[1]

    def warnings(self) -> list[str]:
        """About parts that have no name, or that only the failure log has: they may be some of the others."""
        logged, warnings = self.of_group.get("failure_log", np.zeros(0, int)), []
        for name, codes in self.codes.items():
            if self._sections.settings.history_kind in EVENT_KINDS and "" in self._texts[name][codes]:
                warnings.append(
                    f"Rows with an empty {quoted(name)} are taken to be about a part of its own, and renew no other. "
                    "Fill it in."
                )
            new = self._texts[name][np.setdiff1d(codes[logged], codes[self.of_group["data"]])]
            if new.size:
                warnings.append(
                    f"The failure log has {counted(len(new), 'value')} of {quoted(name)} that no row of [data] has, "
                    f"and each is taken as a part of its own: {listed(sorted(new))}. "
                    "If they are the same parts, write them alike."
                )
        return warnings

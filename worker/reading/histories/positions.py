"""The positions of a history: the combinations of `by` and `position` in its rows. A unit is an id at a position."""

from functools import cached_property

import numpy as np

from ....shared.arrays import Ints, Texts
from ...errors import counted, listed, quoted
from .sections import EVENT_KINDS, LOGS, Sections


class Positions:
    """The positions, numbered in the order of their texts so that the order of the rows does not affect the lives."""

    def __init__(self, sections: Sections) -> None:
        self._sections, columns = sections, sections.position_columns
        self._texts = {name: np.array(sections.labels[name].spellings()[0], dtype=object) for name in columns}
        shown = {}
        for section in LOGS:
            if scan := sections.scans.get(section):
                groups = scan.grouped.groups
                # With no columns there is one position, which a column of zeros stands for.
                shown[section] = np.column_stack(
                    [*groups.parts()[: len(columns)], np.zeros(groups.count, int)]
                )
        every = np.concatenate(list(shown.values()))
        ranks = every.copy()
        for index, name in enumerate(columns):
            ranks[:, index] = np.argsort(np.argsort(self._texts[name]))[every[:, index]]
        _, first, position = np.unique(ranks, axis=0, return_index=True, return_inverse=True)
        self.count = len(first)
        self.codes: dict[str, Ints] = dict(
            zip(columns, every[first].T)
        )  # each position's label in each column
        self.of_group: dict[str, Ints] = dict(
            zip(shown, np.split(position.astype(np.int32), [len(shown["data"])]))
        )

    def texts(self, columns: list[str]) -> Texts:
        """Each position's values in some of its columns."""
        if not columns:
            return np.full(self.count, None)
        values = zip(*(self._texts[name][self.codes[name]] for name in columns))
        return np.array(["/".join(each) for each in values], dtype=object)

    def unit(self, ids: Ints, positions: Ints) -> Ints:
        """A number for each pair of id and position, which ascends by id and then by position."""
        return np.asarray(ids.astype(np.int64) * self.count + positions)

    @cached_property
    def physical(self) -> Ints:
        """Each position's number if `by` is ignored. A unit may move between the positions that share one."""
        return self.numbered_by(self._sections.position)

    def numbered_by(self, columns: list[str]) -> Ints:
        """A number for each position, which those share that agree in these columns."""
        codes = [self.codes[name] for name in columns]
        return np.unique(np.column_stack([*codes, np.zeros(self.count, int)]), axis=0, return_inverse=True)[1]

    def warnings(self, in_use: Ints) -> list[str]:
        """Warn of positions `in_use` that have no name, or that only the failure log has.

        They may be the same as some of the others.
        """
        logged, warnings = self.of_group.get("failure_log", np.zeros(0, int)), []
        for name, codes in self.codes.items():
            if self._sections.settings.history_kind in EVENT_KINDS and "" in self._texts[name][codes[in_use]]:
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

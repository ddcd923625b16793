"""Joins the list of parts with the fleet's populations. Each row of the table `stock` is one or both."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....shared.arrays import Array, Bools, Floats, Ints, Texts, texts
from ....worker.errors import counted, quoted
from ....worker.reading import PART, Fleet, Key, PartsList, joined_names, matching_names
from ....worker.text import normalised
from ...store.frames import Values, coded
from ..fleet.stage import FleetStage


def naming_keys(fleet: Fleet) -> list[Key]:
    """The columns of `by`. A part needs a spare whichever mode it fails by."""
    return [key for key in fleet.naming_keys if not key.is_mode]


def _candidates(fleet: Fleet, parts: PartsList) -> Iterator[Texts]:
    """The names by which the list may mean each population, the most specific first."""
    keys, listed = naming_keys(fleet), [key.name for key in parts.keys]
    yield joined_names(keys) if keys else texts(len(fleet), "all")
    if not keys and len(parts.names) == 1:
        yield texts(len(fleet), parts.names[0])
    elif not (present := [key for key in keys if key.name in listed]):
        yield from (joined_names(keys[:length]) for length in range(len(keys) - 1, 0, -1))
    elif len(present) < len(keys):
        yield joined_names(present)


@dataclass(frozen=True)
class StockRows:
    """The rows, in the order of their `names`."""

    names: Texts
    listed: Ints  # each row's place in the list, or −1
    of_population: Ints  # each population's row
    respelled: list[
        tuple[str, str]
    ]  # the names in the list and in the records, where more than their case differs

    @classmethod
    def of(cls, parts: PartsList, fleet: Fleet | None) -> "StockRows":
        own = np.arange(len(parts.names))
        if fleet is None:
            return cls(parts.names, own, own[:0], [])
        place, listed_as, by_names = np.full(len(fleet), -1), parts.names.copy(), None
        for names in _candidates(fleet, parts):
            by_names = names if by_names is None else by_names
            found = matching_names(list(names), list(parts.names), merge=fleet.settings.merge_groups)
            is_exact = (found >= 0) & (parts.names[found] == names)
            # Another spelling counts only for a part that no population has spelled as the list does.
            found[(place >= 0) | (~is_exact & np.isin(found, np.append(found[is_exact], place)))] = -1
            listed_as[found[found >= 0]] = names[found >= 0]
            place = np.maximum(place, found)
        assert by_names is not None
        unlisted, number = np.unique(by_names[place < 0], return_inverse=True)
        place[place < 0] = len(own) + number
        names = np.append(listed_as, unlisted)
        order = np.array(sorted(range(len(names)), key=names.__getitem__))
        differs = zip(parts.names[listed_as != parts.names], listed_as[listed_as != parts.names])
        respelled = [pair for pair in differs if normalised(pair[0]) != normalised(pair[1])]
        return cls(names[order], np.where(order < len(own), order, -1), order.argsort()[place], respelled)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def has_records(self) -> Bools:
        return np.bincount(self.of_population, minlength=len(self)) > 0

    def summed(self, of_populations: Floats) -> Floats:
        """For each row, the sum over its populations. It is NaN without any."""
        # Adding in the order of the values makes the sums the same in whichever order the records stood.
        order = np.argsort(of_populations)
        return np.where(
            self.has_records, np.bincount(self.of_population[order], of_populations[order], len(self)), np.nan
        )

    def from_list(self, column: Array, otherwise: float | None = np.nan) -> Array:
        return np.append(column, np.array(otherwise))[self.listed]

    def keys(self, parts: PartsList, base: FleetStage | None) -> dict[str, Values]:
        """The columns that name each row. A column of `by` is null where the row's populations differ in it."""
        in_list = {key.name: self.from_list(key.values, None) for key in parts.keys}
        columns = {"population": self.names}
        for name, key in (
            zip(list(base.populations.keys(self.listed[:0]))[1:], base.fleet.keys) if base else ()
        ):
            codes, labels = pd.factorize(key.values, use_na_sentinel=False)
            least, most = np.full(len(self), len(labels)), np.full(len(self), -1)
            np.minimum.at(least, self.of_population, codes)
            np.maximum.at(most, self.of_population, codes)
            shared = np.where(least == most, labels[most], texts(1))
            if not key.is_mode:
                columns[name] = np.where(self.has_records, shared, in_list.get(key.name, texts(1)))
        if len(columns) == 1:
            columns[PART] = in_list[PART]
        return {name: coded(np.arange(len(self)), values) for name, values in columns.items()}

    def warnings(self, place: str) -> list[str]:
        if not self.respelled:
            return []
        first, more = self.respelled[0], len(self.respelled) - 1
        others = f", and likewise for {counted(more, 'more part')}" if more else ""
        return [f"{place}: took {quoted(first[0])} for the population {quoted(first[1])}{others}."]

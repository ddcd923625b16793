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


def _places(names: Texts, listed: Texts, taken: Ints, *, merge: bool) -> Ints:
    """Each name's place in the list, or −1. Another spelling counts only for a place that nothing else claims."""
    codes, distinct = pd.factorize(names)
    found = matching_names(list(distinct), list(listed), merge=merge).astype(np.int64)
    claims = np.bincount(np.append(found, np.unique(taken)) + 1)[found + 1]
    return np.where((listed[found] == distinct) | (claims == 1), found, -1)[codes]


def _shared(values: Texts, row: Ints, size: int) -> Texts:
    """For each of so many rows, the one of the `values` that all its populations have, or else None."""
    codes, labels = pd.factorize(values, use_na_sentinel=False)
    least, most = np.full(size, len(labels)), np.full(size, -1)
    np.minimum.at(least, row, codes)
    np.maximum.at(most, row, codes)
    return np.where(least == most, labels[most], texts(1))


@dataclass(frozen=True)
class StockRows:
    """The rows, in the order of their `names`."""

    names: Texts
    listed: Ints  # each row's place in the list, or −1
    of_population: Ints  # each population's row
    respelled: list[tuple[str, str]]  # names in the list and in the records that differ in more than case

    @classmethod
    def of(cls, parts: PartsList, fleet: Fleet | None) -> "StockRows":
        count = len(parts.names)
        if fleet is None:
            return cls(parts.names, np.arange(count), np.arange(0), [])
        place, spelled, candidates = (
            np.full(len(fleet), -1),
            parts.names.copy(),
            list(_candidates(fleet, parts)),
        )
        for names in candidates:
            rest = np.flatnonzero(place < 0)
            place[rest] = found = _places(names[rest], parts.names, place, merge=fleet.settings.merge_groups)
            spelled[found[found >= 0]] = names[rest[found >= 0]]
        unlisted, number = np.unique(candidates[0][place < 0], return_inverse=True)
        place[place < 0] = count + number
        names = np.append(spelled, unlisted)
        order = np.argsort(names, kind="stable")
        differs = zip(parts.names[spelled != parts.names], spelled[spelled != parts.names])
        respelled = [pair for pair in differs if normalised(pair[0]) != normalised(pair[1])]
        return cls(names[order], np.where(order < count, order, -1), order.argsort()[place], respelled)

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
        if base:
            _, *headings = base.populations.keys(np.arange(0))
            for name, key in zip(headings, base.fleet.keys):
                if not key.is_mode:
                    shared = _shared(key.values, self.of_population, len(self))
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

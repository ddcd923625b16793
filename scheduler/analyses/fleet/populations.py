"""Finds a fleet's populations by name, gives each its value of a setting, and makes tables of their rows."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ....shared.arrays import Columns, Floats, Ints, concat_rows
from ....worker.errors import InputError, nearest, quoted
from ....worker.messages.fleet import TableRows
from ....worker.reading import BLANK, Fleet, Key
from ....worker.runtime import return_freed_memory
from ....worker.text import normalised
from ...store.frames import Coded, Values, coded, frame
from ...store.schemas import Table

# A `by` column with one of these names gets the prefix group_ in every table. Any other gets it only in the tables
# where it clashes. These are the columns that every run of the first release had, so the list never changes.
_RESERVED = frozenset(
    """
    accrued_hazard adjusted_mtbf adjusted_mtbf_lower adjusted_mtbf_upper adjusted_rate adjusted_rate_lower
    adjusted_rate_upper age age_from age_to aicc b10 b10_lower b10_upper best distribution early_scale
    early_scale_lower early_scale_upper early_shape early_shape_lower early_shape_upper expected_failures exposure
    factor factor_lower factor_upper failures few_failures fit_p_value hazard location location_lower
    location_upper loglik mean median method misfit mtbf mtbf_lower mtbf_upper mu mu_lower mu_upper new_exposure
    new_failures p_value pattern point poor_fit population position previous_rate r_squared rate rate_lower
    rate_upper reason reliability reliability_lower reliability_upper run_id scale scale_lower scale_upper shape
    shape_lower shape_upper sigma sigma_lower sigma_upper status strategy unit units
    """.split()  # noqa: SIM905
)
_LONG = 50_000  # rows
Setting = float | tuple[float, ...]


def _without_trailing_zeros(name: str) -> str:
    return re.sub(r"(?<=\d)(?:\.0+|(\.\d*[1-9])0+)(?=/|$)", r"\1", name)


class Populations:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._origin, self._merged = fleet.settings.origin, fleet.settings.merge_groups

    @cached_property
    def _indices(self) -> dict[str, int]:
        exact = {name: index for index, name in enumerate(self._fleet.names)}
        return {normalised(name): index for name, index in exact.items()} | exact if self._merged else exact

    def index(self, name: str) -> int | None:
        if self._merged and name not in self._indices:
            name = normalised(name)
        return self._indices.get(name)

    def find(self, name: str, key: str = "") -> int:
        """The index of the population that the job's `key` names. It is an InputError if there is none."""
        index = self.index(name)
        if index is None:  # A database may give the label 10.0 as 10.
            index = self.index(_without_trailing_zeros(name))
        if index is None:
            cause = f"there is no population {quoted(name)}"
            raise InputError(self._origin.place(key), cause, nearest(name, self._fleet.names))
        return index

    def spelled(self, name: str, key: str) -> str:
        """The name of a population as the tables spell it, given its name in the job."""
        return str(self._fleet.names[self.find(name, key)])

    @cached_property
    def _beneath(self) -> dict[str, list[int]]:
        """The populations by each leading part of their names: "pump" has "pump/north" and "pump/south"."""
        found: dict[str, list[int]] = {}
        leading_keys = [key.values for key in self._fleet.naming_keys[:-1]]
        for index, values in enumerate(zip(*leading_keys)):
            for length in range(1, len(values) + 1):
                start = "/".join(text or BLANK for text in values[:length])
                found.setdefault(normalised(start), []).append(index)
        return found

    def each(self, setting: Setting | Mapping[str, Setting] | None, key: str, width: int = 1) -> Floats:
        """A setting for each population, (width, populations), from one value or a table; NaN where none is given."""
        result = np.full((len(self._fleet), width), np.nan)
        if setting is None:
            return result.T
        table = dict(setting) if isinstance(setting, Mapping) else {"*": setting}
        result[:] = table.pop("*", np.nan)
        # The more specific a name, the later it is applied.
        for name in sorted(table, key=lambda name: (self.index(name) is not None, len(name))):
            starts = normalised(name), _without_trailing_zeros(normalised(name))
            if self.index(name) is None and (known := [each for each in starts if each in self._beneath]):
                result[self._beneath[known[0]]] = table[name]
            else:
                result[self.find(name, f"{key}.{name}")] = table[name]
        return result.T

    @cached_property
    def _key_columns(self) -> dict[str, Coded]:
        """The columns that say which population a row is about. A `by` column must not take another's name."""
        fleet = self._fleet
        columns = {"population": fleet.names}
        taken = {*_RESERVED} | {key.name for key in fleet.keys if key.is_mode}
        for key in fleet.keys:
            name = key.name
            while name.casefold() in taken and not key.is_mode:  # SQL ignores case.
                name = f"group_{name}"
            taken.add(name.casefold())
            columns[name] = key.values
        return {name: coded(np.arange(len(fleet)), labels) for name, labels in columns.items()}

    def frame(self, table: Table, run_id: str, parts: Sequence[TableRows]) -> pd.DataFrame:
        population_index, columns = self.by_name(parts)
        return frame(table, run_id, columns, self.keys(population_index))

    def by_name(self, parts: Sequence[TableRows]) -> tuple[Ints, Columns]:
        """Join the rows of all `parts`, sorted by the names of their populations.

        The `parts` are emptied to save memory.
        """
        population_index = np.concatenate(
            [np.zeros(0, dtype=np.int32), *(part.population_index for part in parts)]
        )
        order = np.argsort(self._fleet.rank[population_index], kind="stable")
        population_index, columns = population_index[order], {}
        for name in dict.fromkeys(name for part in parts for name in part.columns):
            of_parts = [{name: part.columns.pop(name)} if name in part.columns else {} for part in parts]
            columns[name] = concat_rows(
                [{"": part.population_index} | each for part, each in zip(parts, of_parts)]
            )[name][order]
            if len(population_index) > _LONG:
                return_freed_memory()
        return population_index, columns

    def keys(self, population_index: Ints, only: Sequence[Key] | None = None) -> dict[str, Values]:
        """The columns that name each row's population, given its `population_index` in the fleet."""
        columns = zip(self._key_columns.items(), [None, *self._fleet.keys])
        return {
            name: values[population_index]
            for (name, values), key in columns
            if only is None or any(key is each for each in only)
        }

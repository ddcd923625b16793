"""The draws of the chances that a tree's events have at the end of the mission."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ....shared.arrays import Floats
from ....shared.safety.common_causes import event_shares
from ..models.distribution_keys import MOST_OUTSIDE
from ..models.model import Origin
from .deviates import Deviates, Value
from .elements import Element


class Chance(NamedTuple):
    """A probability, and the expression that gives it."""

    value: Value
    element: Element

    @classmethod
    def checked(cls, value: Value, element: Element) -> "Chance":
        if not 0 <= value.number <= 1:
            raise element.refuse(f"this should be a probability from 0 to 1, not {value.number:g}")
        return cls(value, element)


class Group(NamedTuple):
    model: str
    factors: list[Chance]
    size: int


class TreeChances:
    """The chance of each of a tree's `components`, and the group of each that is in one."""

    def __init__(self, deviates: Deviates) -> None:
        self._deviates = deviates
        self.components: dict[str, Chance] = {}
        self.groups: dict[str, Group] = {}

    def _of(self, origins: Sequence[Origin]) -> list[Chance]:
        sources = dict.fromkeys(each.source for each in origins)
        factors = (each for name in sources if name in self.groups for each in self.groups[name].factors)
        return list(dict.fromkeys([*(self.components[name] for name in sources), *factors]))

    def deviates(self, origins: Sequence[Origin]) -> set[str]:
        """The names of the deviates on which these events depend."""
        return self._deviates.behind(each.value for each in self._of(origins))

    def drawn(self, origins: Sequence[Origin], points: Mapping[str, Floats]) -> Floats:
        """The events' chances (draws, events), where each deviate is drawn at its `points`."""
        chances, found = self._of(origins), dict[Element, Floats]()
        for (value, element), draws in zip(
            chances, self._deviates.drawn([each.value for each in chances], points)
        ):
            if (outside := 1 - np.mean((draws >= 0) & (draws <= 1))) > MOST_OUTSIDE:
                raise element.refuse(
                    f"{outside:.1%} of this expression's weight is on a probability above 1 or below 0",
                    "Narrow its deviates, or use a <beta-deviate>, which stays within that range.",
                )
            found[element] = np.where(np.isnan(draws), value.number, np.clip(draws, 0, 1))
        result = np.empty((len(origins), len(next(iter(points.values())))))
        for row, origin in zip(result, origins):
            row[:] = found[self.components[origin.source].element]
            if group := self.groups.get(origin.source):
                factors = np.array(np.broadcast_arrays(*(found[each.element] for each in group.factors)))
                row *= event_shares(group.model, factors, group.size)[len(origin.members) - 1]
        return result.T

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

    def in_range(self, draws: Floats) -> Floats:
        """Its draws, where only a few need to be cut off at 0 and 1. One that is NaN takes the point value."""
        if (outside := 1 - np.mean((draws >= 0) & (draws <= 1))) > MOST_OUTSIDE:
            raise self.element.refuse(
                f"{outside:.1%} of this expression's weight is on a probability above 1 or below 0",
                "Narrow its deviates, or use a <beta-deviate>, which stays within that range.",
            )
        return np.where(np.isnan(draws), self.value.number, np.clip(draws, 0, 1))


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

    def _of(self, origins: Sequence[Origin]) -> dict[str, list[Chance]]:
        """For each component behind these events: its chance, and then any factors of its group."""
        return {
            name: [self.components[name], *(self.groups[name].factors if name in self.groups else ())]
            for name in (each.source for each in origins)
        }

    def deviates(self, origins: Sequence[Origin]) -> set[str]:
        """The names of the deviates on which these events depend."""
        return self._deviates.behind(each.value for own in self._of(origins).values() for each in own)

    def drawn(self, origins: Sequence[Origin], points: Mapping[str, Floats]) -> Floats:
        """The events' chances (draws, events), where each deviate is drawn at its `points`."""
        chances = self._of(origins)
        draws = iter(self._deviates.drawn([each.value for own in chances.values() for each in own], points))
        found = {name: [each.in_range(next(draws)) for each in own] for name, own in chances.items()}
        result = np.empty((len(origins), len(next(iter(points.values())))))
        for row, origin in zip(result, origins):
            row[:], *factors = found[origin.source]
            if group := self.groups.get(origin.source):
                shares = event_shares(group.model, np.array(np.broadcast_arrays(*factors)), group.size)
                row *= shares[len(origin.members) - 1]
        return result.T

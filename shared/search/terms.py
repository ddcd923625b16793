"""A lower bound on a condition's risk, as a sum over some of its cut sets that counts no state twice.

Cut set i adds the chance that it is complete, that no earlier one is, and that the condition does hold. The first
is a product, averaged exactly over the life. The others are bounded by a `share` that holds for every schedule.
Nothing here supposes that a longer interval is worse.
"""

import numpy as np
import scipy

from ..arrays import Floats, Ints
from ..systems.bdd import Diagram

_CELLS = 2**21

CutSet = tuple[int, ...]


def _members(sets: list[CutSet], events: int) -> "scipy.sparse.csr_array":
    columns = np.array([event for each in sets for event in each], dtype=np.int64)
    starts = np.cumsum([0, *map(len, sets)])
    return scipy.sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(sets), events))


def _first_of_all(sets: list[CutSet], highest: Floats) -> Floats:
    """The least chance, given each cut set, that no earlier one is complete: (sets, moments), as `highest` has them.

    The absences of cut sets are positively correlated (Harris, 1960), so the product of their chances is below it.
    """
    members, logs = _members(sets, len(highest)), np.log(np.clip(highest, 1e-30, 1))
    whole, result = members @ logs, np.ones((len(sets), logs.shape[1]))
    height = max(1, min(256, _CELLS // 8 // max(result.size, 1)))
    for start in range(0, len(sets), height):
        end = min(start + height, len(sets))
        of_sets = members[start:end].toarray().T[..., None] * logs[:, None]
        # (earlier, own, moments)
        given = (members[:end] @ of_sets.reshape(len(logs), -1)).reshape(end, *of_sets.shape[1:])
        rest = np.exp(np.minimum(whole[:end, None] - given, 0))
        rest[start:] *= np.triu(np.ones((end - start,) * 2), 1)[..., None]
        result[start:end] = (1 - rest).prod(axis=0)
    return result


def _given(
    diagram: Diagram, sets: list[CutSet], lowest: Floats, highest: Floats, absent: Ints | None = None
) -> Floats:
    """The least and the most chance of the condition, given each cut set but for its `absent` event: (2, sets)."""
    members = _members(sets, len(highest))
    parts: list[Floats] = [np.zeros((2, 0))]
    width = max(1, _CELLS // len(highest))
    for start in range(0, len(sets), width):
        ends = np.where(
            members[start : start + width].toarray().T, 1.0, np.array([lowest, highest])[..., None]
        )
        if absent is not None:
            ends[:, absent[start : start + width], np.arange(ends.shape[-1])] = 0
        parts.append(diagram.extremes(ends))
    return np.concatenate(parts, axis=1)


def shares(diagram: Diagram, sets: list[CutSet], lowest: Floats, highest: Floats, usual: Floats) -> Floats:
    """The share of each cut set's own chance that surely adds to the condition's.

    Each event's chance lies from `lowest` to `highest` (events, moments). Any order of the sets is sound. The bound
    is tightest if those come first that can rise least above the `usual` chances.
    """
    peaks = highest.max(axis=1)
    rises = _members(sets, len(peaks)) @ np.log(np.maximum(peaks, 1e-30) / np.maximum(usual, 1e-30))
    order = np.argsort(rises, kind="stable")
    result = _first_of_all([sets[each] for each in order], highest)[np.argsort(order)]
    if not diagram.monotone or diagram.flipped:
        result -= 1 - _given(diagram, sets, lowest, peaks)[0, :, None]
    return np.asarray(np.maximum(result, 0))


def entry_shares(
    diagram: Diagram, sets: list[CutSet], lowest: Floats, highest: Floats, usual: Floats
) -> tuple[list[CutSet], Floats]:
    """As `shares`, for entries into the condition.

    Each cut set is listed once for each of its events, put first as the one that completes it. That is an entry only
    if the condition did not hold already.
    """
    turned = [each[index:] + each[:index] for each in sets for index in range(len(each))]
    result = np.repeat(shares(diagram, sets, lowest, highest, usual), [len(each) for each in sets], axis=0)
    last = np.array([each[0] for each in turned], dtype=np.int64)
    return turned, np.maximum(
        result - _given(diagram, turned, lowest, highest.max(axis=1), last)[1, :, None], 0
    )

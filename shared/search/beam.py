"""Beam search: lists the schedules below a cost that a relaxation admits, choosing the checks one after another."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, new_lows
from .mini_buckets import MiniBuckets
from .relaxation import Relaxation, Scope

_CELLS = 2**23  # in an array of partial schedules, or of their next options


@dataclass(frozen=True)
class Leaves:
    """Complete schedules, cheapest first. Any other schedule that the relaxation admits costs `rest` or more."""

    schedules: Ints
    costs: Floats
    sums: Floats  # (rows, schedules)
    rest: float
    work: float


def _unbeaten(costs: Floats, risks: Floats) -> Bools:
    order = np.lexsort((risks, costs))
    kept = np.empty(len(order), dtype=bool)
    kept[order] = new_lows(risks[order])
    return kept


class _Beam:
    """Partial schedules, each with a lower bound `floor` on the cost of any completion that the relaxation admits."""

    def __init__(self, relaxation: Relaxation, buckets: MiniBuckets, cutoff: float) -> None:
        self._relaxation, self._buckets, self._cutoff = relaxation, buckets, cutoff
        self.picks, self.floors = np.zeros((0, 1), dtype=np.int32), np.array([buckets.bound])
        # The cost and then each row: exact for the modules that are chosen, and the least for the others.
        self.totals = np.zeros((1 + len(relaxation.room), 1))
        self.totals[0] = relaxation.base
        self._tables: list[list[tuple[Scope, int, Floats]]] = [[] for _ in buckets.order]
        costs = [((check,), -1, of_check) for check, of_check in enumerate(relaxation.costs)]
        for scope, row, table in (*costs, *relaxation.each_table()):
            self.totals[1 + row] += table.min()
            if scope:
                self._tables[buckets.modules[buckets.rank[scope[0]]]].append((scope, 1 + row, table))
        self.rest, self.work = cutoff, 0.0

    def _keep(self, which: Ints | Bools) -> None:
        self.picks, self.floors, self.totals = self.picks[:, which], self.floors[which], self.totals[:, which]

    def extend(self, index: int, width: int) -> None:
        bucket, picks = self._buckets.each[index], self.picks
        floors = self.floors.copy()
        for scope, table in bucket.counted:
            floors -= table[tuple(picks[each] for each in scope)]
        floors = np.repeat(floors[:, None], self._buckets.sizes[index], axis=1)
        for scope, table in bucket.parts:
            floors += table[tuple(picks[each] for each in scope[:-1])]
        kept = np.flatnonzero(floors.ravel() < self._cutoff)
        if len(kept) > width:
            kept = kept[np.argpartition(floors.ravel()[kept], width)]
            self.rest, kept = min(self.rest, float(floors.ravel()[kept[width]])), np.sort(kept[:width])
        parents, options = np.divmod(kept, floors.shape[1])
        self.picks = np.concatenate([picks.take(parents, axis=1), options[None].astype(np.int32)])
        self.floors, self.totals = floors.ravel()[kept], self.totals[:, parents]
        self.work += (10 + 0.008 * floors.size) * (2 + len(bucket.parts)) + 0.003 * self.picks.size

    def close(self, module: int, *, fronts: bool) -> None:
        for scope, row, table in self._tables[module]:
            self.totals[row] += (
                table[tuple(self.picks[self._buckets.rank[each]] for each in scope)] - table.min()
            )
        self.work += len(self._tables[module]) * (10 + 0.02 * len(self.floors))
        fits = (self.totals[1:] <= self._relaxation.room[:, None]).all(axis=0)
        self._keep(fits & (self.totals[0] < self._cutoff))
        if fronts:
            self._keep(_unbeaten(*self.totals))


def leaves(
    relaxation: Relaxation, buckets: MiniBuckets, cutoff: float, width: int, *, fronts: bool = False
) -> Leaves:
    """Run the beam search. At each check, the `width` partial schedules with the lowest floors are kept.

    With `fronts`, which needs a single row, only the cost–risk front of the modules so far goes on. That lists far
    fewer, and among them the cheapest of all.
    """
    beam, modules = _Beam(relaxation, buckets, cutoff), buckets.modules.tolist()
    width = max(1, min(width, _CELLS // max(len(modules), *buckets.sizes)))
    for index, module in enumerate(modules):
        beam.extend(index, width)
        if modules[index + 1 : index + 2] != [module]:
            beam.close(module, fronts=fronts)
    order = np.lexsort((beam.floors, beam.totals[0]))
    costs, sums = beam.totals[0, order], beam.totals[1:, order]
    rest = min(beam.rest, costs[0]) if fronts and len(costs) else beam.rest
    return Leaves(
        relaxation.schedules(beam.picks[buckets.rank][:, order]), costs, sums, float(rest), beam.work
    )

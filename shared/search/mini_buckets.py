"""Mini-bucket elimination: a lower bound on what the remaining checks add to a priced sum, given those chosen.

Checks are eliminated one by one from the last. Where that would make too large a table, its parts are minimised in
several groups, which can only lower the result (mini-buckets: Dechter and Rish, 2003).
"""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy

from ..arrays import Floats, Ints
from .lagrangian import Priced
from .relaxation import Scope, widened

_FEW_CHECKS = 150  # Up to here, counting the links that each elimination adds is quick.

Part = tuple[Scope, Floats]


def _order(priced: Priced, weights: Floats) -> tuple[Ints, Ints]:
    """The checks in the order of choosing, and their modules: sets that share no table with the rest."""
    count = len(weights)
    linked = np.zeros((count, count), dtype=np.float32)
    for scope, _ in priced.parts[count:]:
        linked[np.ix_(scope, scope)] = 1
    module = scipy.sparse.csgraph.connected_components(linked, directed=False)[1]
    logs = np.log([len(each) for each in priced.leanings])
    left = np.ones(count, dtype=bool)
    turns = np.zeros(count)
    for turn in range(count):
        np.fill_diagonal(linked, 0)
        degree = linked.sum(axis=1)
        added = (
            degree * (degree - 1) - ((linked @ linked) * linked).sum(axis=1)
            if count <= _FEW_CHECKS
            else degree
        )
        check = np.lexsort((weights, linked @ logs, added, ~left))[0]
        near = np.flatnonzero(linked[check])
        linked[np.ix_(near, near)] = 1
        linked[check] = linked[:, check] = 0
        left[check], turns[check] = False, turn
    order = np.lexsort((-turns, module, -np.bincount(module, weights)[module]))
    return order, module[order]


@dataclass
class MiniBucket:
    """The parts whose last check is this one, and the lower bounds on them that earlier checks already count."""

    parts: list[Part] = field(default_factory=list)
    counted: list[Part] = field(default_factory=list)


class MiniBuckets:
    """The buckets of all checks.

    A check is named by its index in `order`, and a table has at most about `largest` entries.
    """

    def __init__(self, priced: Priced, weights: Floats, largest: int) -> None:
        self.order, self.modules = _order(priced, weights)
        self.rank = np.argsort(self.order)
        self.sizes = [len(priced.leanings[check]) for check in self.order]
        self.each = [MiniBucket() for _ in self.order]
        self.bound, self.work = priced.constant, 40.0 * len(priced.parts) + 150 * len(self.order)
        for scope, table in priced.parts:
            indices = self.rank[list(scope)]
            self.each[indices.max()].parts.append(
                (tuple(sorted(indices.tolist())), table.transpose(indices.argsort()))
            )
        for bucket in reversed(self.each):
            bucket.counted = self._eliminated(self._grouped(bucket.parts, largest))
            for scope, table in bucket.counted:
                if scope:
                    self.each[scope[-1]].parts.append((scope, table))
                else:
                    self.bound += float(table)

    def _size(self, checks: set[int]) -> int:
        return math.prod([self.sizes[each] for each in checks])

    def _grouped(self, parts: list[Part], largest: int) -> list[list[Part]]:
        """Group the parts. Each joins the group that it enlarges least, beginning with the most uneven part."""
        groups: list[list[Part]] = []
        checks, sizes = list[set[int]](), list[int]()  # of each group
        for part in sorted(parts, key=lambda each: -float(each[1].mean() - each[1].min())):
            part_scope = set(part[0])
            growths = [
                (growth, number)
                for number, size in enumerate(sizes)
                if (growth := self._size(part_scope - checks[number])) * size <= max(largest, size)
            ]
            if not growths:
                groups.append([])
                checks.append(set())
                sizes.append(1)
            number = min(growths)[1] if growths else -1
            groups[number].append(part)
            checks[number] |= part_scope
            sizes[number] = self._size(checks[number])
            self.work += len(groups)
        return groups

    def _sum(self, parts: list[Part]) -> Part:
        scope, total = tuple(sorted({check for part_scope, _ in parts for check in part_scope})), np.zeros(())
        for part_scope, table in sorted(parts, key=lambda each: each[1].size):
            total = total + widened(table, part_scope, scope)
            self.work += 5 + 0.005 * total.size
        return scope, total

    def _eliminated(self, groups: list[list[Part]]) -> list[Part]:
        """Each group's least sum over the last check. They first agree on what the checks that all share cost."""
        sums = [self._sum(each) for each in groups]
        if len(sums) > 1:
            common = tuple(sorted(set.intersection(*(set(scope) for scope, _ in sums))))
            least = []
            for scope, table in sums:
                shared = [scope.index(check) for check in common]
                turned = np.moveaxis(table, shared, range(len(shared)))
                least.append(turned.reshape(*turned.shape[: len(shared)], -1).min(axis=-1))
            mean = np.mean(least, axis=0)
            for (scope, table), group_least in zip(sums, least):
                table += widened(mean - group_least, common, scope)
        self.work += 0.015 * sum(table.size for _, table in sums)
        return [(scope[:-1], np.minimum.reduce(list(np.moveaxis(table, -1, 0)))) for scope, table in sums]

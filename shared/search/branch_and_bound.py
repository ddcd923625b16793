"""Branch and bound: the schedules are split into regions, until none can hold a better one than the best."""

import heapq
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from .beam import Leaves, leaves
from .bounds import Bounds
from .incumbents import TIE, Incumbents
from .lagrangian import Priced, priced
from .mini_buckets import MiniBuckets
from .relaxation import Relaxation
from .terms import CutSet
from .visits import VisitCalendar, including

_SHRUNK = 0.8  # A region left with less than this share of its options is worth new tables.
_LARGEST, _WIDTH = 2**18, 30_000


@dataclass(frozen=True)
class Region:
    """The schedules of `allowed` options that have a visit wherever one of the `paid` options is due.

    Any of them that complies, and is better than the best known, costs `bound` or more.
    """

    allowed: Bools
    paid: Ints
    bound: float

    def __lt__(self, other: "Region") -> bool:
        return self.bound < other.bound


class _Explorer:
    def __init__(self, incumbents: Incumbents, cut_sets: list[list[CutSet]], hull: Bools) -> None:
        self._trials, self._problem, self._cut_sets = incumbents, incumbents.problem, cut_sets
        self._bounds = Bounds(incumbents, cut_sets, hull)

    def _affordable(self, region: Region) -> tuple[Region, VisitCalendar]:
        """The region without the options that cost too much by themselves."""
        problem, checks = self._problem, self._problem.checks
        alone = checks.spread(checks.sum(region.allowed.astype(np.int64)) == 1) & region.allowed
        calendar = VisitCalendar(problem, np.append(region.paid, np.flatnonzero(alone)))
        costs = np.where(region.allowed, problem.option_costs, np.inf)
        least = checks.min(costs)
        floors = calendar.cost + least.sum() + costs - checks.spread(least) + calendar.extra
        bound = max(region.bound, float(checks.min(floors).max()))
        return replace(region, allowed=floors < self._trials.cutoff, bound=bound), calendar

    def _relaxation(self, region: Region, calendar: VisitCalendar) -> Relaxation:
        bounds = self._bounds
        if (region.allowed & ~bounds.hull).any() or (
            not bounds.whole and (region.allowed != bounds.hull).any()
        ):
            self._bounds = Bounds(self._trials, self._cut_sets, region.allowed)
        return self._bounds.relaxation(region.allowed, calendar.cost)

    def _only(self, region: Region, relaxation: Relaxation) -> Region:
        allowed = np.zeros(len(region.allowed), dtype=bool)
        allowed[np.concatenate(relaxation.domains)] = True
        return replace(region, allowed=allowed)

    def step(self, region: Region) -> list[Region]:
        """Do some work on a region, and give the parts of it that may still hold a better schedule."""
        incumbents, before = self._trials, region.allowed.sum()
        incumbents.work += 2000
        region, calendar = self._affordable(region)
        if region.bound >= incumbents.cutoff:
            return []
        relaxation = self._relaxation(region, calendar)
        kept = relaxation.possible()
        if not all(each.any() for each in kept):
            return []
        relaxation = relaxation.narrowed(kept)
        if sum(map(len, relaxation.domains)) < _SHRUNK * before:
            return [self._only(region, relaxation)]
        prices = priced(relaxation, incumbents.cutoff)
        incumbents.work += prices.work
        region = replace(region, bound=max(region.bound, prices.bound()))
        domains = relaxation.domains
        kept = [
            floors + calendar.extra[of_check] < incumbents.cutoff
            for floors, of_check in zip(prices.floors(), domains)
        ]
        if region.bound >= incumbents.cutoff or not all(each.any() for each in kept):
            return []
        relaxation, prices = relaxation.narrowed(kept), prices.narrowed(kept)
        region = self._only(region, relaxation)
        favourite = relaxation.schedules(prices.favourite())[:, 0]
        self._bounds.watch(favourite)
        if region.allowed.sum() < _SHRUNK * before:
            return [region]
        unpaid = favourite[calendar.extra[favourite].argmax()]
        if calendar.extra[unpaid] > 0.1 * (incumbents.cutoff - region.bound):
            return self._by_visits(region, int(unpaid))
        weights = np.array([costs @ of_check for costs, of_check in zip(relaxation.costs, prices.leanings)])
        buckets = MiniBuckets(prices, weights, _LARGEST)
        incumbents.work += buckets.work
        modular = len(relaxation.room) == 1 and len(set(buckets.modules)) > 1
        for fronts in (True, False) if modular else (False,):
            found = leaves(relaxation, buckets, incumbents.cutoff, _WIDTH, fronts=fronts)
            incumbents.work += found.work
            region = replace(region, bound=max(region.bound, self._tried(found, region.bound)))
            if region.bound >= incumbents.cutoff:
                return []
        return self._by_options(region, relaxation, prices, weights)

    def _tried(self, found: Leaves, bound: float) -> float:
        """Compute the leaves that are worth it, and give the bound that follows."""
        incumbents, done = self._trials, 0
        if len(found.costs):
            self._bounds.watch(found.schedules[:, 0])
        exact = not (self._problem.choices.visit_cost and len(found.costs))
        if exact:
            done = int(np.searchsorted(found.costs, bound * (1 - TIE)))
        for first in (True, False):  # A few to lower the cutoff, and then those that can raise the bound.
            end = int(
                np.searchsorted(
                    found.costs, incumbents.cutoff if first else min(incumbents.cutoff, found.rest)
                )
            )
            if done < end:
                batch = found.schedules[:, done:end]
                batch = batch[
                    :, : incumbents.affordable(batch[:, :8] if first else batch, incumbents.budget / 4)
                ]
                done += batch.shape[1]
                if not exact:
                    costs = self._problem.costs(batch)
                    incumbents.work += self._problem.work(batch[:, :1])[0] + 10 * len(costs)
                    batch = batch[:, (costs >= bound * (1 - TIE)) & (costs < incumbents.cutoff)]
                incumbents.run(batch)
        return min(found.rest, float(found.costs[done])) if done < len(found.costs) else found.rest

    def _by_visits(self, region: Region, option: int) -> list[Region]:
        """Branch on visits: either there is one whenever this option is due, or no check is due that often."""
        without = replace(region, allowed=region.allowed & ~including(self._problem, option))
        return [replace(region, paid=np.append(region.paid, option)), without]

    def _by_options(
        self, region: Region, relaxation: Relaxation, prices: Priced, weights: Floats
    ) -> list[Region]:
        """Branch on the options of one check: the one that costs most and is least decided."""
        weights = weights + 0.1 * self._trials.cutoff / len(weights)
        scores = [
            weight * (1.05 - of_check.max()) if len(of_check) > 1 else -1
            for weight, of_check in zip(weights, prices.leanings)
        ]
        check = int(np.argmax(scores))
        domain, leaning = relaxation.domains[check], prices.leanings[check]
        if len(domain) == 1:
            return [region]
        shares = np.cumsum(leaning + 0.1 / len(domain))
        cut = 1 + int(np.abs(shares[:-1] - shares[-1] / 2).argmin())
        options = np.arange(len(region.allowed))
        return [
            replace(region, allowed=region.allowed & ~np.isin(options, each))
            for each in np.split(domain, [cut])
        ]


def explored(incumbents: Incumbents, cut_sets: list[list[CutSet]], regions: list[Region]) -> list[Region]:
    """Work on the regions, lowest bound first, until the budget is spent. Returns those that are still open."""
    explorer = _Explorer(incumbents, cut_sets, np.any([each.allowed for each in regions], axis=0))
    incumbents.budget += incumbents.work  # Sampling a long life may take more than all of it.
    waiting = sorted(regions)
    while waiting and incumbents.left > 0:
        for region in explorer.step(heapq.heappop(waiting)):
            if incumbents.problem.checks.sum(region.allowed.astype(np.int64)).all():
                heapq.heappush(waiting, region)
    return [each for each in waiting if each.bound < incumbents.cutoff]

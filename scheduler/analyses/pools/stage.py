"""Forms a fleet's pools, sends the two rounds of tasks that fit them, and passes the result on to the batches."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from msgspec import structs

from ....shared.arrays import Bools, Columns, Floats, Ints, Segments, Texts, run_starts, texts
from ....shared.pooling.estimates import draws_for
from ....shared.pooling.priors import PriorRanges
from ....shared.pooling.rates import Rates
from ....shared.pooling.reduced_likelihood import ReducedLikelihood
from ....worker.errors import InputError, counted, listed, quoted
from ....worker.messages.fleet import FleetTask, PriorInformation
from ....worker.reading import Key, joined_names
from ....worker.tasks.pools import (
    AT_ODDS,
    OTHER_MODEL,
    PoolAnswer,
    PooledRequest,
    PoolTask,
    Reduced,
    ReduceTask,
)
from ....worker.text import normalised
from ...execution.dispatch import Assignment, Round, assign
from ...jobs.fit import ALL
from ...presentation.wording import about
from ...store.frames import Frames, coded, frame
from ..base import Context
from ..fleet.batches import Effort
from ..fleet.stage import FleetStage, PopulationStage
from .schemas import POOLED, POOLS
from .sentences import informed_rows
from .settings import PoolKeys, PoolSettings

MOST_MEMBERS = 200_000
_MEMBERS_IN_A_TASK = 1000


class PoolStage(PopulationStage):
    """`pool` has each population's pool. In their `order`, the populations are grouped by pool as `members`."""

    def __init__(self, base: FleetStage, fit: PoolKeys) -> None:
        super().__init__(base)
        fleet = self.fleet
        self.schemas = (POOLED, POOLS) if fit.pool else (POOLED,)
        self._origin, self.has_pool = fleet.settings.origin, bool(fit.pool)
        self._priors = self._checked_priors(fit)
        self._keys = [self._key(name) for name in fit.pool if name != ALL]
        each = joined_names(self._keys) if self._keys else texts(len(fleet), ALL)
        self.pool, self._names = pd.factorize(each, sort=True)
        # The order of the names, and not of the rows, decides the order of every sum.
        self.order = np.lexsort([fleet.rank, self.pool])
        self.members = Segments.of(self.pool[self.order], len(self._names))
        self._check()
        self._reduced: dict[int, Reduced] = {}  # by each batch's first population
        self._totals: Columns = {}
        self._fitted: list[tuple[Ints, Columns]] = []
        self._gaussians: Floats | None = None
        self._rates: Rates | None = None

    def _key(self, name: str) -> Key:
        fleet = self.fleet
        # The keys are those of the reader's `by`, in its order, and then the mode.
        by_name = {normalised(given): key for given, key in zip(fleet.settings.by, fleet.keys)}
        if normalised(name) in by_name:
            return by_name[normalised(name)]
        if not fleet.has_modes:
            raise InputError(
                self._origin.place("fit.pool"),
                "the records have no column of failure modes",
                f"Name it: {self._origin.spell('mode', 'COLUMN')}",
            )
        return fleet.keys[-1]

    def _checked_priors(self, fit: PoolKeys) -> PriorRanges:
        totals = self.fleet.kind == "totals"
        for name, prior in (fit.prior or {}).items():
            if self.fleet.kind != "demands" and bool(prior.rate) != totals:
                cause, remedy = (
                    ("totals have no shape or scale", "Give a range of the rate: rate = [LOW, HIGH].")
                    if totals
                    else (
                        "a range of the rate is for totals",
                        "Give a range of the shape, the scale or both.",
                    )
                )
                raise InputError(self._origin.place(f"fit.prior.{name}"), cause, remedy)
        table = {name: prior.ends() for name, prior in (fit.prior or {}).items()}
        return PriorRanges(*np.split(self.populations.each(table, "fit.prior", width=6), 3))

    def _check(self) -> None:
        place = self._origin.place("fit.pool" if self.has_pool else "fit.prior")
        if self.fleet.kind == "demands":
            cause = "pools and priors are for lives and for rates in service, and the records count demands"
            raise InputError(place, cause, "Leave this setting out.")
        if self.has_pool and self.members.sizes.max() > MOST_MEMBERS:
            name = quoted(self._names[self.members.sizes.argmax()])
            cause = f"the pool {name} is past the limit of {MOST_MEMBERS:,} populations"
            raise InputError(place, cause, "Pool by a column that divides it.")

    def description(self) -> Iterator[str]:
        if self.has_pool:
            yield f"Pools: {len(self._names):,} ({listed(self._names)})"
        if self._priors.given.any():
            yield f"With a prior: {counted(self._priors.given.sum(), 'population')}"

    def warnings(self) -> Iterator[str]:
        for key in self._keys:
            blank = np.sort(self.fleet.names[pd.isna(key.values)])
            if len(blank) > 1:
                yield (
                    f"Column {quoted(key.name)} is empty for {counted(len(blank), 'population')}, "
                    f"which are pooled as if that were a value: {listed(blank, 5)}."
                )
        if self.has_pool and self.members.sizes.max() == 1:
            yield "Each pool has only one population, which has no other to learn from."

    def effort(self) -> Effort:
        return Effort(
            per_population=0 if self.fleet.kind == "totals" else draws_for(self.context.job.confidence)
        )

    def _reduction(self, first: int, last: int) -> ReduceTask:
        return ReduceTask(self.fleet.records_to_send(first, last), self.base.options)

    def preparation(self) -> Iterator[Round]:
        if not self.has_pool:
            return
        size = len(self.fleet)
        yield self.base.batches.round("Populations reduced", self._reduction, self._reduced.__setitem__)
        reduced = self._joined()
        survived = reduced.exposure > 0 if reduced.likelihood is None else reduced.likelihood.survived
        self._totals = {"failures": self.members.sum(reduced.failures[self.order])}
        usable = (self._totals["failures"] > 0) & self.members.any(survived[self.order])
        if reduced.likelihood is None:
            self._rates = Rates(np.full(size, np.nan), np.full(size, np.nan), np.zeros(size, dtype=bool))
        else:
            self._gaussians = np.full((6, size, 3), np.nan)
        yield Round("Pools fitted", int(usable.sum()), self._fitting(reduced, usable))

    def _joined(self) -> Reduced:
        parts = [self._reduced.pop(first) for first in sorted(self._reduced)]
        likelihood = [part.likelihood for part in parts if part.likelihood is not None]
        return Reduced(
            np.concatenate([part.failures for part in parts]),
            np.concatenate([part.exposure for part in parts]),
            ReducedLikelihood.joined(likelihood) if likelihood else None,
        )

    def _fitting(self, reduced: Reduced, usable: Bools) -> Iterator[Assignment]:
        pools = np.flatnonzero(usable)
        cuts = run_starts(Segments(self.members.sizes[pools]).starts // _MEMBERS_IN_A_TASK)
        for which in np.split(pools, cuts)[1:]:
            members, rows = self.members.take(which)
            indices = self.order[rows]
            likelihood = None if reduced.likelihood is None else reduced.likelihood.take(indices)
            of_members = Reduced(reduced.failures[indices], reduced.exposure[indices], likelihood)
            task = PoolTask(members.sizes, of_members, self._priors.take(indices))
            subject = f"the pools {listed(self._names[which], 100)}"
            yield assign(task, partial(self._accept, which, indices), subject, len(which))

    def _accept(self, which: Ints, indices: Ints, answer: PoolAnswer) -> None:
        self._fitted.append((which, answer.pools))
        if self._gaussians is not None:
            self._gaussians[:, indices] = answer.gaussians
        if self._rates is not None and answer.rates is not None:
            self._rates.failures[indices] = answer.rates.failures
            self._rates.exposure[indices] = answer.rates.exposure
            self._rates.outlier[indices] = answer.rates.outlier

    def request(self, first: int, last: int) -> PooledRequest:
        return PooledRequest()

    def added_to(self, task: FleetTask, first: int, last: int) -> FleetTask:
        return structs.replace(
            super().added_to(task, first, last), prior_information=self.information(first, last)
        )

    def information(self, first: int, last: int) -> PriorInformation:
        """What the pools and priors say of the populations from `first` to before `last`."""
        return PriorInformation(self._priors, self._gaussians, self._rates).take(slice(first, last))

    def tables(self, earlier: Frames) -> Frames:
        pooled, run_id = self.table(POOLED), self.context.run_id
        if not self.has_pool:
            return {"pooled": pooled}
        names: Texts = np.asarray(self._names, dtype=object)
        columns = {"pool": names, "populations": self.members.sizes, **self._totals}
        for which, fitted in self._fitted:
            for name, values in fitted.items():
                columns.setdefault(name, np.full(len(names), np.nan))[which] = values
        return {
            "pools": frame(POOLS, run_id, columns),
            "pooled": pooled.assign(pool=coded(self.pool[self.fleet.in_name_order], names)),
        }

    def informed(self, tables: Frames) -> Iterable[str]:
        return list(informed_rows(tables).population)

    def result_warnings(self, tables: Frames) -> Iterator[str]:
        rows = tables["pooled"]
        doubts = {
            "Unlike the rest of its pool, and so left to its own evidence": rows.unlike_pool,
            "The records contradict the prior": rows.reason == AT_ODDS,
            "No Weibull fits, so decisions use the best fit and not the pool": rows.reason == OTHER_MODEL,
            "No pooled estimate (see reason in pooled)": rows.status != "ok",
        }
        for text, mask in doubts.items():
            yield from about(rows.population, mask, text)


def plan(context: Context) -> PoolStage | None:
    base, keys = context.earlier(FleetStage), context.job.part(PoolSettings).fit
    return PoolStage(base, keys) if base and (keys.pool or keys.prior) else None

"""The search for a model's cheapest schedule: its tasks under a limit of time, and its tables."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ....shared.arrays import Columns, Floats, Ints, concat_rows, texts
from ....shared.safety.sweep import efforts
from ....shared.search.incumbents import EvaluatedSchedules
from ....shared.search.problem import Choices
from ....worker.errors import quoted
from ....worker.progress import Reporter
from ...execution.dispatch import Assignment
from ...presentation.wording import figure
from .assured_search import AssuredCoordinator
from .sampling import Sampler
from .scenario_sets import SearchResults
from .search_state import Clock, SearchCoordinator

SECONDS = 60.0
_NOTE_SECONDS = 10


def _options(intervals: Ints, offsets: Ints) -> Ints:
    """A check's pairs of interval and offset. Of those that are due in the same steps, the first stands for all."""
    every, offset = np.repeat(intervals, len(offsets)), np.tile(offsets, len(intervals))
    return np.array([every, offset])[
        :, np.sort(np.unique([every, offset % every], axis=1, return_index=True)[1])
    ]


class Search:
    def __init__(self, sampler: Sampler, name: str, seconds: float | None) -> None:
        self._sampler, self._name = sampler, name
        self._model = model = sampler.model
        self.seconds = seconds or model.file.search_seconds or SECONDS
        self.combinations = math.prod(
            len(each) for each in (*model.intervals.values(), *model.offsets.values())
        )
        self._coordinators: list[SearchCoordinator] = []

    def _choices(self, rates: Floats) -> Choices:
        model, file = self._model, self._model.file
        options = [_options(model.intervals[name], model.offsets[name]) for name in file.checks]
        every, offset = np.hstack(options)
        sizes = np.array([each.shape[1] for each in options])
        costs = model.costs if model.costly else np.ones(len(options))
        return Choices(
            sizes,
            every,
            offset,
            costs,
            file.visit_cost,
            file.life_steps,
            rates,
            model.limit_table,
            model.effort,
        )

    def assignments(self, subject: str, reporter: Reporter) -> Iterator[Assignment | None]:
        """The tasks of the searches for all sets of rates, which go on side by side."""
        clock, noted, shown = Clock(self.seconds), 0.0, 0
        self._coordinators = [
            AssuredCoordinator(self._sampler, index, self._choices(rates), clock, subject)
            if self._model.assurance
            else SearchCoordinator(self._model.structure, self._choices(rates), clock, subject)
            for index, rates in enumerate(self._model.sets(np.arange(self._model.rate_sets)))
        ]
        closing = 1e6 * max(self.seconds, SECONDS) / 2
        for turn in itertools.zip_longest(
            *(coordinator.turns(closing) for coordinator in self._coordinators)
        ):
            reporter.advance(self._evaluated - shown)
            shown = self._evaluated
            if clock.elapsed > noted + _NOTE_SECONDS:
                noted = clock.elapsed
                reporter.note(self._progress(noted))
            yield from itertools.chain.from_iterable(filter(None, turn))
            yield None
            clock.tick()
        reporter.advance(self._evaluated - shown)

    @property
    def _evaluated(self) -> int:
        return sum(coordinator.evaluated for coordinator in self._coordinators)

    def _progress(self, elapsed: float) -> str:
        cheapest = self._coordinators[0].front.cheapest()
        what = "a cost of {}" if self._model.costly else "{} checks"
        best = (
            f"the best has {what.format(figure(cheapest, 5))} per hour"
            if cheapest < np.inf
            else "none complies yet"
        )
        return f"Search of {quoted(self._name)}, after {elapsed:.0f} of {self.seconds:g} s: {best}."

    def kept(self) -> tuple[SearchResults, Floats]:
        """The schedules on the searches' Pareto fronts, and their risks."""
        choices, fronts = (
            self._coordinators[0].problem.choices,
            [coordinator.front for coordinator in self._coordinators],
        )
        schedules = np.hstack([front.schedules for front in fronts])
        sets = np.repeat(np.arange(len(fronts)), [len(front) for front in fronts])
        risks = np.concatenate([front.risks for front in fronts], axis=-1)
        return SearchResults(choices.every[schedules], choices.offset[schedules], sets), risks

    def drawn(self) -> list[Floats]:
        """With an assurance, the draws of the schedules that each search has `kept`."""
        return [
            each.values(each.front.schedules)
            for each in self._coordinators
            if isinstance(each, AssuredCoordinator)
        ]

    def _efforts(self, coordinator: SearchCoordinator, found: EvaluatedSchedules) -> Columns:
        file, scenarios = self._model.file, coordinator.problem.scenarios(found.schedules)
        if not len(found):
            return dict.fromkeys(("cost_per_hour", "checks_per_hour"), np.array([np.nan]))
        return efforts(scenarios, file.step_hours, self._model.costs, file.visit_cost)

    def _outcome(self, coordinator: SearchCoordinator) -> Columns:
        cheapest = coordinator.front.cheapest()
        bound = coordinator.bound
        uniform = coordinator.uniform
        costly = self._model.costly
        best = self._efforts(
            coordinator,
            coordinator.best if cheapest < np.inf else EvaluatedSchedules.nothing(coordinator.problem),
        )
        even = self._efforts(coordinator, uniform)
        gap = 0.0 if coordinator.proven else 1 - bound / cheapest
        varied = np.array([len(each) > 1 for each in self._model.intervals.values()])
        swept = coordinator.problem.every[uniform.schedules[varied]]
        facts = {
            "combinations": float(min(self.combinations, 10**308)),
            "evaluated": coordinator.evaluated,
            "cost_bound": np.nan if not bound < np.inf else bound if costly else 0.0,
            "gap": gap if cheapest < np.inf else np.nan,
            "proven": coordinator.proven,
            "uniform_interval": swept.max() if swept.size else np.nan,
            "saving": 1 - cheapest / uniform.costs[0] if len(uniform) and uniform.costs[0] else np.nan,
            "search_seconds": self.seconds,
        }
        return {name: np.array([value]) for name, value in facts.items()} | {
            "cost_per_hour": best["cost_per_hour"],
            "checks_per_hour": best["checks_per_hour"],
            "uniform_cost_per_hour": even["cost_per_hour"],
            "minimised": texts(1, "cost_per_hour" if costly else "checks_per_hour"),
        }

    def _schedule(self, coordinator: SearchCoordinator) -> Columns:
        model, problem, best, longer = self._model, coordinator.problem, coordinator.best, coordinator.longer
        scenario, count = problem.scenarios(best.schedules), problem.checks.count
        times, every, first = scenario.counts()[:, 0], scenario.every[:, 0], scenario.first()[:, 0]
        columns: Columns = {
            "check": np.array(list(model.file.checks), dtype=object),
            "interval": every,
            "interval_hours": every * model.file.step_hours,
            "offset": scenario.offset[:, 0],
            "first_step": np.where(times > 0, first, np.nan),
            "times": times,
            "cost_per_hour": model.costs * times / (scenario.steps[0] * model.file.step_hours),
        }
        if len(longer):
            saving = (
                self._efforts(coordinator, best)["cost_per_hour"]
                - self._efforts(coordinator, longer)["cost_per_hour"]
            )
            for name, values in {
                "longer_interval": problem.every[
                    longer.schedules[coordinator.movable, np.arange(len(longer))]
                ],
                "longer_saving": saving,
                "longer_margin": longer.margins,
                "longer_meets_target": longer.margins <= 1,
            }.items():
                columns[name] = np.full(count, np.nan)
                columns[name][coordinator.movable] = values
        return columns

    def tables(self) -> dict[str, Columns]:
        parts, before = {"searches": list[Columns](), "schedules": list[Columns]()}, 0
        for number, coordinator in enumerate(self._coordinators, 1):
            keys = {"rate_set": number, "scenario": before + coordinator.front.leader() + 1}
            for table, columns in (
                ("searches", self._outcome(coordinator)),
                ("schedules", self._schedule(coordinator)),
            ):
                size = len(columns["cost_per_hour"])
                parts[table].append(columns | {name: np.full(size, value) for name, value in keys.items()})
            before += len(coordinator.front)
        return {table: concat_rows(of_table) for table, of_table in parts.items()}

"""The work on one Markov model: its scenarios, cut into batches as needed, and the choice among them."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ...shared.arrays import Array, Columns, Ints, run_starts, texts
from ...shared.markov.schedule import Scenarios
from ...shared.markov.sweep import MEASURES, choose
from ...worker.errors import InputError, nearest, quoted
from ...worker.messages.origin import Origin
from ...worker.messages.sweeps import ScenarioAnswer, ScenarioTask, TraceAnswer, TraceTask
from ...worker.units import HOURS
from ..execution.dispatch import Assignment, assign
from ..jobs.markov_file import read_model
from ..jobs.safety import FittedRate, Sweep
from ..store.frames import Frames
from .fleet import FleetStage, required

_MOST_SCENARIOS = 50_000  # in a batch
_MICROSECONDS = 1.5e6  # of work in a batch
# Each stretch costs a fixed overhead per batch, so a batch of busy scenarios must still have many of them.
_OVERHEAD_MICROSECONDS = 50


def _combinations(axes: list[Array], numbers: Ints, kind: type) -> Array:
    """The values of each axis in the combinations with these numbers: (axes, numbers)."""
    result: Array = np.empty((len(axes), len(numbers)), dtype=kind)
    for place in reversed(range(len(axes))):
        numbers, digit = np.divmod(numbers, len(axes[place]))
        result[place] = axes[place][digit]
    return result


def _rate_column(name: str) -> str:
    """The column of `scenarios` for a component's rate. That table has a `rate_set` of its own."""
    return "rate_set_" if name == "set" else f"rate_{name}"


class SweepWork:
    def __init__(self, origin: Origin, sweep: Sweep, key: str, fleet: FleetStage | None) -> None:
        path = origin.locate(sweep.model)
        self.model, self.name = read_model(path), sweep.name or path.stem
        self.warnings = self.model.warnings
        self.reason = ""  # why the model cannot be computed tonight
        self.fitted: dict[
            str, tuple[str, str]
        ] = {}  # for a component: its population, and its column of `rates`
        for part, rate in sweep.rates.items():
            self._link(part, rate, origin, f"{key}.rates.{part}", fleet)
        for part, rates in self.model.rates.items():
            if not len(rates):
                raise self.model.refuse(
                    f"components.{part}.rate" if self.model.file.components else "transitions",
                    f"{quoted(part)} needs a rate, here or under [[sweeps]]",
                )
        self.rate_sets = math.prod(len(rates) for rates in self.model.rates.values())
        self._per_set = math.prod(len(steps) for steps in self.model.intervals.values())
        self.columns: Columns = {}
        self.trace: Columns = {}
        self.previous_best: Columns = {}

    def __len__(self) -> int:
        return self.rate_sets * self._per_set

    def _link(self, part: str, rate: FittedRate, origin: Origin, key: str, fleet: FleetStage | None) -> None:
        """Have `part` take its rate from a population."""
        place = origin.place(key)
        if part not in self.model.rates:
            cause = f"{self.model.source} has no component or transition {quoted(part)}"
            raise InputError(place, cause, nearest(part, self.model.rates))
        stage = required(fleet, rate.population, place)
        name = stage.populations.spelled(rate.population, f"{key}.population")
        if stage.fleet.unit not in HOURS:
            raise InputError(
                place,
                f"the model needs a rate per hour, and the records' unit "
                f"({stage.fleet.unit or 'not given'}) does not convert to hours",
                f"Set unit under [data] to one of {', '.join(HOURS)}, if that is what the ages are in.",
            )
        self.fitted[part] = name, "rate_upper" if rate.bound == "upper" else "rate"
        self.warnings += stage.unadjusted(name, place)
        self.model.rates[part] = np.array([np.nan])

    def take_rates(self, earlier: Frames) -> None:
        """Put in tonight's rates, per hour."""
        for part, (name, column) in self.fitted.items():
            rates, fits = earlier["rates"], earlier["fits"]
            row = rates[rates.population == name].iloc[0]
            self.model.rates[part] = np.array([row[column] / HOURS[row.unit]])
            if not row.exposure:
                self.reason = f"{quoted(name)} has no exposure to take a rate from"
            elif not row[column] > 0:  # A rate of zero would pass any target.
                self.reason = f'{quoted(name)} has no failures, so its estimate is zero; use bound = "upper"'
            if fits.pattern[fits.population == name].isin(["wear-out", "bathtub"]).any():
                self.warnings.append(
                    f"Model {quoted(self.name)} takes a constant rate for {quoted(part)}, "
                    f"but {quoted(name)} shows wear-out: the risk will grow as it ages."
                )

    def _scenarios(self, numbers: Ints, every: Ints | None = None) -> Scenarios:
        """The scenarios with these numbers from 0, or their rates with other intervals."""
        file = self.model.file
        sets, rate_set = np.unique(numbers // self._per_set, return_inverse=True)
        every = (
            _combinations(list(self.model.intervals.values()), numbers, np.int64) if every is None else every
        )
        steps = (
            np.full(len(numbers), file.life_steps)
            if file.life_steps
            else np.lcm.reduce(every, axis=0, initial=1)
        )
        offset = np.array([check.offset for check in file.checks.values()], dtype=np.int64)
        return Scenarios(
            every, offset, steps, _combinations(list(self.model.rates.values()), sets, float).T, rate_set
        )

    @property
    def _subject(self) -> str:
        return f"scenarios of the model {quoted(self.name)}"

    def _task(self, scenarios: Scenarios) -> ScenarioTask:
        costs = np.array([check.cost for check in self.model.file.checks.values()], dtype=float)
        return ScenarioTask(self.model.structure, scenarios, costs, 0.0)

    def assignments(self, batch_size: int | None) -> Iterator[Assignment]:
        if self.reason:
            return
        self.columns = {name: np.empty(len(self)) for name in (*MEASURES, "cost_per_hour", "checks_per_hour")}
        self.columns["steps"] = np.empty(len(self), dtype=np.int64)
        for first in range(0, len(self), _MOST_SCENARIOS):
            numbers = np.arange(first, min(first + _MOST_SCENARIOS, len(self)))
            cuts = run_starts(numbers // batch_size) if batch_size else self._cuts(numbers)
            for part in np.split(numbers, cuts[1:]):
                accept = partial(self._accept, slice(part[0], part[-1] + 1))
                yield assign(self._task(self._scenarios(part)), accept, self._subject, size=len(part))

    def _cuts(self, numbers: Ints) -> Ints:
        scenarios = self._scenarios(numbers)
        stretches = np.minimum(scenarios.counts().sum(axis=0), scenarios.steps) + 1
        work = self.model.effort * (stretches + 50 * len(scenarios.rates) / len(numbers))
        return run_starts(np.cumsum(work) // max(_MICROSECONDS, 4 * _OVERHEAD_MICROSECONDS * stretches.max()))

    def _accept(self, rows: slice, answer: ScenarioAnswer) -> None:
        for name, values in (dict(zip(MEASURES, answer.risks[0])) | answer.efforts).items():
            self.columns[name][rows] = values

    def finish(self) -> None:
        """Mark the best scenarios, once all are in."""
        file, columns = self.model.file, self.columns
        numbers = np.arange(1 if self.reason else len(self))
        if self.reason:
            self.warnings.append(f"Model {quoted(self.name)} was not computed: {self.reason}.")
            columns["reason"] = texts(1, self.reason)
        else:
            effort = columns[
                "cost_per_hour" if any(check.cost for check in file.checks.values()) else "checks_per_hour"
            ]
            columns["pareto"], columns["best"] = choose(
                columns[file.target_on], effort, file.target, self.rate_sets
            )
            columns["meets_target"] = (
                columns[file.target_on] <= file.target if file.target else np.full(len(self), np.nan)
            )
            every = _combinations(list(self.model.intervals.values()), numbers, np.int64)
            columns |= {f"interval_{name}": steps for name, steps in zip(self.model.intervals, every)}
        shown = {
            name: rates for name, rates in self.model.rates.items() if len(rates) > 1 or name in self.fitted
        }
        rates = _combinations(list(shown.values()), numbers // self._per_set, float)
        columns |= {_rate_column(name): values for name, values in zip(shown, rates)}
        columns |= {"scenario": numbers + 1, "rate_set": numbers // self._per_set + 1}
        columns |= {
            key: np.broadcast_to(getattr(file, key) or np.nan, len(numbers))
            for key in ("step_hours", "target")
        }

    def rate_sets_missed(self) -> list[int]:
        """The sets of rates, from 1, with which no scenario meets the target."""
        if self.reason:
            return [1]
        has_best = self.columns["best"].reshape(self.rate_sets, -1).any(axis=1)
        return [int(place) + 1 for place in np.flatnonzero(~has_best)]

    def follow_ups(self, previous: pd.DataFrame | None) -> Iterator[Assignment]:
        """The trace of the single or best scenario, and the previous run's best intervals at tonight's rates."""
        if self.reason:
            return
        best = np.flatnonzero(self.columns["best"] | (len(self) == 1))
        if best.size:  # With several sets of rates, the one that needs the most checking.
            number = int(best[self.columns["checks_per_hour"][best].argmax()])
            task = TraceTask(self.model.structure, self._scenarios(np.array([number])))
            yield assign(task, partial(self._accept_trace, number + 1), self._subject)
        names = [f"interval_{name}" for name in self.model.intervals]
        if previous is None or not self.model.file.target or not set(names) <= set(previous.columns):
            return
        own = (previous.model == self.name) & (previous.rate_set <= self.rate_sets)
        earlier = previous[own].dropna(subset=names)
        if len(earlier):
            every = earlier[names].to_numpy(np.int64).T
            self.previous_best = dict(zip(names, every))
            scenarios = self._scenarios((earlier.rate_set.to_numpy(np.int64) - 1) * self._per_set, every)
            yield assign(self._task(scenarios), self._accept_previous_best, self._subject, size=0)

    def _accept_previous_best(self, answer: ScenarioAnswer) -> None:
        self.previous_best |= dict(zip(MEASURES, answer.risks[0]))

    def _accept_trace(self, scenario: int, answer: TraceAnswer) -> None:
        step = np.arange(1, len(answer.probability) + 1)
        self.trace = {
            "probability": answer.probability,
            "scenario": np.full(len(step), scenario),
            "step": step,
            "hours": step * self.model.file.step_hours,
        }

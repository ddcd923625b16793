"""The sweep of one safety model: sends its scenarios out in batches, and chooses the best among them."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ....shared.arrays import Columns, Floats, Ints, combinations, run_starts, texts
from ....shared.safety.schedule import Scenarios
from ....shared.safety.sweep import MEASURES, choose, efforts
from ....worker.errors import RunError, quoted
from ....worker.messages.settings_source import SettingsSource
from ....worker.progress import Reporter
from ....worker.tasks.sweeps import Components, ScenarioAnswer, ScenarioTask, TraceAnswer, TraceTask
from ...execution.dispatch import Assignment, assign
from ...jobs.model_reading import read_model
from ...jobs.models.inputs import Input
from ...jobs.models.model import SafetyModel
from ...store.frames import Frames
from ..rates.stage import RateStage
from .explanation import Explanation
from .fitted_inputs import FittedInputs
from .previous_best import PreviousBest
from .sampling import Sampler
from .scenario_sets import FullGrid, SearchResults
from .search import Search
from .sensitivity import MOST_TRIED, Sensitivity
from .settings import Sweep
from .uncertainty import Uncertainty

_MOST_SCENARIOS = 50_000  # in a batch
_MICROSECONDS = 1.5e6  # of work in a batch
_TRIAL_MICROSECONDS = 2e5  # of work in the scenarios that are tried again, each several times
# Each stretch costs a fixed overhead per batch, so a batch of busy scenarios must still have many of them.
_OVERHEAD_MICROSECONDS = 50


def _column(swept: Input) -> str:
    """The column of `scenarios` for an input. That table has a `rate_set` of its own."""
    return "rate_set_" if swept == ("rate", "set") else "_".join(swept)


class SweepRun:
    def __init__(self, origin: SettingsSource, sweep: Sweep, key: str, rates: RateStage | None) -> None:
        self.paths = paths = [
            origin.locate(each) for each in ([sweep.model] if isinstance(sweep.model, str) else sweep.model)
        ]
        self.links = FittedInputs(origin, sweep, key, rates)
        search = True if sweep.search is None and sweep.search_seconds else sweep.search
        self.model = read_model(
            paths,
            sweep.mission_hours,
            self.links.wanted,
            search,
            uncertainty=bool(sweep.uncertainty),
            samples=sweep.samples,
        )
        self.name = sweep.name or paths[0].stem
        self.warnings = [*self.model.warnings, *self.links.warnings]
        first = next(iter(self.model.limits))
        self.target_on = self.model.judged(first)
        self.target = self.model.limits[first].get(self.target_on)
        self._limits = self.model.limit_table
        self.limited = any(self.model.limits.values())
        self._risks: Floats = np.empty((*self._limits.shape, 0))
        self.rate_sets = self.model.rate_sets
        self._grid: FullGrid | SearchResults = FullGrid(self.model, self.rate_sets)
        self._sweep = sweep
        self._use(self.model)
        self.columns: Columns = {}
        self.trace: Columns = {}
        self._sensitivity: Sensitivity | None = None
        self.uncertainty: Uncertainty | None = None
        self.previous_best: PreviousBest | None = None
        self._explained: int | None = None  # the index of the scenario whose causes are given

    def _use(self, model: SafetyModel) -> None:
        self.model, self.explanation = model, Explanation(model, self._sweep.max_cut_sets)
        self._sampler = Sampler(model, self._subject)
        self.search = Search(self._sampler, self.name, self._sweep.search_seconds) if model.searched else None

    def __len__(self) -> int:
        return len(self._grid)

    @property
    def reason(self) -> str:
        """Why the model cannot be computed tonight."""
        return self.links.reason

    def posterior_assignments(self) -> Iterator[Assignment]:
        return self.links.assignments(lambda population: self._sampler.points[population], self._subject)

    def take_fits(self, earlier: Frames) -> None:
        """Put the run's fitted rates and lives into the model. All further work is on the model that results."""
        self._use(self.links.applied_to(self.model, earlier))
        self.warnings += [f"Model {quoted(self.name)} {text}" for text in self.links.doubts]

    def _scenarios(self, numbers: Ints) -> Scenarios:
        return self.model.scenarios(*self._grid.timing(numbers), self._grid.rate_sets(numbers))

    @property
    def _subject(self) -> str:
        return f"scenarios of the model {quoted(self.name)}"

    def _task(self, scenarios: Scenarios) -> ScenarioTask:
        return ScenarioTask(self.model.structure, scenarios, self.model.costs, self.model.file.visit_cost)

    def search_assignments(self, reporter: Reporter) -> Iterator[Assignment | None]:
        """The tasks of the search. Once they are done, the sweep's scenarios are those that the search kept."""
        assert self.search
        yield from self.search.assignments(self._subject, reporter)
        self._grid, self._risks = self.search.kept()
        file, scenarios = self.model.file, self._scenarios(np.arange(len(self)))
        self.columns = dict(zip(MEASURES, self._risks[0]))
        self.columns |= efforts(scenarios, file.step_hours, self.model.costs, file.visit_cost)

    def assignments(self, batch_size: int | None) -> Iterator[Assignment]:
        if self.reason:
            return
        self._risks = np.empty((*self._limits.shape, len(self)))
        self.columns = dict(zip(MEASURES, self._risks[0]))
        self.columns |= {name: np.empty(len(self)) for name in ("cost_per_hour", "checks_per_hour")}
        self.columns["steps"] = np.empty(len(self), dtype=np.int64)
        for first in range(0, len(self), _MOST_SCENARIOS):
            numbers = np.arange(first, min(first + _MOST_SCENARIOS, len(self)))
            cuts = run_starts(numbers // batch_size) if batch_size else self._cuts(numbers)
            for part in np.split(numbers, cuts[1:]):
                accept = partial(self._accept, slice(part[0], part[-1] + 1))
                yield assign(self._task(self._scenarios(part)), accept, self._subject, size=len(part))

    def _work(self, numbers: Ints) -> tuple[Floats, Ints]:
        """About how many microseconds each of these scenarios takes, and how many stretches between checks it has."""
        scenarios = self._scenarios(numbers)
        stretches = self.model.stretches(scenarios)
        return self.model.effort * (stretches + 50 * len(scenarios.rates) / len(numbers)), stretches

    def _cuts(self, numbers: Ints) -> Ints:
        work, stretches = self._work(numbers)
        return run_starts(np.cumsum(work) // max(_MICROSECONDS, 4 * _OVERHEAD_MICROSECONDS * stretches.max()))

    def _accept(self, rows: slice, answer: ScenarioAnswer) -> None:
        self._risks[..., rows] = answer.risks
        for name, values in answer.efforts.items():
            self.columns[name][rows] = values

    def draw_assignments(self) -> Iterator[Assignment | None]:
        """The tasks that compute each scenario at every draw, once it is known at the point values."""
        if self.model.uncertain and not self.reason:
            self.uncertainty = Uncertainty(self._sampler, self._grid, self._risks)
            yield from self.uncertainty.assignments(self.search.drawn() if self.search else [])

    def _margins(self) -> Floats:
        """The largest ratio of a measure to its limit, or NaN: for each condition, and then for all together."""
        if self.uncertainty and self.model.assurance:
            return self.uncertainty.margins
        margins = np.full((len(self._risks) + 1, len(self)), np.nan)
        for condition, measure in np.argwhere(~np.isnan(self._limits)):
            ratios = self._risks[condition, measure] / self._limits[condition, measure]
            for row in (margins[condition], margins[-1]):
                np.fmax(row, ratios, out=row)
        return margins

    @property
    def _effort(self) -> Floats:
        """What the best scenario has least of: cost per hour or, in a model without costs, checks per hour."""
        return self.columns["cost_per_hour" if self.model.costly else "checks_per_hour"]

    def finish(self) -> None:
        """Mark the best scenarios, once all are in."""
        file, columns = self.model.file, self.columns
        numbers = np.arange(1 if self.reason else len(self))
        if self.reason:
            self.warnings.append(f"Model {quoted(self.name)} was not computed: {self.reason}.")
            columns["reason"] = texts(1, self.reason)
        else:
            effort = self._effort
            margin = columns["margin"] = self._margins()[-1]
            by_margin = self.limited and (file.conditions or self.model.assurance)
            risk, target = (margin, 1.0) if by_margin else (columns[self.target_on], self.target)
            marks = [choose(risk[rows], effort[rows], target, sets) for rows, sets in self._grid.runs()]
            columns["pareto"], columns["best"] = np.hstack(marks)
            if self.limited and np.isnan(self._risks[~np.isnan(self._limits)]).any():
                raise RunError(
                    f"A measure of the model {quoted(self.name)} came out as no number",
                    "Look for an extreme rate, age or scale.",
                )
            columns["meets_target"] = margin <= 1 if self.limited else margin
            if self.uncertainty:
                columns["chance_met"] = self.uncertainty.chances[-1]
            every, offset = self._grid.timing(numbers)
            columns |= {f"interval_{name}": steps for name, steps in zip(self.model.intervals, every)}
            for (name, given), steps in zip(self.model.offsets.items(), offset):
                if len(given) > 1:
                    columns[f"offset_{name}"] = steps
        sets = numbers if self.reason else self._grid.rate_sets(numbers)
        shown = {
            each: values
            for each, values in self.model.inputs.items()
            if len(values) > 1 or (each.key == "rate" and each.name in self.links.wanted)
        }
        columns |= dict(zip(map(_column, shown), combinations(list(shown.values()), sets, float)))
        columns |= {"scenario": numbers + 1, "rate_set": sets + 1}
        constants = {"step_hours": file.step_hours, "target": self.target or np.nan}
        constants["assurance"] = self.model.assurance or np.nan
        for name, (shape, scale) in self.links.lives.items():
            constants |= {f"shape_{name}": shape, f"scale_{name}": scale}
        columns |= {key: np.broadcast_to(value, len(numbers)) for key, value in constants.items()}

    def conditions(self) -> Columns:
        """The sweep's rows of the table `conditions`."""
        if self.reason or not self.model.file.conditions:
            return {}
        kept = [
            "scenario",
            "rate_set",
            *(name for name in self.columns if name.startswith(("interval_", "offset_"))),
        ]
        columns = {name: np.repeat(self.columns[name], len(self._limits)) for name in kept}
        columns["condition"] = np.tile(np.array(list(self.model.limits), dtype=object), len(self))
        for index, measure in enumerate(MEASURES):
            columns[measure] = self._risks[:, index].T.ravel()
            columns[f"limit_{measure}"] = np.tile(self._limits[:, index], len(self))
        if self.uncertainty:
            columns["chance_met"] = self.uncertainty.chances[:-1].T.ravel()
        margin = self._margins()[:-1].T.ravel()
        return columns | {"margin": margin, "meets_limits": np.where(np.isnan(margin), np.nan, margin <= 1)}

    def sequences(self) -> Columns:
        """The sweep's rows of the table `sequences`."""
        if self.reason or not (sequences := self.model.sequences):
            return {}
        names = np.array(
            [(name, each.initiator, each.sequence) for name, each in sequences.items()], dtype=object
        )
        peaks = self._risks[[name in sequences for name in self.model.limits], MEASURES.index("peak")]
        columns = dict(zip(("condition", "initiator", "sequence"), np.tile(names.T, len(self))))
        return columns | {
            "scenario": np.repeat(self.columns["scenario"], len(names)),
            "probability": peaks.T.ravel(),
        }

    def rate_sets_missed(self) -> list[int]:
        """The sets of rates, from 1, with which no scenario meets the target."""
        if self.reason:
            return [1]
        met = self.columns["rate_set"][self.columns["best"]]
        return [int(each) for each in np.setdiff1d(np.arange(1, self.rate_sets + 1), met)]

    def follow_ups(self) -> Iterator[Assignment]:
        """The tasks that need the best scenario to be known.

        They give the trace and the causes of one scenario, and try the passing ones without the model's assumptions.
        """
        if self.reason:
            return
        yield from self._without_assumptions()
        best, structure = np.flatnonzero(self.columns["best"] | (len(self) == 1)), self.model.structure
        if best.size:  # With several sets of rates, the one that needs the most checking.
            number = int(best[self.columns["checks_per_hour"][best].argmax()])
            first = Components(structure.conditions[:1]) if isinstance(structure, Components) else structure
            task = TraceTask(first, self._scenarios(np.array([number])))
            yield assign(task, partial(self._accept_trace, number + 1), self._subject)
        missed = self.rate_sets_missed() if self.limited and (self.search or not best.size) else []
        if missed:  # What stands in the way is best seen in the scenario that comes closest.
            number = int(
                np.where(self.columns["rate_set"] == missed[0], self.columns["margin"], np.inf).argmin()
            )
        if best.size or self.limited:
            self._explained = number
            yield from self.explanation.assignments(
                number + 1, self._scenarios(np.array([number])), self._subject
            )

    def last_checks(self, previous: pd.DataFrame | None) -> Iterator[Assignment | None]:
        """The tasks that explain one scenario's uncertainty, and try the `previous` run's best intervals."""
        if self.uncertainty and self._explained is not None:
            yield from self.uncertainty.explaining(self._explained)
        if previous is not None and self.limited and not self.reason:
            self.previous_best = PreviousBest(self.model, previous[previous.model == self.name])
            yield from self.previous_best.assignments(self._sampler, self._subject)

    def _without_assumptions(self) -> Iterator[Assignment]:
        """The sensitivity tasks: for the best scenarios, and for other passing ones if that is quick."""
        passing = np.flatnonzero(self.columns["margin"] <= 1)
        if not passing.size:
            return
        is_best = self.columns["best"][passing]
        order = np.argsort(np.where(is_best, -1, self._effort[passing]), kind="stable")[:MOST_TRIED]
        numbers = passing[order]
        numbers = numbers[is_best[order] | (np.cumsum(self._work(numbers)[0]) < _TRIAL_MICROSECONDS)]
        risks = self._risks[..., numbers]
        judged = self.uncertainty.risks[..., numbers] if self.uncertainty else risks
        self._sensitivity = Sensitivity(self.model, numbers, self._scenarios(numbers), risks, judged)
        yield from self._sensitivity.assignments(self._subject)

    def conclude(self) -> None:
        """Once the follow-ups are in, mark the scenarios that pass only by an assumption."""
        if self._sensitivity:
            reasons, warnings = self._sensitivity.findings(self.columns["margin"], self.columns["best"])
            self.warnings += warnings
            if reasons is not None:
                self.columns["reason"] = reasons

    def _accept_trace(self, scenario: int, answer: TraceAnswer) -> None:
        step = np.arange(1, len(answer.probability) + 1)
        self.trace = {
            "probability": answer.probability,
            "scenario": np.full(len(step), scenario),
            "step": step,
            "hours": step * self.model.file.step_hours,
        }

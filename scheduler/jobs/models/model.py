"""A safety model as it is once its file has been checked."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from types import MappingProxyType
from typing import Literal, NamedTuple

import numpy as np

from ....shared.arrays import Floats, Ints, combinations
from ....shared.safety.components import ComponentModel
from ....shared.safety.events import Events
from ....shared.safety.schedule import Scenarios, steps_of
from ....shared.safety.sweep import MEASURES
from ....shared.systems.boolean_expression import Rule
from ....worker.errors import quoted
from ....worker.tasks.sweeps import Chain, Components
from .file import MOST_STEPS, Condition, ModelFile
from .inputs import Column, Input, sets_of

_LARGEST_HAZARD = 1e12


class FittedInput(NamedTuple):
    """A job's request that a component take its rate or life from the run's fit of a population."""

    kind: Literal["rates", "lives"]
    population: str
    bound: str
    place: str  # in the job

    @property
    def is_drawn(self) -> bool:
        return self.bound == "distribution"


class Origin(NamedTuple):
    """What is behind an event: the components that it fails, which are all alike, and its common cause if it is one."""

    members: tuple[str, ...]
    group: str | None = None

    @property
    def source(self) -> str:
        return self.members[0]


@dataclass(frozen=True)
class FailureCondition:
    """A failure condition of a model of components."""

    rule: Rule
    core: ComponentModel
    origins: list[Origin]  # of its events

    @property
    def worn(self) -> list[str]:
        """The component behind each event that wears out."""
        return [self.origins[index].source for index in self.core.events.worn]

    def with_lives(self, lives: Mapping[str, tuple[float, float]]) -> "FailureCondition":
        weibulls = self.core.events.weibulls.copy()
        for index, name in enumerate(self.worn):
            weibulls[:2, index] = lives.get(name, weibulls[:2, index])
        return replace(self, core=replace(self.core, events=replace(self.core.events, weibulls=weibulls)))


def _read_only(value: object) -> object:
    if isinstance(value, dict):
        return MappingProxyType({name: _read_only(each) for name, each in value.items()})
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    return tuple(value) if isinstance(value, list) else value


class TreeDraws(NamedTuple):
    """How an Open-PSA model is drawn: each event of `structure` has its chance at the mission's end as a column."""

    deviates: list[Input]
    structure: Components
    sets: Callable[[Mapping[str, Floats]], Floats]  # (draws, columns), from the points of each deviate


@dataclass(frozen=True)
class SafetyModel:
    """A checked model, which never changes. Other inputs give another model: see `with_inputs`.

    Its scenarios are all combinations of `inputs` and `intervals`, the last changing fastest. The tables call each
    combination of inputs a set of rates.
    """

    file: ModelFile
    source: str
    links: Mapping[str, FittedInput]
    structure: Components | Chain
    effort: float  # about how long one stretch between checks takes, in microseconds
    inputs: Mapping[Input, Floats]  # NaN stands for a rate that a job supplies.
    columns: Sequence[Column]  # of the core's sets
    quantiles: Mapping[
        Input, Callable[[Floats], Floats]
    ]  # of the uncertain inputs, whose one value is their mean
    drawn: Mapping[Input, Floats]  # the draws that a job supplies
    tree_draws: TreeDraws | None
    samples: int
    intervals: Mapping[str, Ints]
    stated: Mapping[str, Floats]  # the same before they were rounded down
    offsets: Mapping[str, Ints]  # several only in a search
    searched: bool
    limits: Mapping[str, Mapping[str, float]]  # by condition and measure
    conditions: Mapping[str, FailureCondition]  # of a model of components
    used: Sequence[str]  # the components in its conditions
    gates: Mapping[str, Rule]
    warnings: Sequence[str]
    # What may turn a miss into a pass: the `assumptions` can be computed the other way, and the `caveats` cannot.
    assumptions: Sequence["Assumption"]
    caveats: Sequence[str]

    def __post_init__(self) -> None:
        for each in fields(self):
            object.__setattr__(self, each.name, _read_only(getattr(self, each.name)))

    def with_inputs(
        self, rates: Mapping[str, float], lives: Mapping[str, tuple[float, float]]
    ) -> "SafetyModel":
        """The model with other `rates` per hour, and other `lives` as Weibull shapes and scales in hours.

        Only the inputs that were left open as `links` can be given, since the others are built into the structure.
        """
        if fixed := {*rates, *lives} - self.links.keys():
            raise KeyError(f"the model was not built with {min(fixed)} as an input")
        # The members of a common cause all follow one of them, so not every name has a rate of its own.
        given = {Input("rate", name): np.array([rate]) for name, rate in rates.items()}
        inputs = {each: given.get(each, values) for each, values in self.inputs.items()}
        conditions = {name: each.with_lives(lives) for name, each in self.conditions.items()}
        structure = Components([each.core for each in conditions.values()]) if conditions else self.structure
        return replace(self, inputs=inputs, conditions=conditions, structure=structure)

    @property
    def sequences(self) -> dict[str, Condition]:
        """The conditions that are sequences of an event tree."""
        return {name: each for name, each in (self.file.conditions or {}).items() if each.sequence}

    @property
    def limit_table(self) -> Floats:
        """The limits as (conditions, measures), with NaN where there is none."""
        return np.array(
            [[limits.get(measure, np.nan) for measure in MEASURES] for limits in self.limits.values()]
        )

    @property
    def assurance(self) -> float | None:
        """The chance with which the limits must be met, if there are limits and inputs to draw."""
        return self.file.assurance if self.uncertain and any(self.limits.values()) else None

    @property
    def uncertain(self) -> list[Input]:
        """What is drawn, each independently of the others. All that are linked to one population follow its draws."""
        populations = {Input("population", link.population) for link in self.links.values() if link.is_drawn}
        return sorted({*self.quantiles, *populations, *(self.tree_draws.deviates if self.tree_draws else ())})

    @property
    def rate_sets(self) -> int:
        return math.prod(map(len, self.inputs.values()))

    def values(self, rate_sets: Ints) -> dict[Input, Floats]:
        """Each input's value in the sets of rates with these indices."""
        return dict(zip(self.inputs, combinations(list(self.inputs.values()), rate_sets, float)))

    def sets(self, rate_sets: Ints) -> Floats:
        """The same sets as the core takes them: (sets, columns)."""
        return sets_of(self.columns, self.values(rate_sets), len(rate_sets))

    def scenarios(self, every: Ints, offset: Ints, rate_sets: Ints) -> Scenarios:
        sets, rate_set = np.unique(rate_sets, return_inverse=True)
        return Scenarios(every, offset, steps_of(every, self.file.life_steps), self.sets(sets), rate_set)

    def stretches(self, scenarios: Scenarios) -> Ints:
        """About how many stretches between checks each scenario has."""
        counts = scenarios.counts()
        if self.conditions:  # A check after every step becomes part of the step.
            counts *= ~np.all(
                [each.core.every_step_checks(scenarios) for each in self.conditions.values()], axis=0
            )
        return np.asarray(np.minimum(counts.sum(axis=0), scenarios.steps) + 1)

    def of_condition(self, index: int) -> str:
        """The words ` of "NAME"` for the condition with this index, or nothing in a model that names none."""
        return f" of {quoted(list(self.limits)[index])}" if self.file.conditions else ""

    @property
    def costs(self) -> Floats:
        return np.array([check.cost for check in self.file.checks.values()], dtype=float)

    @property
    def costly(self) -> bool:
        """Whether the model has any costs. If not, the best schedule is the one with the fewest checks."""
        return bool(self.file.visit_cost or self.costs.any())

    def judged(self, condition: str) -> str:
        """The measure of a condition's first limit."""
        return next(iter(self.limits[condition]), self.file.target_on)

    def worn_past_limit(
        self,
        life_steps: int | None = None,
        events_of: Callable[[FailureCondition], Events] = lambda each: each.core.events,
    ) -> tuple[str, str] | None:
        """A component whose Weibull hazard grows so large that it must be a mistake, with the message for that.

        The arguments ask the same of another life, or of other events.
        """
        longest = np.array([steps.max() for steps in self.intervals.values()])
        for condition in self.conditions.values():
            events = events_of(condition)
            for name, (shape, scale, _, age), renewed in zip(
                condition.worn, events.weibulls.T, events.renewed.T
            ):
                steps = longest[renewed].min(
                    initial=life_steps or self.file.life_steps or (MOST_STEPS if renewed.any() else 1)
                )
                oldest = age + steps * self.file.step_hours
                if np.log(shape / scale) + (shape - 1) * np.log(oldest / scale) > np.log(_LARGEST_HAZARD):
                    limit = f"past the limit of {_LARGEST_HAZARD:g} per hour"
                    return name, f"at the age of {oldest:g} hours, the hazard of {quoted(name)} is {limit}"
        return None


class Timing(NamedTuple):
    """Other intervals, offsets and lives for the scenarios, and the weight of their result for each."""

    weight: Floats
    every: Ints
    offset: Ints
    steps: Ints


class Alternative(NamedTuple):
    """One way to do without an assumption.

    Its measures are the weighted geometric mean of those of the `timings`, on `structure` if that is given. Any weight
    that is left goes to the scenarios' own measures. Then `adjusted` may change them.
    """

    # For a scenario's index: what follows "the limit is met only because", up to the figure.
    words: Callable[[int], str]
    timings: Sequence[Timing] = ()
    structure: Components | Chain | None = None
    adjusted: Callable[[Floats], Floats] = lambda risks: risks  # of (conditions, measures, scenarios)
    caveat: str = ""  # in place of all that, where the alternative cannot be computed


class Assumption(NamedTuple):
    """A convention that may understate the risk, with the advice on it. The alternative with the most risk counts."""

    alternatives: Callable[[SafetyModel, Scenarios], Iterable[Alternative]]
    remedy: str

"""The keys of a Markov model's file, and the model as it is once checked."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from ....shared.arrays import Floats, Ints
from ....shared.safety.components import ComponentModel
from ....shared.safety.events import Events
from ....shared.systems.boolean_expression import Rule
from ....worker.errors import InputError, quoted
from ....worker.messages.sweeps import Chain, Components
from ..rules import GateText
from ..toml_files import Chance, KeyLocator, Name, NotNegative, Number, OrTable, Positive, Section, Several
from .alternatives import Assumption

MOST_STATES, MOST_SCENARIOS, MOST_STEPS, MOST_CUT_SETS = 1024, 10_000_000, 10_000_000, 1_000_000
MOST_OPTIONS, MOST_SEARCHED_CHECKS, MOST_SEARCHED_RATES = 100_000, 1000, 100
SHAPES = 0.1, 100.0
_LARGEST_HAZARD = 1e12
LONE_CONDITION = "fails_when"  # the name of the condition in a model that has no [conditions]

Rate = Annotated[Number, Field(ge=0, le=1e9)]
Rates = Annotated[Several[Rate], Field(min_length=1)]
Steps = Annotated[int, Field(strict=True, ge=0, le=10**15)]
Hours = Annotated[Number, Field(ge=1e-9, le=1e9)]
Seconds = Annotated[Number, Field(gt=0, le=86_400)]
CutSetCount = Annotated[int, Field(strict=True, ge=0, le=MOST_CUT_SETS)]
Measure = Literal["average_per_hour", "occurrence_per_hour", "unavailability", "peak"]


class Range(Section):
    first: Positive = Field(alias="from")
    to: Positive
    step: Positive = 1


Intervals = OrTable[Annotated[Several[Positive], Field(min_length=1)], Range]


class Check(Section):
    repairs: Several[Name] | None = None
    replaces: Several[Name] | None = None
    moves: dict[str, Name] | None = None
    every: Intervals | None = None
    every_hours: Intervals | None = None
    offset: Annotated[Several[Steps], Field(min_length=1)] = Field(default_factory=lambda: [0])
    detection: Chance = 1.0
    coverage: Chance | None = None
    cost: NotNegative = 0.0

    @property
    def components(self) -> list[str]:
        """The components that it repairs or replaces."""
        return [*(self.repairs or ()), *(self.replaces or ())]


class WeibullSection(Section):
    shape: Annotated[Number, Field(ge=SHAPES[0], le=SHAPES[1])]
    scale: Annotated[Number, Field(ge=1e-9, le=1e100)]


class ComponentSection(Section):
    rate: OrTable[Rates, dict[str, Rate]] | None = None
    weibull: WeibullSection | None = None
    age: Annotated[Number, Field(ge=0, le=1e12)] = 0.0
    probability: Chance | None = None
    repair_hours: Hours | None = None
    periodic_test: list[NotNegative] | None = None

    @property
    def on_demand(self) -> bool:
        """It has a chance of being failed that no check changes."""
        return self.probability is not None or self.periodic_test is not None


class CommonCause(Section):
    members: Annotated[list[Name], Field(min_length=2)]
    beta: Chance
    cleared_by: Several[Name] | None = None


class Limits(Section):
    average_per_hour: Positive | None = None
    occurrence_per_hour: Positive | None = None
    unavailability: Positive | None = None
    peak: Positive | None = None


class Condition(Section):
    fails_when: Name
    phase: Name | None = None
    limits: Limits | None = None


class Transition(Section):
    source: Name = Field(alias="from")
    to: Name
    rate: Rates | None = None
    name: Name | None = None


class ModelFile(Section):
    step_hours: Hours
    life_steps: Annotated[Steps, Field(ge=1)] | None = None
    target: Positive | None = None
    target_on: Measure = "average_per_hour"
    visit_cost: NotNegative = 0.0
    search: Annotated[bool, Field(strict=True)] | None = None
    search_seconds: Seconds | None = None
    checks: dict[str, Check] = Field(default_factory=dict)
    warnings: Several[Name] | None = None
    # Of components:
    components: dict[str, ComponentSection] | None = None
    fails_when: Name | None = None
    conditions: Annotated[dict[Name, Condition], Field(min_length=1)] | None = None
    gates: dict[str, GateText] | None = None
    common_cause: dict[Name, CommonCause] | None = None
    phases: Annotated[dict[Name, Hours], Field(min_length=1)] | None = None
    max_cut_sets: CutSetCount | None = None
    # Of transitions:
    transitions: list[Transition] | None = None
    initial: Name | None = None
    failed: Annotated[Several[Name], Field(min_length=1)] | None = None


class FittedInput(NamedTuple):
    """A job's word that a component's rate or life is tonight's of a population."""

    kind: Literal["rates", "lives"]
    population: str
    bound: str
    place: str  # in the job


@dataclass
class FailureCondition:
    """A failure condition of a model of components. For each event, the component and any common cause behind it."""

    rule: Rule
    core: ComponentModel
    sources: list[str]
    groups: list[str | None]

    @property
    def worn(self) -> list[str]:
        """The component behind each event that wears out."""
        return [self.sources[index] for index in self.core.events.worn]


@dataclass
class SafetyModel:
    """A checked model. Its scenarios are all combinations of `rates` and `intervals`, the last changing fastest."""

    file: ModelFile
    source: str
    place: KeyLocator
    links: dict[str, FittedInput]
    structure: Components | Chain = field(init=False)
    effort: float = field(init=False)  # about how long one stretch between checks takes, in microseconds
    # The rates that scenarios give, per hour and in the worker's order. NaN stands for one that a job supplies.
    rates: dict[str, Floats] = field(default_factory=dict)
    intervals: dict[str, Ints] = field(default_factory=dict)
    stated: dict[str, Floats] = field(default_factory=dict)  # the same before they were rounded down
    offsets: dict[str, Ints] = field(default_factory=dict)  # several only in a search
    searched: bool = False
    limits: dict[str, dict[str, float]] = field(default_factory=dict)  # by condition and measure
    conditions: dict[str, FailureCondition] = field(default_factory=dict)  # by condition
    used: list[str] = field(default_factory=list)  # the components in its conditions
    gates: dict[str, Rule] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # What may turn a miss into a pass: the `assumptions` can be computed the other way, and the `caveats` cannot.
    assumptions: list[Assumption] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)

    def refuse(self, key: str, cause: str, remedy: str = "") -> InputError:
        return InputError(self.place(key), cause, remedy)

    def of_condition(self, index: int) -> str:
        """The words ` of "NAME"` for the condition at this place, or nothing in a model that names none."""
        return f" of {quoted(list(self.limits)[index])}" if self.file.conditions else ""

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.source}: {text}")

    def caution(self, caveat: str, remedy: str = "") -> None:
        """Warn, and have the `caveat` named wherever a limit is met."""
        if caveat not in self.caveats:
            self.warn(f"{caveat}. {remedy}".strip())
            self.caveats.append(caveat)

    @property
    def costs(self) -> Floats:
        return np.array([check.cost for check in self.file.checks.values()], dtype=float)

    @property
    def costly(self) -> bool:
        """If not, the best schedule is the one with the fewest checks."""
        return bool(self.file.visit_cost or self.costs.any())

    def judged(self, condition: str) -> str:
        """The measure of a condition's first limit."""
        return next(iter(self.limits[condition]), self.file.target_on)

    def set_life(self, component: str, shape: float, scale: float) -> None:
        for condition in self.conditions.values():
            own = [index for index, name in enumerate(condition.worn) if name == component]
            condition.core.events.weibulls[:2, own] = [[shape], [scale]]

    def worn_past_limit(
        self,
        life_steps: int | None = None,
        events_of: Callable[[FailureCondition], Events] = lambda each: each.core.events,
    ) -> tuple[str, str] | None:
        """A component whose Weibull hazard grows so large that it must be a slip, and the words for that.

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


def distinct(rates: list[float]) -> Floats:
    return np.array(list(dict.fromkeys(rates)))

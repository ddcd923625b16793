"""The keys of a safety model's file."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, StrictBool

from ....worker.errors import quoted
from ....worker.messages.keys import (
    Chance,
    Name,
    NotNegative,
    Number,
    OrTable,
    Positive,
    Section,
    Several,
    refuse,
)

MOST_STATES, MOST_SCENARIOS, MOST_STEPS, MOST_CUT_SETS = 1024, 10_000_000, 10_000_000, 1_000_000
MOST_OPTIONS, MOST_SEARCHED_CHECKS, MOST_SEARCHED_RATES = 100_000, 1000, 100
SHAPES = 0.1, 100.0
LONE_CONDITION = "fails_when"  # the name of the condition in a model that has no [conditions]


def _rule_or_switch(value: object) -> object:
    if not isinstance(value, str | bool):
        raise refuse("", f"this should be a rule in quotes, or true or false, not {quoted(value)}")
    return value


GateText = Annotated[str | StrictBool, BeforeValidator(_rule_or_switch)]
Rate = Annotated[Number, Field(ge=0, le=1e9)]
Rates = Annotated[Several[Rate], Field(min_length=1)]
Chances = Annotated[Several[Chance], Field(min_length=1)]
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
    probability: Chances | None = None
    repair_hours: Annotated[Several[Hours], Field(min_length=1)] | None = None
    periodic_test: list[NotNegative] | None = None

    @property
    def on_demand(self) -> bool:
        """Whether it has a chance of being failed that no check changes."""
        return self.probability is not None or self.periodic_test is not None


class CommonCause(Section):
    members: Annotated[list[Name], Field(min_length=2)]
    beta: Chances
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

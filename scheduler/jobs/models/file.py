"""The keys of a safety model's file."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from ....worker.errors import quoted
from ....worker.messages.keys import (
    Chance,
    Level,
    Name,
    NotNegative,
    Number,
    OrTable,
    Positive,
    Section,
    Several,
    refuse,
)
from .distribution_keys import Distribution, OrDistribution, OrParameter

MOST_STATES, MOST_SCENARIOS, MOST_STEPS, MOST_CUT_SETS = 1024, 10_000_000, 10_000_000, 1_000_000
MOST_OPTIONS, MOST_SEARCHED_CHECKS, MOST_SEARCHED_RATES = 100_000, 1000, 100
MOST_EXPANDED = 10  # members of a common cause that has an event for each set of them
SAMPLES = 4096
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
Samples = Annotated[int, Field(strict=True, ge=256, le=2**20)]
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
    rate: OrDistribution[OrTable[OrParameter[Rates], dict[str, Rate]]] | None = None
    weibull: WeibullSection | None = None
    age: Annotated[Number, Field(ge=0, le=1e12)] = 0.0
    probability: OrTable[OrParameter[Chances], Distribution] | None = None
    repair_hours: Annotated[Several[Hours], Field(min_length=1)] | None = None
    periodic_test: list[NotNegative] | None = None

    @property
    def on_demand(self) -> bool:
        """Whether it has a chance of being failed that no check changes."""
        return self.probability is not None or self.periodic_test is not None


class CommonCause(Section):
    members: Annotated[list[Name], Field(min_length=2)]
    beta: Chances | None = None
    mgl: Chances | None = None
    alpha: Chances | None = None
    phi: Chances | None = None
    staggered: StrictBool | None = None
    cleared_by: Several[Name] | None = None

    @property
    def given(self) -> dict[str, list[float]]:
        """Its factors, under the name of their model. A checked group has just one such."""
        return {key: each for key in ("beta", "mgl", "alpha", "phi") if (each := getattr(self, key))}

    @model_validator(mode="after")
    def _factors_fit(self) -> Self:
        if len(self.given) != 1:
            raise refuse("", "a common cause has just one of beta, mgl, alpha and phi")
        ((key, factors),), members = self.given.items(), len(self.members)
        if self.staggered is not None and key != "alpha":
            raise refuse(
                "staggered", "only alpha factors depend on how tests are staggered", "Leave this key out."
            )
        if key == "beta":
            return self
        if members > MOST_EXPANDED:
            cause = f"{members:,} members are past the limit of {MOST_EXPANDED} for {key} factors"
            raise refuse("members", cause, "A beta factor takes any number.")
        first = 2 if key == "mgl" else 1
        if len(factors) != members - first + 1:
            cause = f"{members} members need {members - first + 1} {key} factors, not {len(factors)}"
            remedy = f"Give one for each level from {first} to {members}. It is 0 where so many never fail together."
            raise refuse(key, cause, remedy)
        if key != "mgl" and abs(sum(factors) - 1) > 1e-3:
            raise refuse(key, f"the {key} factors add up to {sum(factors):.6g}, and not to 1")
        return self


class Limits(Section):
    average_per_hour: Positive | None = None
    occurrence_per_hour: Positive | None = None
    unavailability: Positive | None = None
    peak: Positive | None = None


class Condition(Section):
    fails_when: Name
    phase: Name | None = None
    limits: Limits | None = None
    # Of an event tree's sequence:
    initiator: Name | None = None
    sequence: Name | None = None

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.initiator is None) != (self.sequence is None):
            raise refuse("", "a sequence of an event tree has both an initiator and a sequence")
        return self


class Transition(Section):
    source: Name = Field(alias="from")
    to: Name
    rate: OrTable[OrParameter[Rates], Distribution] | None = None
    name: Name | None = None


class ModelFile(Section):
    step_hours: Hours
    life_steps: Annotated[Steps, Field(ge=1)] | None = None
    target: Positive | None = None
    target_on: Measure = "average_per_hour"
    visit_cost: NotNegative = 0.0
    search: Annotated[bool, Field(strict=True)] | None = None
    search_seconds: Seconds | None = None
    assurance: Level | None = None
    samples: Samples = SAMPLES
    parameters: dict[Name, OrTable[Rates, Distribution]] = Field(default_factory=dict)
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

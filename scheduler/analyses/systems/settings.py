"""A job's [[systems]] sections."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import (
    Field,
    model_validator,
)

from ....worker.errors import quoted
from ....worker.messages.keys import (
    Chance,
    Name,
    NotNegative,
    Number,
    Positive,
    Section,
    Unit,
    check_keys,
    refuse,
)
from ...jobs.fit import Ages
from ...jobs.job import JobPart
from ...jobs.models.file import GateText

if TYPE_CHECKING:
    from ....shared.life.families import Family


class Component(Section):
    """One of: a population, a transfer's prediction, a rate, a standby group, or a distribution by its name."""

    population: Name | None = None
    transfer: Name | None = None
    rate: Positive | None = None
    standby: Annotated[list[Name], Field(min_length=2, max_length=20)] | None = None
    distribution: dict[str, dict[str, Number]] | None = None
    factor: Positive = 1.0
    dormant_rate: NotNegative = 0.0
    switch_success: Chance = 1.0
    unit: Unit | None = None

    @model_validator(mode="before")
    @classmethod
    def _gather_distribution(cls, given: object) -> object:
        from ....shared.life.families import FAMILIES

        if not isinstance(given, dict):
            return given
        check_keys(given, [*(name for name in cls.model_fields if name != "distribution"), *FAMILIES])
        kinds = [key for key in given if key in ("population", "transfer", "rate", "standby", *FAMILIES)]
        if len(kinds) != 1:
            raise refuse(
                "",
                "a component is exactly one of population, transfer, rate, standby or a distribution such as weibull",
            )
        kind = kinds[0]
        foreign = {"factor"} if kind == "standby" else {"dormant_rate", "switch_success"}
        if misplaced := given.keys() & foreign:
            raise refuse(min(misplaced), f"this key has no meaning beside {kind}")
        if kind not in FAMILIES:
            return given
        rest = {key: value for key, value in given.items() if key != kind}
        return rest | {"distribution": {kind: _parameters(FAMILIES[kind], given[kind])}}


def _parameters(family: "Family", given: object) -> dict[str, float]:
    wanted = family.parameters[1:] if family.held_shape else family.parameters
    if not isinstance(given, dict) or set(given) != set(wanted):
        raise refuse(family.name, f"this should be a table of {' and '.join(wanted)}")
    for name, value in given.items():
        is_number = type(value) in (int, float) and abs(value) < 1e100
        need_not_be_positive = name == "mu" or (name == "location" and value == 0)
        if not is_number or not (value > 0 or need_not_be_positive):
            raise refuse(f"{family.name}.{name}", f"this should be a positive number, not {quoted(value)}")
    return {"shape": family.held_shape, **given} if family.held_shape else given


class SystemSection(Section):
    name: Name
    fails_when: Name
    components: dict[str, Component]
    gates: dict[str, GateText] | None = None
    at: Ages | None = None
    bounds: Literal["propagated", "envelope"] = "propagated"
    unit: Unit | None = None


class SystemSettings(JobPart):
    main_section = "[[systems]]"

    systems: list[SystemSection] = Field(default_factory=list)


SETTINGS = SystemSettings

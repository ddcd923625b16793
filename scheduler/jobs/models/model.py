"""A safety model as it is once its file has been checked."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ....shared.arrays import Floats, Ints
from ....shared.safety.components import ComponentModel
from ....shared.safety.events import Events
from ....shared.systems.boolean_expression import Rule
from ....worker.errors import InputError, quoted
from ....worker.messages.sweeps import Chain, Components
from ..toml_files import KeyLocator
from .alternatives import Assumption
from .file import MOST_STEPS, ModelFile

_LARGEST_HAZARD = 1e12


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

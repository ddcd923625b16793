"""An Open-PSA model as the keys of a model of components, with one step that is the whole mission."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ....shared.safety.common_causes import event_shares, total_and_factors
from ....shared.systems import bdd_build
from ....shared.systems.boolean_expression import names, written
from ....worker.errors import InputError, listed, quoted
from ..models.file import SHAPES, CommonCause
from ..time_limit import within
from ..toml_files import checked
from .chances import Chance, Group, TreeChances
from .definitions import Definition, Definitions
from .deviates import Value
from .elements import Element
from .event_trees import EventTrees
from .expressions import Expressions
from .formulas import Formulas
from .groups import group_parts

MISSION_HOURS = 8760.0
Keys = dict[str, object]


def is_tree(path: Path) -> bool:
    return path.suffix.lower() in (".xml", ".opsa", ".mef")


@dataclass
class Tree:
    """A fault tree as the `keys` of a model's file. For a key such as "gates.top", `sources` and `notes` say more."""

    file: str
    chances: TreeChances
    keys: Keys = field(default_factory=dict)
    sources: dict[str, Element] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)

    def place(self, key: str, word: str = "") -> str:
        while key and key not in self.sources:
            key = key.rpartition(".")[0]
        return self.sources[key].place if key else self.file


def _as_hazard(value: Value, mission_hours: float) -> Keys | None:
    """The keys of a component whose chance follows the same course over the mission, if there are any."""
    if (
        not value.law
        or value.arguments[-1].power != 1
        or any(each.power != 0 for each in value.arguments[:-1])
    ):
        return None
    *numbers, time = (each.number for each in value.arguments)
    duty = time / mission_hours  # A law's clock may run faster or slower than the mission's.
    match value.law, numbers:
        case "exponential", [rate]:
            return {"rate": rate * duty}
        case "exponential" | "GLM", [on_demand, rate, repair] if not repair * duty:
            return {"rate": rate * duty} | ({"probability": on_demand} if on_demand else {})
        case "exponential" | "GLM", [0, rate, repair] if 1e-9 <= repair * duty <= 1e9:
            return {"rate": rate * duty, "repair_hours": 1 / (repair * duty)}
        case "Weibull", [scale, shape, 0] if duty and SHAPES[0] <= shape <= SHAPES[1]:
            return {"weibull": {"shape": shape, "scale": scale / duty}}
    return None


def _is_tested(value: Value, mission_hours: float) -> bool:
    """Whether a value is a periodic test with constant arguments, on the mission's own clock."""
    return (
        value.law == "periodic-test"
        and (value.arguments[-1].number, value.arguments[-1].power) == (mission_hours, 1)
        and all(each.power == 0 for each in value.arguments[:-1])
    )


class _Translation:
    def __init__(self, paths: Sequence[Path], mission_hours: float, *, is_drawn: bool) -> None:
        self._hours, self._is_drawn = mission_hours, is_drawn
        self._definitions = Definitions(paths)
        self._expressions = Expressions(self._definitions.parameters, mission_hours)
        self.tree = Tree(str(paths[0]), TreeChances(self._expressions.deviates))
        self._components: dict[str, Keys] = {}
        self._fixed: list[str] = []  # events that change with time in a way that no component does
        groups = {name: self._group(group) for name, group in self._definitions.groups.defined.items()}
        events = self._definitions.events.defined
        for name, definition in events.items():
            if definition.kind == "basic-event" and name not in self._components:
                given = definition.element.parts(0, 1)
                self._components[name] = (
                    self._component(name, self._chance(given[0], definition)) if given else {}
                )
        self._formulas = formulas = Formulas(self._definitions.events)
        event_trees = EventTrees(self._definitions, formulas, self._expressions, self._collected)
        for name, definition in events.items():
            self._describe(
                f"{'components' if name in self._components else 'gates'}.{name}", definition.element
            )
        self.tree.keys = {
            "step_hours": mission_hours,
            "life_steps": 1,
            **self._conditions(formulas.tops, event_trees),
        }
        gates = {
            name: rule if isinstance(rule, bool) else written(rule) for name, rule in formulas.gates.items()
        }
        self.tree.keys |= {"gates": gates, "components": self._components} | (
            {"common_cause": groups} if groups else {}
        )
        used = {name for rule in formulas.gates.values() for name in names(rule)} | {
            gate for gate, _ in event_trees.sequences.values()
        }
        if warnings := list(
            self._warnings([name for name in self._fixed if name in used], list(event_trees.unused))
        ):
            self.tree.keys["warnings"] = warnings

    def _conditions(self, tops: list[str], event_trees: EventTrees) -> Keys:
        """A condition for each sequence, and for each gate that no other uses."""
        conditions, sources = dict[str, Keys](), self.tree.sources
        is_lone = len({initiator for initiator, _ in event_trees.sequences}) == 1
        for (initiator, sequence), (gate, element) in event_trees.sequences.items():
            name = sequence if is_lone and sequence not in tops else f"{initiator}/{sequence}"
            conditions[name] = {"fails_when": written(gate), "initiator": initiator, "sequence": sequence}
            sources[f"conditions.{name}"] = element
        if not conditions and not tops:
            remedy = "Name the file with the fault tree, or with the initiating event, too."
            raise InputError(
                self.tree.file, "this defines no gate and no sequence that can be reached", remedy
            )
        if not conditions and len(tops) == 1:
            sources["fails_when"] = self._definitions.events.defined[tops[0]].element
            return {"fails_when": written(tops[0])}
        sources |= {f"conditions.{name}": self._definitions.events.defined[name].element for name in tops}
        return {"conditions": conditions | {name: {"fails_when": written(name)} for name in tops}}

    def _collected(self, wish: str, chance: Chance) -> str:
        """Add the event for an expression that an event tree collects."""
        name = self._formulas.free_name(wish)
        self._components[name] = self._component(name, chance)
        self._describe(f"components.{name}", chance.element)
        return name

    def _describe(self, key: str, element: Element) -> None:
        self.tree.sources[key] = element
        if note := " ".join(filter(None, [element.label, self.tree.notes.get(key)])):
            self.tree.notes[key] = note

    def _chance(self, element: Element, owner: Definition) -> Chance:
        return Chance.checked(self._expressions.value(element, owner.scope, owner.name), element)

    def _component(self, name: str, chance: Chance) -> Keys:
        self.tree.chances.components[name], value = chance, chance.value
        if hazard := _as_hazard(value, self._hours):
            return hazard
        if _is_tested(value, self._hours):
            return {"periodic_test": [each.number for each in value.arguments[:-1]]}
        if value.power != 0:
            self._fixed.append(name)
            law = (
                f" of {value.law}({', '.join(f'{each.number:g}' for each in value.arguments)})"
                if value.law
                else ""
            )
            self.tree.notes[f"components.{name}"] = f"Fixed at the value{law} for hour {self._hours:g}."
        return {"probability": value.number}

    def _member(self, element: Element, group: Definition, value: Value) -> str:
        """Add a member of a common-cause group. The group defines it, unless the file does so too."""
        events = self._definitions.events
        found = events.find(element["name"], group.scope)
        if found is None or found.kind != "basic-event" or found.name in self._components:
            return events.add(element, group.scope, private=group in self._definitions.private_groups).name
        for given in found.element.parts(0, 1):
            if self._chance(given, found).value != value:
                cause = f"{quoted(found.name)} and its group {quoted(group.name)} have unequal rates or probabilities"
                raise given.refuse(cause, "Remove this one: a group gives its members theirs.")
        return found.name

    def _group(self, group: Definition) -> Keys:
        model, members, distribution, expressions = group_parts(group.element)
        chance, *given_factors = (self._chance(each, group) for each in (distribution, *expressions))
        value, factors = chance.value, [each.value.number for each in given_factors]
        given: Keys = {"members": [each["name"] for each in members], model: factors}
        checked(CommonCause, given, lambda _: group.element.place)
        hazard, key = _as_hazard(value, self._hours) or {}, f"common_cause.{group.name}"
        if hazard.keys() == {"rate"} and 0 < value.number < 1:
            # The format shares out the probability, and a model the rate. These rates give the format's shares.
            self.tree.notes[key] = (
                f"From {model} {', '.join(f'{each:g}' for each in factors)} and rate {hazard['rate']:g}, "
                f"for equal chances at hour {self._hours:g}."
            )
            chances = event_shares(model, np.array(factors), len(members)) * value.number
            rate, of_rates = total_and_factors(model, -np.log1p(-chances) / self._hours)
            hazard, factors = {"rate": rate}, of_rates.tolist()
        else:
            hazard = {}
        added = []
        for member in members:
            added.append(name := self._member(member, group, value))
            self.tree.chances.components[name] = chance
            self.tree.chances.groups[name] = Group(model, given_factors, len(members))
            # A periodic test shares out a probability, as the format does. Any other law is fixed.
            shared_out = value if _is_tested(value, self._hours) else replace(value, law="")
            self._components[name] = hazard or self._component(name, Chance(shared_out, distribution))
        self._describe(key, group.element)
        return {"members": added, model: factors[0] if model == "beta" else factors}

    def _warnings(self, fixed: list[str], unused_trees: list[str]) -> Iterator[str]:
        """The warnings for every run of the tree, or of a model that is imported from it."""
        if (deviates := self._expressions.deviates.names) and not self._is_drawn:
            yield (
                f"each random deviate counts as its mean ({len(deviates):,} in all, such as in "
                f"{next(iter(deviates)).short_place}). So the result has no uncertainty, and where events share an "
                "uncertain parameter, its true mean can be several times higher. To draw them, sweep the Open-PSA "
                "files with --uncertainty, or with uncertainty = true in a job."
            )
        yield from self._expressions.warnings()
        for space in (self._definitions.events, self._definitions.parameters):
            for path, element in list(space.used_out_of_scope.items())[:5]:
                yield (
                    f"{quoted(element['name'])} in {element.short_place} is taken to mean {quoted(path)}, although "
                    "a name does not reach from one container into another. Write that whole path."
                )
        if unused_trees:
            yield f"no initiating event leads to the event tree {listed(unused_trees)}, so it has no effect."
        if fixed:
            yield (
                f"the probabilities of {listed(fixed)} change with time, but are fixed at their values for hour "
                f"{self._hours:g}, so only the result for that hour (peak) is exact."
            )


def read_tree(paths: Sequence[Path], mission_hours: float, *, is_drawn: bool = False) -> Tree:
    """`is_drawn` says that the deviates will be drawn, so that they need no warning."""
    try:
        return within(
            bdd_build.MOST_SECONDS, lambda: _Translation(paths, mission_hours, is_drawn=is_drawn).tree
        )
    except TimeoutError:
        cause = f"this model is past the limit of {bdd_build.MOST_SECONDS} seconds to read"
        raise InputError(str(paths[0]), cause, "Solve its branches one by one.") from None

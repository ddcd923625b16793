"""The formulas of a model's gates, as rules."""

from collections.abc import Mapping
from dataclasses import replace

from ....shared.systems.boolean_expression import AtLeast, Cycle, Not, Rule, Xor, inputs_first, names, reached
from ....worker.errors import quoted
from .definitions import Definition, Names
from .elements import Element

_BRACKETS = 20  # A formula that lies deeper becomes a gate, which keeps every rule within its own limit.
_REFERENCES = ("event", "gate", "basic-event", "house-event")


def _whole(element: Element, attribute: str) -> int:
    text = element[attribute]
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) <= len(element.children)):
        cause = f"{attribute} of <{element.tag}> should be a whole number up to its {len(element.children)} inputs"
        raise element.refuse(f"{cause}, not {quoted(text)}")
    return int(text)


def _renamed(rule: Rule, others: Mapping[str, str]) -> Rule:
    if isinstance(rule, str | bool):
        return others.get(rule, rule) if isinstance(rule, str) else rule
    return replace(rule, inputs=tuple(_renamed(each, others) for each in rule.inputs))  # type: ignore[arg-type]


class Formulas:
    """A model's gates as rules.

    `gates` has one for each gate and house event, and `tops` are those that no other uses.
    """

    def __init__(self, events: Names) -> None:
        self._events = events
        self.gates: dict[str, Rule] = {}
        self._made: dict[str, int] = {}  # the names that were made up, each with how often it was wished for
        self._constants: dict[bool, str] = {}
        self._variants: dict[
            str, dict[str, str]
        ] = {}  # for each setting of house events, the gates that it changes
        for name, item in events.defined.items():
            if item.kind == "gate":
                self.gates[name] = self._rule(item.element.parts(1, 1)[0], item, 0)
            elif item.kind == "house-event":
                given = item.element.parts(0, 1)
                if given and given[0].tag not in ("constant", "bool"):
                    raise given[0].unsupported()
                self.gates[name] = given[0].truth() if given else False
        inputs = {name: names(rule) for name, rule in self.gates.items()}
        try:
            inputs_first(inputs, inputs.get)
        except Cycle as cycle:
            first = next(events.defined[name] for name in cycle.members if name in events.defined)
            raise first.element.refuse(f"these gates form a cycle: {cycle}") from None
        used = {name for item in inputs.values() for name in item}
        self.tops = [
            name for name, item in events.defined.items() if item.kind == "gate" and name not in used
        ]

    def free_name(self, wish: str) -> str:
        """A name like this one that no event has, which is then taken."""
        name = wish = wish.replace('"', "'")
        while name in self._made or name in self._events.defined:
            self._made[wish] = self._made.get(wish, 1) + 1
            name = f"{wish}.{self._made[wish]}"
        self._made.setdefault(name, 1)
        return name

    def _new_gate(self, wish: str, rule: Rule) -> str:
        name = self.free_name(wish)
        self.gates[name] = rule
        return name

    def joined(self, wish: str, inputs: list[Rule], *, need_all: bool) -> str:
        """A gate that needs all of its inputs, or any one."""
        if len(inputs) == 1 and isinstance(inputs[0], str):
            return inputs[0]
        return self._new_gate(wish, self._at_least(len(inputs) if need_all else 1, tuple(inputs)))

    def collected(self, element: Element, houses: Mapping[str, bool]) -> Rule:
        """The rule of a formula in an event tree, on a path that has set these house events."""
        rule = self._rule(element, Definition("formula", element, ()), 0)
        changed = {name: value for name, value in sorted(houses.items()) if self.gates[name] != value}
        if not changed:
            return rule
        setting = ",".join(f"{name}={str(value).lower()}" for name, value in changed.items())
        others = self._variants.setdefault(
            setting, {name: self._constant(value) for name, value in changed.items()}
        )
        for name in reached(rule, self.gates):
            if name not in others and not others.keys().isdisjoint(names(self.gates.get(name, False))):
                others[name] = self._new_gate(f"{name}[{setting}]", _renamed(self.gates[name], others))
        return _renamed(rule, others)

    def _constant(self, value: bool) -> str:
        if value not in self._constants:
            self._constants[value] = self._new_gate("always" if value else "never", value)
        return self._constants[value]

    def _at_least(self, least: int, inputs: tuple[Rule, ...]) -> Rule:
        return AtLeast(least, inputs) if 0 < least <= len(inputs) else self._constant(least == 0)

    def _reference(self, element: Element, gate: Definition) -> str:
        meant = self._events.meant(element, gate.scope)
        kind = element.attributes.get("type", element.tag).strip()
        if kind not in ("event", meant.kind):
            cause = f"{quoted(meant.name)} is used as a {kind[:40]}, but is a {meant.kind} in {meant.element.place}"
            raise element.refuse(cause)
        return meant.name

    def _rule(self, element: Element, gate: Definition, depth: int) -> Rule:
        if element.tag in _REFERENCES:
            return self._reference(element, gate)
        if element.tag == "constant":
            return self._constant(element.truth())
        if depth >= _BRACKETS:
            return self._new_gate(gate.name, self._rule(element, gate, 0))

        def inputs(least: int = 1, most: int | None = None) -> tuple[Rule, ...]:
            return tuple([self._rule(each, gate, depth + 1) for each in element.parts(least, most)])

        match element.tag:
            case "and" | "or" | "nand" | "nor":
                joined = AtLeast(1 if element.tag.endswith("or") else len(element.children), inputs())
                return Not((joined,)) if element.tag.startswith("n") else joined
            case "not":
                return Not((inputs(1, 1)[0],))
            case "xor":
                return Xor(inputs())
            case "iff":
                return Not((Xor(inputs(2, 2)),))
            case "imply":
                premise, consequence = inputs(2, 2)
                return AtLeast(1, (Not((premise,)), consequence))
            case "atleast":
                return self._at_least(_whole(element, "min"), inputs())
            case "cardinality":  # Its inputs are written twice, so nested ones get a name.
                named = tuple(
                    each if isinstance(each, str) else self._new_gate(gate.name, each) for each in inputs()
                )
                too_many = self._at_least(_whole(element, "max") + 1, named)
                return AtLeast(2, (self._at_least(_whole(element, "min"), named), Not((too_many,))))
        raise element.unsupported()

"""What an event tree defines, and a path through event trees."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ....shared.systems.boolean_expression import Rule
from ....worker.errors import quoted
from .chances import Chance
from .definitions import Definition, Names
from .elements import DEEPEST, Element


class EventTree:
    """What one event tree defines."""

    def __init__(self, definition: Definition) -> None:
        self.name, starts = definition.name, list[Element]()
        self.functional_events, self.sequences, self.branches = Names(), Names(), Names()
        kinds = {
            "define-functional-event": self.functional_events,
            "define-sequence": self.sequences,
            "define-branch": self.branches,
        }
        for each in definition.element.parts(1, None):
            if each.tag == "initial-state":
                starts.append(each)
            elif each.tag in kinds:
                each.parts(0, 0 if each.tag == "define-functional-event" else None)
                kinds[each.tag].add(each, (), private=False)
            else:
                raise each.unsupported()
        if len(starts) != 1:
            raise definition.element.refuse(f"an event tree has one <initial-state>, not {len(starts)}")
        self.start = starts[0]


@dataclass(frozen=True)
class TreePath:
    """The way from an initiating event to one place in a tree."""

    initiator: str
    tree: EventTree
    entered: tuple[Element, ...] = ()  # the trees, branches and rules that it is in
    states: Mapping[str, str] = field(default_factory=dict)  # of this tree's functional events
    houses: Mapping[str, bool] = field(default_factory=dict)
    terms: tuple[Rule, ...] = ()  # all that must hold
    weights: tuple[Chance, ...] = ()  # the expressions that are not yet among the terms
    collected: frozenset[str] = frozenset()  # the tags of the instructions that gave those
    # Each visit to a fork whose paths do not exclude each other: the fork, the visit's number, and the path's label.
    overlaps: tuple[tuple[Element, int, str], ...] = ()
    link: Element | None = None

    @property
    def label(self) -> str:
        """A name for what the path collects here, such as "pumps=failure"."""
        return "=".join(list(self.states.items())[-1]) if self.states else self.tree.name

    def holds(self, test: Element) -> bool:
        if test.tag == "test-initiating-event":
            return test["name"] == self.initiator
        return self.states.get(test["name"]) == test["state"]

    def entering(self, definition: Element, reference: Element) -> "TreePath":
        if definition in self.entered:
            names = [each["name"] for each in (*self.entered[self.entered.index(definition) :], definition)]
            cause = f"the {reference.tag.replace('-', ' ')} {quoted(definition['name'])} leads back to itself"
            raise reference.refuse(f"{cause}: {' -> '.join(map(quoted, names))}")
        if len(self.entered) >= DEEPEST // 2:
            raise reference.refuse(
                f"trees, branches and rules are nested past the limit of {DEEPEST // 2} deep"
            )
        return replace(self, entered=(*self.entered, definition))

"""The event trees of an Open-PSA model. Each sequence becomes a gate: any path to it, with all that is collected."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ....worker.errors import nearest, quoted
from .chances import Chance
from .collected_chances import CollectedChances, check_overlaps
from .definitions import Definitions
from .deviates import Value
from .elements import Element
from .event_tree_paths import EventTree, TreePath
from .expressions import Expressions
from .formulas import Formulas

MOST_PATHS = 10_000


class EventTrees:
    """`sequences` has the gate of each initiating event's sequences, by their two names, with the sequence's element.

    `new_event` adds a basic event with a chance, under a name like the one wished for, and gives that name.
    """

    def __init__(
        self,
        definitions: Definitions,
        formulas: Formulas,
        expressions: Expressions,
        new_event: Callable[[str, Chance], str],
    ) -> None:
        self._definitions, self._formulas, self._expressions = definitions, formulas, expressions
        self._chances = CollectedChances(expressions, new_event)
        self._trees = {name: EventTree(each) for name, each in definitions.event_trees.defined.items()}
        self._sequences = {
            name: each for tree in self._trees.values() for name, each in tree.sequences.defined.items()
        }
        self.unused, self._count = dict.fromkeys(self._trees), 0
        self.sequences: dict[tuple[str, str], tuple[str, Element]] = {}
        for name, initiator in definitions.initiators.defined.items():
            initiator.element.parts(0, 0)
            if "event-tree" in initiator.element.attributes:
                link = replace(
                    initiator.element, tag="event-tree", attributes={"name": initiator.element["event-tree"]}
                )
                self._add(name, link)

    def _add(self, initiator: str, link: Element) -> None:
        found: dict[str, list[TreePath]] = {name: [] for name in self._sequences}
        for sequence, path in self._ends(self._linked(TreePath(initiator, self._tree(link)), link)):
            found[sequence].append(path)
        for sequence, paths in found.items():
            if paths:
                check_overlaps(sequence, paths)
                gates = [
                    self._formulas.joined(f"{sequence}[path {number}]", list(path.terms), need_all=True)
                    for number, path in enumerate(paths, 1)
                ]
                gate = self._formulas.joined(f"{initiator}/{sequence}", list(gates), need_all=False)
                self.sequences[initiator, sequence] = gate, self._sequences[sequence].element

    def _tree(self, link: Element) -> EventTree:
        return self._trees[self._definitions.event_trees.meant(link, ()).name]

    def _linked(self, path: TreePath, link: Element) -> tuple[Element, TreePath]:
        """The end of the linked tree's initial state, and the path to there."""
        tree = self._tree(link)
        self.unused.pop(tree.name, None)
        path = path.entering(self._definitions.event_trees.defined[tree.name].element, link)
        return self._branch(tree.start, replace(path, tree=tree, states={}, link=None))

    def _branch(self, element: Element, path: TreePath) -> tuple[Element, TreePath]:
        """Follow a branch's instructions. Its last element says where it goes then."""
        *instructions, end = element.parts(1, None)
        path = self._followed(instructions, path)
        if path.link:
            raise path.link.refuse("only a sequence can link to an event tree")
        return end, path

    def _ends(self, start: tuple[Element, TreePath]) -> Iterator[tuple[str, TreePath]]:
        """Each path from here to a sequence that links no further."""
        waiting = [start]
        while waiting:
            end, path = waiting.pop()
            if end.tag == "fork":
                waiting += reversed(self._fork(end, self._chances.settled(path)))
            elif end.tag == "branch":
                branch = path.tree.branches.meant(end, ()).element
                waiting.append(self._branch(branch, path.entering(branch, end)))
            elif end.tag == "sequence":
                own = path.tree.sequences
                sequence = self._sequences.get(end["name"]) if not own.find(end["name"], ()) else None
                sequence = sequence or own.meant(end, ())
                path = self._followed(sequence.element.children, path)
                if path.link:
                    waiting.append(self._linked(path, path.link))
                    continue
                self._count += 1
                if self._count > MOST_PATHS:
                    raise end.refuse(
                        f"the event trees are past the limit of {MOST_PATHS:,} paths",
                        "Solve their initiating events one by one.",
                    )
                yield sequence.name, self._chances.settled(path)
            else:
                raise end.refuse(
                    f"a branch ends in a <fork>, a <branch> or a <sequence>, not in <{end.tag[:80]}>"
                )

    def _followed(self, instructions: list[Element], path: TreePath) -> TreePath:
        for each in instructions:
            path = self._instruction(each, path)
        return path

    def _value(self, element: Element, path: TreePath) -> Value:
        return self._expressions.value(element, (), path.label, path.holds)

    def _instruction(self, element: Element, path: TreePath) -> TreePath:
        match element.tag:
            case "collect-formula":
                rule = self._formulas.collected(element.parts(1, 1)[0], path.houses)
                return replace(path, terms=(*path.terms, rule), collected=path.collected | {element.tag})
            case "collect-expression":
                weight = Chance.checked(self._value(element.parts(1, 1)[0], path), element)
                return replace(
                    path, weights=(*path.weights, weight), collected=path.collected | {element.tag}
                )
            case "set-house-event":
                return replace(path, houses={**path.houses, **self._house(element)})
            case "if":
                test, *choices = element.parts(2, 3)
                return self._followed(choices[:1] if self._value(test, path).number else choices[1:], path)
            case "block":
                return self._followed(element.parts(0, None), path)
            case "rule":
                rule_element = self._definitions.rules.meant(element, ()).element
                inside = self._followed(rule_element.parts(1, None), path.entering(rule_element, element))
                return replace(inside, entered=path.entered)
            case "event-tree":
                if path.link:
                    raise element.refuse("a sequence can link to only one event tree")
                return replace(path, link=element)
        raise element.unsupported()

    def _house(self, element: Element) -> dict[str, bool]:
        (value,), events = element.parts(1, 1), self._definitions.events
        found = events.find(element["name"], ())
        if not found or found.kind != "house-event":
            houses = [name for name, each in events.defined.items() if each.kind == "house-event"]
            raise element.refuse(
                f"there is no house event {quoted(element['name'])}", nearest(element["name"], houses)
            )
        if element.attributes.get("direction", "forward").strip() != "forward":
            raise element.refuse(
                "a house event can only be set forward", "Set it before the formulas that it is for."
            )
        if value.tag not in ("constant", "bool"):
            raise value.unsupported()
        return {found.name: value.truth()}

    def _fork(self, fork: Element, before: TreePath) -> list[tuple[Element, TreePath]]:
        name = fork["functional-event"]
        if name not in before.tree.functional_events.defined:
            remedy = nearest(name, before.tree.functional_events.defined)
            raise fork.refuse(f"the functional event {quoted(name)} is not defined in this tree", remedy)
        ways = {}
        for each in fork.parts(1, None):
            if each.tag != "path":
                raise each.unsupported()
            if name in before.states:
                raise fork.refuse(f"{quoted(name)} has a state on this path already")
            if each["state"] in ways:
                raise each.refuse(f"this fork has the state {quoted(each['state'])} twice")
            ways[each["state"]] = self._branch(
                each, replace(before, states={**before.states, name: each["state"]})
            )
        return list(
            zip(
                (end for end, _ in ways.values()),
                self._chances.forked(fork, [path for _, path in ways.values()]),
            )
        )

"""What a model's files define, and what a name means where it is used."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ....worker.errors import nearest, quoted
from .elements import NAME_THE_FILES, Element, root_of

Scope = tuple[str, ...]  # the containers around a place, from the outermost
_EVENTS = ("define-gate", "define-basic-event", "define-house-event")


@dataclass(eq=False)
class Definition:
    """Something that a file defines. `name` is its own name if it is public, and its whole path if it is private."""

    name: str
    element: Element
    scope: Scope

    @property
    def kind(self) -> str:
        return self.element.tag.removeprefix("define-")


class Names:
    """One name space: that of events, of parameters, of groups, and so on."""

    def __init__(self) -> None:
        self.defined: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}
        # The private names that a nested container uses, each with the first such reference.
        self.used_out_of_scope: dict[str, Element] = {}

    def add(self, element: Element, scope: Scope, *, private: bool) -> Definition:
        path = ".".join([*scope, element["name"]])
        if '"' in path:
            raise element.refuse(f"the name {quoted(path)} holds a double quote", "Rename it.")
        definition = Definition(path if private else element["name"], element, scope)
        if earlier := self.defined.get(definition.name) or self._by_path.get(path):
            cause = f"{quoted(element['name'])} is defined twice, first in {earlier.element.place}"
            raise element.refuse(cause, "Remove or rename one of the two.")
        self.defined[definition.name] = self._by_path[path] = definition
        return definition

    def find(self, name: str, scope: Scope) -> Definition | None:
        """Look a name up in its own container, or else as a public name or a whole path."""
        return (
            self._by_path.get(".".join([*scope, name])) or self.defined.get(name) or self._by_path.get(name)
        )

    def meant(self, reference: Element, scope: Scope) -> Definition:
        reference.parts(0, 0)
        name = reference["name"]
        if found := self.find(name, scope):
            return found
        for depth in range(len(scope) - 1, 0, -1):  # The format forbids this, but nothing else can be meant.
            if found := self._by_path.get(".".join([*scope[:depth], name])):
                self.used_out_of_scope.setdefault(".".join([*found.scope, found.element["name"]]), reference)
                return found
        remedy = f"{nearest(name, self.defined)} If another file defines it, name that file too."
        raise reference.refuse(
            f"the {reference.tag.replace('-', ' ')} {quoted(name)} is not defined", remedy.strip()
        )


def _real(path: Path) -> Path:
    """The path with its links followed. Unlike `resolve`, this does not fail on links that run in a circle."""
    return Path(os.path.realpath(path))


def _is_private(element: Element, inherited: bool) -> bool:
    role = element.attributes.get("role", "").strip()
    if role not in ("", "private", "public"):
        raise element.refuse(f"the role should be private or public, not {quoted(role)}")
    return role == "private" if role else inherited


class Definitions:
    def __init__(self, paths: Sequence[Path]) -> None:
        self.events, self.parameters, self.groups = Names(), Names(), Names()
        self.initiators, self.event_trees, self.rules = Names(), Names(), Names()
        self.private_groups: set[Definition] = set()
        self._read: set[Path] = set()
        for path in paths:
            if _real(path) not in self._read:
                self._read.add(_real(path))
                root = root_of(path)
                if root.tag != "opsa-mef":
                    raise root.refuse(f"an Open-PSA model starts with <opsa-mef>, not <{root.tag[:80]}>")
                self._gather(root, _real(path.parent))

    def _included(self, element: Element, folder: Path) -> Iterator[Element]:
        """The root of the file that an <include> names, unless the model has that file already."""
        element.parts(0, 0)
        path = element.file.parent / element["file"]
        if not _real(path).is_relative_to(folder):
            cause = f"{quoted(element['file'])} lies outside the model's folder, so it is not read"
            raise element.refuse(cause, f"To read it, {NAME_THE_FILES}")
        if not path.is_file():
            raise element.refuse(f"the included file {quoted(element['file'])} is not there")
        if _real(path) not in self._read:
            self._read.add(_real(path))
            yield root_of(path)

    def _gather(self, root: Element, folder: Path) -> None:
        of_event_trees = {
            "define-initiating-event": self.initiators,
            "define-event-tree": self.event_trees,
            "define-rule": self.rules,
        }
        waiting: list[tuple[Element, Scope, bool]] = [(root, (), False)]
        while waiting:
            element, scope, private = waiting.pop()
            private = _is_private(element, private)
            inner: list[Element] = []
            if element.tag in ("opsa-mef", "model-data"):
                inner = element.parts(0, None)
            elif element.tag in ("define-fault-tree", "define-component"):
                inner, scope = element.parts(0, None), (*scope, element["name"])
            elif element.tag == "include":
                inner = list(self._included(element, folder))
            elif element.tag in _EVENTS:
                self.events.add(element, scope, private=private)
            elif element.tag == "define-parameter":
                self.parameters.add(element, scope, private=private)
            elif element.tag == "define-CCF-group":
                group = self.groups.add(element, scope, private=private)
                if private:
                    self.private_groups.add(group)
            elif element.tag in of_event_trees:
                of_event_trees[element.tag].add(element, scope, private=private)
            else:
                raise element.unsupported()
            waiting += [(each, scope, private) for each in reversed(inner)]

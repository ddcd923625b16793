"""The `fails_when` language: names joined by `and`, `or`, `xor`, `not` and `atleast(k, …)`. Never run as Python."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

DEEPEST = 50
_WORD = r"\w[\w.\-/]*"
_TOKEN = re.compile(rf"""\s*(?:(?P<word>{_WORD})|"(?P<quoted>[^"]+)"|(?P<mark>\S))""")
_KEYWORDS = ("and", "or", "atleast")
# These are operators only where no name can stand, so a component may be called by either.
_OPERATORS = ("not", "xor")


class RuleError(ValueError):
    """A rule that cannot be used. The text says where and why."""


class Cycle(RuleError):
    def __init__(self, members: list[str]) -> None:
        shown = members if len(members) <= 9 else [*members[:7], "…", members[-1]]
        super().__init__(" → ".join(json.dumps(name, ensure_ascii=False) for name in [*shown, members[0]]))
        self.members = members


@dataclass(frozen=True)
class AtLeast:
    """True when at least `least` of its `inputs` are. `and` needs all of them, and `or` one."""

    least: int
    inputs: tuple["Rule", ...]


@dataclass(frozen=True)
class Xor:
    """True when an odd number of its `inputs` are."""

    inputs: tuple["Rule", ...]


@dataclass(frozen=True)
class Not:
    inputs: tuple["Rule"]


Rule = AtLeast | Xor | Not | str | bool
Gates = Mapping[str, Rule]


def _mentions(rule: Rule) -> Iterator[str]:
    if isinstance(rule, str):
        yield rule
    elif not isinstance(rule, bool):
        for part in rule.inputs:
            yield from _mentions(part)


def names(rule: Rule) -> list[str]:
    """The components and gates in a rule, in order of first appearance."""
    return list(dict.fromkeys(_mentions(rule)))


def inputs_first(starts: Iterable[str], inputs: Callable[[str], Iterable[str] | None]) -> list[str]:
    """All names that `starts` lead to, each after its own `inputs`. They may be nested to any depth."""
    done: dict[str, None] = {}
    path: dict[str, None] = {}
    waiting = [iter(starts)]
    while waiting:
        name = next(waiting[-1], None)
        if name is None:
            waiting.pop()
            if path:
                done[path.popitem()[0]] = None
        elif name in path:
            raise Cycle(list(path)[list(path).index(name) :])
        elif name not in done:
            path[name] = None
            waiting.append(iter(inputs(name) or ()))
    return list(done)


def reached(rule: Rule, gates: Gates) -> list[str]:
    """The components and gates that a rule depends on, each gate after its inputs."""
    return inputs_first(names(rule), lambda name: _mentions(gates[name]) if name in gates else None)


def written(rule: Rule, *, inner: bool = False) -> str:
    """The text that `parse` reads as this rule, which holds no constant."""
    assert not isinstance(rule, bool)
    if isinstance(rule, str):
        plain = re.fullmatch(_WORD, rule) and rule.lower() not in _KEYWORDS + _OPERATORS
        return rule if plain else f'"{rule}"'
    if isinstance(rule, Not):
        return f"not {written(rule.inputs[0], inner=True)}"
    if isinstance(rule, AtLeast) and 1 < rule.least < len(rule.inputs):
        return f"atleast({rule.least}, {', '.join(map(written, rule.inputs))})"
    operator = " xor " if isinstance(rule, Xor) else " or " if rule.least == 1 else " and "
    text = operator.join(written(part, inner=True) for part in rule.inputs)
    return f"({text})" if inner else text


def parse(text: str) -> Rule:
    """The rule that `text` states. `not` binds most tightly, then `and`, then `xor`, then `or`."""
    parser = _Parser(text)
    rule = parser.either(0)
    parser.expect("end", '"and", "or" or the end of the rule')
    return rule


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens: list[tuple[str, str, int]] = []
        for match in _TOKEN.finditer(text.rstrip()):
            group = match.lastgroup or "mark"
            word = match[group]
            keyword = group == "word" and word.lower() in _KEYWORDS
            kind = word.lower() if keyword or group == "mark" else "name"
            if group == "word" and word.lower() in _OPERATORS:
                kind = word.lower()
            self._tokens.append((kind, word, match.start(group) + 1))
        self._tokens.append(("end", "", len(text) + 1))
        self._tokens.reverse()

    def accept(self, kind: str) -> bool:
        found = self._tokens[-1][0] == kind
        if found:
            self._tokens.pop()
        return found

    def expect(self, kind: str, wanted: str) -> str:
        found, word, index = self._tokens[-1]
        if not self.accept(kind):
            raise RuleError(
                f"expected {wanted}, but "
                + ("the rule ends" if found == "end" else f'found "{word}" at character {index}')
            )
        return word

    def either(self, depth: int) -> Rule:
        if depth > DEEPEST:
            raise RuleError(f"brackets are nested past the limit of {DEEPEST} deep")
        options = [self.odd(depth)]
        while self.accept("or"):
            options.append(self.odd(depth))
        return options[0] if len(options) == 1 else AtLeast(1, tuple(options))

    def odd(self, depth: int) -> Rule:
        parts = [self.every(depth)]
        while self.accept("xor"):
            parts.append(self.every(depth))
        return parts[0] if len(parts) == 1 else Xor(tuple(parts))

    def every(self, depth: int) -> Rule:
        needs = [self.signed(depth)]
        while self.accept("and"):
            needs.append(self.signed(depth))
        return needs[0] if len(needs) == 1 else AtLeast(len(needs), tuple(needs))

    def signed(self, depth: int) -> Rule:
        negated = False
        while self._tokens[-1][0] == "not" and self._tokens[-2][0] in ("name", "(", "atleast", *_OPERATORS):
            self._tokens.pop()
            negated = not negated
        rule = self.single(depth)
        return Not((rule,)) if negated else rule

    def listed(self, depth: int) -> list[Rule]:
        """The rules after each comma, up to the closing bracket."""
        inputs = []
        while self.accept(","):
            inputs.append(self.either(depth + 1))
        self.expect(")", '"," or ")"')
        return inputs

    def single(self, depth: int) -> Rule:
        if self.accept("("):
            rule = self.either(depth + 1)
            self.expect(")", '")"')
            return rule
        if self._tokens[-1][0] in _OPERATORS:
            kind, word, _ = self._tokens.pop()
            if kind == "xor" and self.accept("("):
                return Xor((self.either(depth + 1), *self.listed(depth)))
            return word
        if not self.accept("atleast"):
            return self.expect("name", "a component's name")
        self.expect("(", '"(" after atleast')
        least = self.expect("name", "a number, as in atleast(2, a, b, c)")
        inputs = self.listed(depth)
        if not re.fullmatch("[0-9]{1,9}", least) or not 1 <= int(least) <= len(inputs):
            raise RuleError(
                f'atleast must start with a whole number from 1 to its {len(inputs)} parts, not "{least}"'
            )
        return AtLeast(int(least), tuple(inputs))

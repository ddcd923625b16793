"""The `fails_when` language: names joined by `and`, `or`, `atleast(k, …)` and brackets. Never run as Python."""

import re
from dataclasses import dataclass

DEEPEST = 50
_TOKEN = re.compile(r"""\s*(?:(?P<word>\w[\w.\-/]*)|"(?P<quoted>[^"]+)"|(?P<mark>\S))""")
_KEYWORDS = ("and", "or", "atleast")


class RuleError(ValueError):
    """A rule that cannot be used. The text says where and why."""


@dataclass(frozen=True)
class Gate:
    """True when at least `least` of its `inputs` are. `and` needs all of them, and `or` one."""

    least: int
    inputs: tuple["Rule", ...]


Rule = Gate | str


def names(rule: Rule) -> list[str]:
    """The components of a rule, in order of first appearance."""
    return (
        [rule]
        if isinstance(rule, str)
        else list(dict.fromkeys(name for part in rule.inputs for name in names(part)))
    )


def parse(text: str) -> Rule:
    """The rule that `text` states. `and` binds more tightly than `or`."""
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
            self._tokens.append((kind, word, match.start(group) + 1))
        self._tokens.append(("end", "", len(text) + 1))
        self._tokens.reverse()

    def accept(self, kind: str) -> bool:
        found = self._tokens[-1][0] == kind
        if found:
            self._tokens.pop()
        return found

    def expect(self, kind: str, wanted: str) -> str:
        found, word, place = self._tokens[-1]
        if not self.accept(kind):
            raise RuleError(
                f"expected {wanted}, but "
                + ("the rule ends" if found == "end" else f'found "{word}" at character {place}')
            )
        return word

    def either(self, depth: int) -> Rule:
        if depth > DEEPEST:
            raise RuleError(f"brackets are nested past the limit of {DEEPEST} deep")
        options = []
        while True:
            needs = [self.single(depth)]
            while self.accept("and"):
                needs.append(self.single(depth))
            options.append(needs[0] if len(needs) == 1 else Gate(len(needs), tuple(needs)))
            if not self.accept("or"):
                return options[0] if len(options) == 1 else Gate(1, tuple(options))

    def single(self, depth: int) -> Rule:
        if self.accept("("):
            rule = self.either(depth + 1)
            self.expect(")", '")"')
            return rule
        if not self.accept("atleast"):
            return self.expect("name", "a component's name")
        self.expect("(", '"(" after atleast')
        least, inputs = self.expect("name", "a number, as in atleast(2, a, b, c)"), []
        while self.accept(","):
            inputs.append(self.either(depth + 1))
        self.expect(")", '"," or ")"')
        if not re.fullmatch("[0-9]{1,9}", least) or not 1 <= int(least) <= len(inputs):
            raise RuleError(
                f'atleast must start with a whole number from 1 to its {len(inputs)} parts, not "{least}"'
            )
        return Gate(int(least), tuple(inputs))

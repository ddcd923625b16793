"""The line on which a key of a TOML file stands, which the parser does not tell."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|#[^\n]*|[][{}\n]''', re.DOTALL
)


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each heading or assignment of a valid file, after its first line's number."""
    start, line, depth = 0, 1, 0
    for token in _TOKEN.finditer(text + "\n"):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if token[0] == "\n" and not depth:
            statement = text[start : token.end()]
            yield line, statement
            start, line = token.end(), line + statement.count("\n")


def _keys(prefix: str, value: object) -> Iterator[str]:
    yield prefix
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _keys(f"{prefix}.{key}" if prefix else key, inner)
    elif isinstance(value, list):
        for number, inner in enumerate(value, 1):
            yield from _keys(f"{prefix}[{number}]", inner)


def _heading(statement: str, items: Counter[str]) -> str:
    """The key that a heading opens. `items` counts the tables of each array so far."""
    key, node = "", tomllib.loads(statement)
    while node:
        ((name, node),) = node.items()
        key = f"{key}.{name}" if key else name
        if isinstance(node, list):
            items[key], node = items[key] + 1, {}
        if items[key]:
            key += f"[{items[key]}]"
    return key


def line_of(text: str, key: str, word: str = "") -> int | None:
    """Where `key` stands, spelled as in systems[2].name, or else the nearest table around it.

    In a value of several lines, it is the first that has `word`.
    """
    table, items, nearest, matched = "", Counter[str](), None, 0
    for line, statement in _statements(text):
        if statement.lstrip().startswith("["):
            table = _heading(statement, items)
            stated = [table]
        elif key.startswith(table):
            stated = list(_keys(table, tomllib.loads(statement)))[1:]
        else:
            continue
        if key in stated or any(each.startswith(f"{key}.") for each in stated):
            found = re.search(rf"(?<![\w-]){re.escape(word)}(?![\w-])", statement) if word else None
            return line + (statement.count("\n", 0, found.start()) if found else 0)
        around = max((len(each) for each in stated if key.startswith(f"{each}.")), default=0)
        if around > matched:
            nearest, matched = line, around
    return nearest

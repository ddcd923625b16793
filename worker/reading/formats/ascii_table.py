"""ASCII tables, drawn with bars and rules as SAP, psql and Markdown write them, turned into plain delimited lines."""

import re

from ...text import SPACES

BAR = "|"
_BARS = str.maketrans("│┃║¦", BAR * 4)
_RULE_CHARACTERS, _DASHES = re.compile(r"[\s|+:=\-─-╿]+"), re.compile(r"[=\-─━═]{3}|:-|-:")


def _is_rule(line: str) -> bool:
    return bool(_RULE_CHARACTERS.fullmatch(line) and _DASHES.search(line))


def _without_digits(line: str) -> str:
    """The line without its digits. A page's heading is the same on every page, but for its number and time."""
    return re.sub(r"[\d\s]+", "", line)


class AsciiTable:
    """The frame of an ASCII table. `left_out` has the lines that were no row, no rule and no page heading."""

    def __init__(self, head: list[str]) -> None:
        lines = [line.translate(_BARS).strip(SPACES) for line in head]
        rows = [line for line in lines if BAR in line and not _is_rule(line)]
        self._framed = 2 * sum(row.startswith(BAR) for row in rows) > len(rows)
        self._one_column = all(BAR not in row.strip(BAR) for row in rows)
        first_row = next((index for index, line in enumerate(lines) if self._cells(line)), 0)
        self._headings = {_without_digits(line) for line in lines[:first_row]}
        self.left_out: dict[str, None] = {}

    @classmethod
    def found_in(cls, head: list[str]) -> "AsciiTable | None":
        """The ASCII table in a file's first lines, if a rule lies right above or below a line with bars."""
        rules = [_is_rule(line) for line in head]
        barred = [not rule and BAR in line.translate(_BARS) for rule, line in zip(rules, head)]
        touching = any(map(all, [*zip(rules, barred[1:]), *zip(barred, rules[1:])]))
        return cls(head) if touching and sum(barred) > 1 else None

    def _cells(self, line: str) -> list[str]:
        """The cells of a line. There are none if it is not a row."""
        if BAR not in line or _is_rule(line) or (self._framed and not line.startswith(BAR)):
            return []
        cells = (line[1:].removesuffix(BAR) if self._framed else line).split(BAR)
        return [cell.strip(SPACES) for cell in cells] if len(cells) > 1 or self._one_column else []

    def plain(self, block: bytes) -> bytes:
        """The block as delimited lines. A line that is no row becomes empty, so that rows keep their numbers."""
        lines = []
        for written in block.decode().translate(_BARS).split("\n")[:-1]:
            line = written.strip(SPACES)
            cells = self._cells(line)
            if line and not cells and not _is_rule(line) and _without_digits(line) not in self._headings:
                self.left_out[line] = None
            lines.append(BAR.join(map(_escaped, cells)) + "\n")
        return "".join(lines).encode()


def _escaped(cell: str) -> str:
    """Escape a cell for delimited text. In an ASCII table, a quote is a character like any other."""
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell

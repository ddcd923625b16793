"""Decides each file's decimal mark, date order and status words from all that was read, or else asks the user."""

from collections import Counter
from dataclasses import replace

from ...errors import quoted
from ...messages.questions import Question
from ..cells.chunk import AmbiguousCell
from ..cells.dates import order_question
from ..cells.reader import Conventions, FileReader


def settle(readers: list[FileReader], before: list[Conventions]) -> tuple[list[Conventions], bool, list[str]]:
    """Each file's conventions as the whole shows them, whether they were read so, and what was assumed."""
    marks = sum((reader.numbers.evidence for reader in readers), Counter[str]())
    orders = sum((reader.dates.evidence for reader in readers), Counter[str]())
    words = {word for reader in readers if reader.statuses for word in reader.statuses.counts}
    settled, sound, notes = [], True, []
    for reader, given in zip(readers, before):
        mark, order = _decimal_mark(reader, marks), _date_order(reader, orders)
        ambiguous = reader.numbers.ambiguous.get(",")
        if ambiguous and not given.decimal and not marks:
            notes.append(
                f"{_cell(reader, ambiguous)}: took the comma in {quoted(ambiguous.text)} and its like "
                f"for thousands. If it is a decimal comma, add {reader.settings.spell('decimal', ',')}"
            )
        conventions = replace(given, date_order=order)
        sound &= reader.numbers.read_as(mark) and reader.dates.read_as(order)
        if reader.statuses:
            sound &= reader.statuses.settle(words)
            conventions.status_words = tuple(sorted(reader.statuses.company))
        if reader.numbers.ambiguous or reader.numbers.evidence.total():
            conventions.decimal = mark
            reader.facts["decimal mark"] = "point" if mark == "." else "comma"
        if reader.dates.ambiguous or reader.dates.evidence.total():
            reader.facts["date order"] = order
        settled.append(conventions)
    return settled, sound, notes


def _decimal_mark(reader: FileReader, evidence: Counter[str]) -> str:
    mark, ambiguous, choice = (
        reader.numbers.settle(evidence),
        reader.numbers.ambiguous,
        reader.settings.choice,
    )
    if mark is None:
        cell = ambiguous.get(",") or ambiguous["."]
        raise Question(
            _cell(reader, cell),
            f"cannot tell whether the mark in {quoted(cell.text)} is for decimals or for thousands",
            [choice("decimals follow a point", decimal="."), choice("they follow a comma", decimal=",")],
        )
    return mark


def _date_order(reader: FileReader, evidence: Counter[str]) -> str:
    order, ambiguous = reader.dates.settle(evidence), reader.dates.ambiguous
    if order is None:
        assert ambiguous
        mixed = "; other dates have both orders" if len(evidence) > 1 else ""
        raise order_question(_cell(reader, ambiguous), ambiguous.text, reader.settings, mixed)
    return order


def _cell(reader: FileReader, ambiguous: AmbiguousCell) -> str:
    return f"{reader.label}, row {ambiguous.row}, column {quoted(ambiguous.column)}"

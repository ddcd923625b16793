"""What became of each row of a history, and the warnings that its units call for."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ....shared.arrays import Bools, Columns, Ints, Texts, run_starts, taken
from ...errors import counted, listed
from ...messages.codec import Message
from ...row_counts import AFTER, BEFORE, MERGED, REJECTED, USED
from ..cells.reader import FileReader
from ..cells.rejections import Fault
from ..grouping.event_store import file_of, row_of
from ..scanning.bad_rows import tolerable
from ..scanning.scan import Intake

_EXAMPLES = 3


@dataclass
class _Doubt:
    ids: int = 0
    examples: list[str] = field(default_factory=list)


class SeenLedger(Message, frozen=True):
    counts: list[tuple[tuple[str, str], int]]
    doubts: list[tuple[tuple[str, str], _Doubt]]


class Ledger:
    """Rows are columns with at least an `id` and a `place`. A row is used unless it is set aside here."""

    def __init__(self, intakes: dict[str, Intake], names: Texts) -> None:
        self._intakes, self.names = intakes, names
        self.readers: list[FileReader] = [reader for intake in intakes.values() for reader in intake.readers]
        self._counts: Counter[tuple[str, str]] = Counter()
        self._doubts: dict[tuple[str, str], _Doubt] = {}
        self.watched: dict[int, str] = {}  # the fates of a few places

    def where(self, place: int) -> str:
        return f"{self.readers[int(file_of(np.array(place)))].label}, row {row_of(np.array(place))}"

    def _watch(self, places: Ints, fate: str) -> None:
        if self.watched:
            self.watched |= dict.fromkeys(places[np.isin(places, list(self.watched))].tolist(), fate)

    def count(self, places: Ints, fate: str) -> None:
        self._watch(places, fate)
        for file, rows in enumerate(np.bincount(file_of(places)).tolist()):
            self._counts[self.readers[file].request.section, fate] += rows

    def set_aside(self, rows: Columns, mask: Bools, fate: str) -> Columns:
        """The other rows."""
        self.count(rows["place"][mask], fate)
        return taken(rows, ~mask)

    def reject(
        self, rows: Columns, mask: Bools, reason: str, remedy: str = "", beside: Ints | None = None
    ) -> Columns:
        """The other rows. `beside` has, for each row, the place of the one that it conflicts with."""
        bad = np.flatnonzero(mask)
        if not bad.size:
            return rows
        self._watch(rows["place"][bad], REJECTED)
        bad = bad[np.argsort(rows["place"][bad])]
        for own in np.split(bad, run_starts(file_of(rows["place"][bad]))[1:]):
            self._reject_in_file(rows["place"][own], rows["id"][own], reason, remedy, beside, own)
        return taken(rows, ~mask)

    def _reject_in_file(
        self, places: Ints, ids: Ints, reason: str, remedy: str, beside: Ints | None, own: Ints
    ) -> None:
        reader = self.readers[file_of(places)[0]]
        fault, rejections = Fault(reader.column("id"), reason), reader.rejections

        def details() -> Texts:
            assert beside is not None
            return np.array([f" ({self.where(place)})" for place in beside[own].tolist()], dtype=object)

        rejections.keep_all = tolerable(self._intakes[reader.request.section])
        rejections.add(fault, row_of(places), lambda: self.names[ids], None if beside is None else details)
        rejections.remedies.setdefault(fault, remedy)

    def warn(self, ids: Ints, text: str, remedy: str = "") -> None:
        """Say `text` once, about all the ids for which it is ever given."""
        if ids.size:
            names = self.names[np.unique(ids)].tolist()
            self._add_doubt((text, remedy), _Doubt(len(names), names))

    def _add_doubt(self, words: tuple[str, str], more: _Doubt) -> None:
        doubt = self._doubts.setdefault(words, _Doubt())
        doubt.ids += more.ids
        doubt.examples = sorted([*doubt.examples, *more.examples])[:_EXAMPLES]

    def seen(self) -> SeenLedger:
        return SeenLedger(list(self._counts.items()), list(self._doubts.items()))

    def absorb(self, later: SeenLedger) -> None:
        self._counts.update(dict(later.counts))
        for words, doubt in later.doubts:
            self._add_doubt(words, doubt)

    def warnings(self) -> list[str]:
        return [
            f"{text}, for {counted(doubt.ids, 'id')}: {listed(doubt.examples)}"
            f"{' and others' if doubt.ids > _EXAMPLES else ''}. {remedy}".strip()
            for (text, remedy), doubt in self._doubts.items()
        ]

    def account(self) -> dict[str, dict[str, int]]:
        """For each section, [data] first: how many of its rows met each fate."""
        account = {}
        for section in sorted(self._intakes, key=lambda section: section != "data"):
            intake = self._intakes[section]
            others = {fate: self._counts[section, fate] for fate in (MERGED, BEFORE, AFTER)}
            others[REJECTED] = intake.rows_rejected
            account[section] = {USED: intake.rows_read - sum(others.values()), **others}
        return account

"""What became of each row of a history, and the warnings that its units call for."""

import copy
from collections import Counter
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ....shared.arrays import Bools, Columns, Ints, Texts, run_starts, take_rows
from ...errors import counted, listed, quoted
from ...messages.codec import Message
from ...row_counts import AFTER, BEFORE, FILTERED, MERGED, REJECTED, USED
from ..cells.reader import FileReader
from ..cells.rejections import Fault
from ..grouping.event_store import file_of, row_of
from ..scanning import description
from ..scanning.bad_rows import tolerable
from ..scanning.scan import Scan

_EXAMPLES = 3


@dataclass
class _AffectedIds:
    ids: int = 0
    examples: list[str] = field(default_factory=list)
    may_recur: bool = False  # in a later batch, as carriers do. Then all are kept as `examples`.


class RowAuditState(Message, frozen=True):
    counts: list[tuple[tuple[str, str], int]]
    doubts: list[tuple[tuple[str, str], _AffectedIds]]


class RowAudit:
    """Accounts for every row. A row counts as used unless it is set aside or rejected here.

    Rows are columns with at least an `id` and a `source_row`.
    """

    def __init__(self, scans: dict[str, Scan], names: Texts) -> None:
        self._scans, self.names = scans, names
        self.readers: list[FileReader] = [reader for scan in scans.values() for reader in scan.readers]
        self._counts: Counter[tuple[str, str]] = Counter()
        self._doubts: dict[tuple[str, str], _AffectedIds] = {}
        self._notes: list[str] = []
        self._ids_recur = False
        self.watched: dict[int, str] = {}  # the dispositions of a few source rows

    def about(self, names: Texts) -> Self:
        """This same audit, for ids with other `names`, each of which may occur in many batches."""
        audit = copy.copy(self)
        audit.names, audit._ids_recur = names, True
        return audit

    def clear(self) -> None:
        """Forget what has been found so far."""
        self._counts.clear()
        self._doubts.clear()

    def where(self, source_row: int) -> str:
        return f"{self.readers[int(file_of(np.array(source_row)))].label}, row {row_of(np.array(source_row))}"

    def first_rejected(self, section: str) -> str | None:
        """Where the section's first bad row stands, and what is wrong with it."""
        rows = description.rejected_rows(self._scans[section])
        return (
            f"{description.place_of(rows, 0)}: {quoted(rows['value'][0])}: {rows['reason'][0]}"
            if rows
            else None
        )

    def _watch(self, source_rows: Ints, disposition: str) -> None:
        if self.watched:
            self.watched |= dict.fromkeys(
                source_rows[np.isin(source_rows, list(self.watched))].tolist(), disposition
            )

    def count(self, source_rows: Ints, disposition: str) -> None:
        self._watch(source_rows, disposition)
        for file, rows in enumerate(np.bincount(file_of(source_rows)).tolist()):
            self._counts[self.readers[file].settings.section, disposition] += rows

    def set_aside(self, rows: Columns, mask: Bools, disposition: str) -> Columns:
        """Count the rows in `mask` under a disposition, and return the other rows."""
        self.count(rows["source_row"][mask], disposition)
        return take_rows(rows, ~mask)

    def reject(
        self, rows: Columns, mask: Bools, reason: str, remedy: str = "", beside: Ints | None = None
    ) -> Columns:
        """Reject the rows in `mask`, and return the others. `beside` has the source row that each conflicts with."""
        bad = np.flatnonzero(mask)
        if not bad.size:
            return rows
        self._watch(rows["source_row"][bad], REJECTED)
        bad = bad[np.argsort(rows["source_row"][bad])]
        for in_file in np.split(bad, run_starts(file_of(rows["source_row"][bad]))[1:]):
            self._reject_in_file(
                rows["source_row"][in_file], rows["id"][in_file], reason, remedy, beside, in_file
            )
        return take_rows(rows, ~mask)

    def _reject_in_file(
        self, source_rows: Ints, ids: Ints, reason: str, remedy: str, beside: Ints | None, in_file: Ints
    ) -> None:
        reader = self.readers[file_of(source_rows)[0]]
        fault, rejections = Fault(reader.column("id"), reason), reader.rejections

        def details() -> Texts:
            assert beside is not None
            return np.array(
                [f" ({self.where(source_row)})" for source_row in beside[in_file].tolist()], dtype=object
            )

        rejections.keep_all = tolerable(self._scans[reader.settings.section])
        rejections.add(
            fault, row_of(source_rows), lambda: self.names[ids], None if beside is None else details
        )
        rejections.remedies.setdefault(fault, remedy)

    def warn(self, ids: Ints, text: str, remedy: str = "") -> None:
        """Warn of these ids. The same `text` is given only once, about all its ids together."""
        if ids.size:
            names = self.names[np.unique(ids)].tolist()
            self._add_doubt((text, remedy), _AffectedIds(len(names), names, self._ids_recur))

    def note(self, text: str) -> None:
        """Warn of something that is about no ids in particular."""
        self._notes.append(text)

    def _add_doubt(self, words: tuple[str, str], more: _AffectedIds) -> None:
        affected = self._doubts.setdefault(words, _AffectedIds())
        names, affected.may_recur = sorted({*affected.examples, *more.examples}), more.may_recur
        affected.ids = len(names) if more.may_recur else affected.ids + more.ids
        affected.examples = names if more.may_recur else names[:_EXAMPLES]

    def state(self) -> RowAuditState:
        return RowAuditState(list(self._counts.items()), list(self._doubts.items()))

    def merge(self, later: RowAuditState) -> None:
        self._counts.update(dict(later.counts))
        for words, affected in later.doubts:
            self._add_doubt(words, affected)

    def warnings(self) -> list[str]:
        return self._notes + [
            f"{text}, for {counted(affected.ids, 'id')}: {listed(affected.examples[:_EXAMPLES])}"
            f"{' and others' if affected.ids > _EXAMPLES else ''}. {remedy}".strip()
            for (text, remedy), affected in self._doubts.items()
        ]

    def account(self) -> dict[str, dict[str, int]]:
        """For each section, with [data] first: how many of its rows had each disposition."""
        account = {}
        for section in sorted(self._scans, key=lambda section: section != "data"):
            scan = self._scans[section]
            others = {
                disposition: self._counts[section, disposition] for disposition in (MERGED, BEFORE, AFTER)
            }
            others[REJECTED] = scan.rows_rejected
            others[FILTERED] = scan.rows_filtered + self._counts[section, FILTERED]
            account[section] = {USED: scan.rows_read - sum(others.values()), **others}
        return account

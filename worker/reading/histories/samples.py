"""A few units' rows beside the lives that they became, for `fleetrel check`."""

from collections.abc import Iterator

import numpy as np

from ....shared.arrays import Columns, Ints, row_count, take_rows
from ...errors import counted, quoted
from ...row_counts import USED
from ..cells.window import written
from ..grouping.dated import joined_spells
from .positions import Positions
from .register import Register
from .row_audit import RowAudit
from .sections import Sections

_IDS, _IDEAL_ROWS, _AT_EACH_END = 3, 5, 6
OUTCOMES = {"failed": "failure", "unconfirmed": "unconfirmed", "renews": "renewal", "running": "in service"}
_WORDS = {"entry": "from age", "lower": "age", "age": "age", "upper": "to"}


def _ends(size: int) -> list[int | None]:
    """The first and last few of so many, with None for those between."""
    if size <= 2 * _AT_EACH_END:
        return list(range(size))
    return [*range(_AT_EACH_END), None, *range(size - _AT_EACH_END, size)]


class Samples:
    def __init__(self, sections: Sections, audit: RowAudit, register: Register, positions: Positions) -> None:
        self._audit, self._register = audit, register
        self._slots = positions.texts(sections.position_columns)
        self._rows: dict[int, tuple[Columns, Columns]] = {}  # each id's rows, and those of its meter
        self._lives: Columns = {}

    @property
    def are_chosen(self) -> bool:
        return bool(self._rows)

    def choose(self, rows: Columns, meter_rows: Columns) -> None:
        """Choose the ids to show from the first batch with rows: those with a handful, and a failure if possible."""
        if self._rows or not len(rows["id"]):
            return
        ids, segment_ids, sizes = np.unique(rows["id"], return_inverse=True, return_counts=True)
        unfailed = np.bincount(segment_ids, rows.get("failed", np.zeros(len(segment_ids)))) == 0
        for chosen in ids[np.lexsort([np.abs(sizes - _IDEAL_ROWS), unfailed, sizes == 1])[:_IDS]].tolist():
            of_id = _by_date(rows, np.flatnonzero(rows["id"] == chosen))
            readings = _by_date(meter_rows, np.flatnonzero(meter_rows["id"] == chosen)) if meter_rows else {}
            self._rows[chosen] = of_id, readings
            shown = [index for index in _ends(len(of_id["id"])) if index is not None]
            self._audit.watched |= dict.fromkeys(of_id["source_row"][shown].tolist(), USED)

    def keep(self, lives: Columns) -> None:
        """Keep those of the finished `lives` that belong to the chosen ids."""
        own = take_rows(lives, np.flatnonzero(np.isin(lives.get("id", []), list(self._rows))))
        self._lives = joined_spells(own)[1] if "resumes" in own else own

    def described(self) -> Iterator[str]:
        for chosen, (rows, readings) in self._rows.items():
            yield f"Sample id {quoted(self._audit.names[chosen])}:"
            yield from self._asset(chosen, readings)
            for index in _ends(len(rows["id"])):
                yield "  …" if index is None else self._row(rows, index)
            of_id = take_rows(self._lives, np.flatnonzero(np.equal(self._lives.get("id", []), chosen)))
            for index in _ends(row_count(of_id)):
                yield "  …" if index is None else self._life(of_id, index)

    def _asset(self, chosen: int, readings: Columns) -> Iterator[str]:
        register = self._register
        if register.is_given and register.listed[chosen]:
            dates = {"commissioned": register.installed[chosen], "retired": register.removed[chosen]}
            known = [f"{word} {written(day)}" for word, day in dates.items() if not np.isnan(day)]
            yield f"  {self._audit.where(register.source_row[chosen])}: {', '.join(known) or 'listed'}"
        if readings and len(readings["id"]):
            last = f"{readings['reading'][-1]:.10g} on {written(readings['date'][-1])}"
            yield f"  meter: {counted(len(readings['id']), 'reading')}, the last {last}"

    def _row(self, rows: Columns, index: int) -> str:
        source_row = int(rows["source_row"][index])
        cells = [self._slots[rows["position"][index]], _dates(rows, index)]
        cells += [
            f"{word} {rows[name][index]:.10g}"
            for name, word in _WORDS.items()
            if name in rows and np.isfinite(rows[name][index])
        ]
        cells += [word for name, word in OUTCOMES.items() if name in rows and rows[name][index]]
        disposition = self._audit.watched[source_row]
        return f"  {self._audit.where(source_row)}: {', '.join(filter(None, cells))} ({disposition})"

    def _life(self, lives: Columns, index: int) -> str:
        entry, age = lives["entry"][index], lives["age"][index]
        outcome = "failed" if lives["failed"][index] else "suspended"
        cells = [
            self._slots[lives["position"][index]],
            _dates(lives, index),
            f"observed from age {entry:.6g}" if entry else "",
            f"{'running' if lives['running'][index] else outcome} at age {age:.6g}",
        ]
        return f"  → life: {', '.join(filter(None, cells))}"


def _by_date(rows: Columns, of_id: Ints) -> Columns:
    """Sort rows by date or age of entry. Rows that have neither stay as they were read."""
    keys = [rows[name][of_id] for name in ("entry", "started", "date") if name in rows]
    return take_rows(rows, of_id[np.lexsort(keys)] if keys else of_id)


def _dates(rows: Columns, index: int) -> str:
    days = [rows[name][index] for name in ("date", "until", "started", "ended") if name in rows]
    return " to ".join("now" if np.isnan(day) else written(day) for day in days)

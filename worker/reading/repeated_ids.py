"""Ids that repeat where each row is taken as a unit of its own, and what such rows look like."""

from pathlib import Path

import numpy as np

from ...shared.arrays import Bools, Columns, Floats, Segments, run_starts, runs, stacked, taken
from ..errors import counted, quoted
from .cells.hashes import hashed, mixed, plain_ids
from .cells.reader import FileReader
from .gathered import failed_in
from .log import file_of, places, row_of
from .shapes.base import Grouped
from .spill import Spill

_PART_BITS = 4  # The ids are searched in 16 parts, so that few are in memory at once.
_ROWS_EXAMINED = 200_000
_MOST = 0.9

_MEANINGS = {
    "latest": "the same units in overlapping exports",
    "readings": "snapshots of each unit's age",
    "spells": "periods of each unit's service",
    "renewals": "dated replacements",
    "repairs": "the failures of repairable units",
    "gaps": "the times between repairs",
    "separate": "units of their own",
}
_ALWAYS_OFFERED = ("latest", "readings", "spells", "renewals", "repairs", "separate")


class RepeatedIds:
    """Watches one pass over the files. `has_dates` says whether they have an unused column of dates."""

    def __init__(self, scratch: Path | None, *, has_dates: bool) -> None:
        self._spill, self._has_dates = Spill(scratch), has_dates

    def add(self, records: Grouped, file: int) -> None:
        rows, columns, source = records.rows, records.columns, records.source
        text, named, numbers = rows.cells("id").text, ~rows.unnamed(), rows.chunk.rows
        key = hashed(plain_ids(text) if rows.reader.request.merge_groups else text)
        if source is not None:
            key, named, numbers = key[source], named[source], numbers[source]
        own = {"place": places(file, numbers), "failed": failed_in(columns), "end": columns["lower"]}
        if "started" in columns:
            own |= {"start": columns["started"], "end": columns["ended"]}
        elif rows.has("entry"):
            own["start"] = columns["entry"]
        unit = mixed(key, records.group.astype(np.uint64))
        # Spells may follow a unit from one population to another.
        own |= {"key": key, "unit": unit} if "start" in own else {"key": unit}
        own = taken(own, named)
        if len(own["key"]):
            self._spill.add((own["key"] >> np.uint64(64 - _PART_BITS)).astype(np.int32), own)

    def close(self) -> None:
        self._spill.close()

    def warnings(self, readers: list[FileReader], place: str) -> list[str]:
        self._spill.finish()
        ids = rows = 0
        examined: list[Columns] = []
        for part in range(2**_PART_BITS if len(self._spill) else 0):
            repeats = _repeats(self._spill.groups(part, part + 1)[1])
            starts = run_starts(repeats["key"])
            if len(starts) and rows < _ROWS_EXAMINED:
                end = np.append(starts, len(repeats["key"]))[np.searchsorted(starts, _ROWS_EXAMINED)]
                examined.append(taken(repeats, np.arange(end)))
            ids, rows = ids + len(starts), rows + len(repeats["key"])
        self.close()
        if not rows:
            return []
        sample = stacked(examined)
        reader = readers[int(file_of(sample["place"])[0])]
        likeliest = self._likeliest(sample, reader)
        others = [meaning for meaning in _ALWAYS_OFFERED if meaning != likeliest]
        return [
            f"{place}, column {quoted(reader.column('id'))}: {counted(ids, 'id')} "
            f"{'fills' if ids == 1 else 'fill'} {rows:,} rows, such as {_example(sample, readers)}, "
            f"and each row is counted as a unit of its own. "
            f"They look like {_MEANINGS[likeliest]}; if so, add {_advice(reader, likeliest)}. "
            + " ".join(f"If they are {_MEANINGS[each]}: {_advice(reader, each)}." for each in others)
            + f" If the ids are kinds of part: {reader.request.setting('by', reader.column('id'))}"
        ]

    def _likeliest(self, rows: Columns, reader: FileReader) -> str:
        units = runs(rows["key"])
        if "start" in rows:
            if _follow_each_other(rows, units).mean() > _MOST:
                return "spells"
            if "installed" in reader.layout.roles:
                return (
                    "latest"
                    if (units.min(rows["start"]) == units.max(rows["start"])).mean() > 0.5
                    else "spells"
                )
        age, failed = rows["end"], rows["failed"]
        oldest = age == units.spread(units.max(age))
        if not reader.knows_failures:
            return self._without_statuses(age, units)
        if (~units.any(failed & ~oldest)).mean() > _MOST:
            # An export lists a failed unit again, while a snapshot drops it.
            failures = units.sum(failed.astype(int))
            listed_again = (failures > 1).sum() > (failures == 1).sum()
            return "latest" if listed_again or units.sizes.max() == 2 else "readings"
        one_end = units.sum((~failed).astype(int)) == 1
        if (one_end & units.any(~failed & oldest)).mean() > _MOST:
            return "repairs"
        if (one_end & ~failed[units.ends - 1]).mean() > _MOST:
            return "gaps"
        return "renewals" if self._has_dates else "separate"

    def _without_statuses(self, age: Floats, units: Segments) -> str:
        later = units.position > 0
        steps = np.diff(age[units.order(age)], prepend=0)[later]
        if (steps == 0).mean() > _MOST:
            return "latest"
        is_regular = len(steps) > 2 and np.isclose(steps, np.median(steps)).mean() > _MOST
        if is_regular or (np.diff(age, prepend=0)[later] >= 0).mean() > _MOST:
            return "readings"
        return "renewals" if self._has_dates else "separate"


def _follow_each_other(rows: Columns, units: Segments) -> Bools:
    """For each id: whether none of its spans overlaps another."""
    order = np.lexsort([rows["end"], rows["start"], units.owner])
    overlaps = (units.position > 0) & (rows["start"][order] < np.roll(rows["end"][order], 1))
    return ~units.any(overlaps)


def _repeats(rows: Columns) -> Columns:
    """The rows whose ids have others, by id and then as they were read."""
    ascending = np.sort(rows["key"])
    if (ascending[1:] != ascending[:-1]).all():
        return taken(rows, np.arange(0))
    rows = taken(rows, np.argsort(rows["key"], kind="stable"))
    units = runs(rows["key"])
    repeated = units.sizes > 1
    if "unit" in rows:
        # Where units are numbered within each population, one number is in service in several at once.
        _, population, shared = np.unique(rows["unit"], return_inverse=True, return_counts=True)
        within = units.any(shared[population] > 1)
        across = repeated & ~within
        moves = 2 * (across & _follow_each_other(rows, units)).sum() > across.sum()
        repeated = within | (across & moves)
    return taken(rows, units.spread(repeated))


def _example(rows: Columns, readers: list[FileReader]) -> str:
    first = int(rows["place"].argmin())
    files, numbers = file_of(rows["place"][first : first + 2]), row_of(rows["place"][first : first + 2])
    if len(readers) == 1:
        return f"rows {numbers[0]} and {numbers[1]}"
    return " and ".join(f"row {row} of {Path(readers[file].label).name}" for file, row in zip(files, numbers))


def _advice(reader: FileReader, meaning: str) -> str:
    request = reader.request
    settings: dict[str, str | bool] = {"repeats": meaning}
    if meaning == "repairs":
        settings = {"recurrent": True}
    elif meaning == "gaps":
        settings = {"recurrent": True, "repeats": "spells"}
    if meaning != "separate" and "id" not in request.columns and reader.layout.other_ids:
        settings["id"] = reader.column("id")
    return request.settings(**settings)

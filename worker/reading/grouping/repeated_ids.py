"""Warns of ids that repeat although each row is taken as a unit of its own, and says what the rows look like."""

import itertools
from collections.abc import Iterator
from functools import reduce
from pathlib import Path

import numpy as np

from ....shared.arrays import (
    Array,
    Bools,
    Columns,
    Floats,
    Segments,
    concat_rows,
    run_starts,
    runs,
    take_rows,
)
from ...errors import counted, quoted
from ...messages.codec import Message
from ...messages.questions import Choice, Keys, Question
from ...messages.task import Task
from ...storage.exchange import Exchange
from ..cells.hashes import hashed, paired, plain_ids
from ..cells.reader import FileReader
from ..layouts.base import GroupedChunk
from . import spill
from .event_store import file_of, pack_source_rows, row_of
from .grouped_records import failed_in
from .shuffle import Block, PartitionSlice, SharedSpill, StoredSpill, get_block, put_block
from .spill import Spill

_PART_BITS = 8  # The ids are searched some of these parts at a time, so that few are in memory at once.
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


class Repeats(Message, frozen=True):
    ids: int
    rows: int
    sample: Block  # of those rows


class RepeatsTask(Task[Repeats], frozen=True):
    cut: PartitionSlice
    last: int

    def answer_type(self) -> type[Repeats]:
        return Repeats


def _searched(rows: Spill, first: int, last: int) -> tuple[int, int, Columns]:
    """Search some partitions for repeats.

    Returns the ids that repeat, the rows that they fill, and the first of those.
    """
    repeats = _repeats(rows.groups(first, last)[1])
    starts = np.append(run_starts(repeats["key"]), len(repeats["key"]))
    end = starts[min(int(np.searchsorted(starts, _ROWS_EXAMINED)), len(starts) - 1)]
    return len(starts) - 1, int(starts[-1]), take_rows(repeats, np.arange(end))


def find_repeats(task: RepeatsTask, exchange: Exchange) -> Repeats:
    ids, rows, sample = _searched(StoredSpill(exchange, task.cut), task.cut.first, task.last)
    return Repeats(ids, rows, put_block(exchange, sample))


class RepeatedIds:
    """Watches one pass over the files. `has_dates` says whether they have an unused column of dates."""

    def __init__(self, rows: Spill, *, has_dates: bool) -> None:
        self._spill, self.has_dates = rows, has_dates
        self.count = 0  # of the ids that repeat, once `questions` has searched for them

    def add(self, records: GroupedChunk, population: list[Array], file: int) -> None:
        """`population` has the hashes of the records' values in each column of `by`."""
        rows, columns, source = records.rows, records.columns, records.source
        text, named, numbers = rows.cells("id").text, ~rows.unnamed(), rows.chunk.rows
        key = hashed(plain_ids(text) if rows.reader.settings.merge_groups else text)
        if source is not None:
            key, named, numbers = key[source], named[source], numbers[source]
        kept = {
            "source_row": pack_source_rows(file, numbers),
            "failed": failed_in(columns),
            "end": columns["lower"],
        }
        if "started" in columns:
            kept |= {"start": columns["started"], "end": columns["ended"]}
        elif rows.has("entry"):
            kept["start"] = columns["entry"]
        unit = reduce(paired, population, key)
        # Spells may follow a unit from one population to another.
        kept |= {"key": key, "unit": unit} if "start" in kept else {"key": unit}
        kept = take_rows(kept, named)
        if len(kept["key"]):
            self._spill.add((kept["key"] >> np.uint64(64 - _PART_BITS)).astype(np.int32), kept)

    def _found(self) -> Iterator[tuple[int, int, Columns]]:
        """What `_searched` gives for each range of parts, with no more samples than are examined."""
        rows, sizes = self._spill, self._spill.sizes(2**_PART_BITS)
        starts = run_starts((np.cumsum(sizes) - sizes) // spill.RUN_ROWS).tolist()
        ranges = [each for each in itertools.pairwise([*starts, len(sizes)]) if sizes[slice(*each)].any()]
        if not isinstance(rows, SharedSpill):
            yield from (_searched(rows, first, last) for first, last in ranges)
            return
        tasks, examined = ((RepeatsTask(rows.cut(first, last), last), "ids") for first, last in ranges), 0
        for each in rows.runner.answers(tasks):
            yield (
                each.ids,
                each.rows,
                get_block(rows.runner.exchange, each.sample) if examined < _ROWS_EXAMINED else {},
            )
            examined += each.rows

    def questions(self, readers: list[FileReader], place: str) -> list[Question]:
        ids = rows = 0
        examined: list[Columns] = []
        for own_ids, own_rows, sample in self._found():
            if own_rows and rows < _ROWS_EXAMINED:
                examined.append(sample)
            ids, rows = ids + own_ids, rows + own_rows
        self._spill.close()
        self.count = ids
        if not rows:
            return []
        sample = concat_rows(examined)
        reader = readers[int(file_of(sample["source_row"])[0])]
        likeliest = self._likeliest(sample, reader)
        others = [meaning for meaning in _ALWAYS_OFFERED if meaning != likeliest]
        name = reader.column("id")
        cause = (
            f"{counted(ids, 'id')} {'fills' if ids == 1 else 'fill'} {rows:,} rows, such as "
            f"{_example(sample, readers)}, and each row is counted as a unit of its own. "
            f"They look like {_MEANINGS[likeliest]}"
        )
        kinds = reader.settings.choice("the ids are kinds of part", by=[*reader.settings.by, name])
        choices = [_choice(reader, meaning) for meaning in (likeliest, *others)]
        return [Question(f"{place}, column {quoted(name)}", cause, [*choices, kinds])]

    def _likeliest(self, rows: Columns, reader: FileReader) -> str:
        units = runs(rows["key"])
        if "start" in rows:
            if _follow_each_other(rows, units).mean() > _MOST:
                return "spells"
            if "installed" in reader.column_map.roles:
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
        return "renewals" if self.has_dates else "separate"

    def _without_statuses(self, age: Floats, units: Segments) -> str:
        later = units.position > 0
        steps = np.diff(age[units.order(age)], prepend=0)[later]
        if (steps == 0).mean() > _MOST:
            return "latest"
        is_regular = len(steps) > 2 and np.isclose(steps, np.median(steps)).mean() > _MOST
        if is_regular or (np.diff(age, prepend=0)[later] >= 0).mean() > _MOST:
            return "readings"
        return "renewals" if self.has_dates else "separate"


def _follow_each_other(rows: Columns, units: Segments) -> Bools:
    """For each id: whether none of its periods of service overlaps another."""
    order = np.lexsort([rows["end"], rows["start"], units.segment_ids])
    overlaps = (units.position > 0) & (rows["start"][order] < np.roll(rows["end"][order], 1))
    return ~units.any(overlaps)


def _repeats(rows: Columns) -> Columns:
    """The rows whose ids have others, by id and then as they were read."""
    ascending = np.sort(rows["key"])
    if (ascending[1:] != ascending[:-1]).all():
        return take_rows(rows, np.arange(0))
    rows = take_rows(rows, np.argsort(rows["key"], kind="stable"))
    units = runs(rows["key"])
    repeated = units.sizes > 1
    if "unit" in rows:
        # Where units are numbered within each population, one number is in service in several at once.
        _, population, shared = np.unique(rows["unit"], return_inverse=True, return_counts=True)
        within = units.any(shared[population] > 1)
        across = repeated & ~within
        moves = 2 * (across & _follow_each_other(rows, units)).sum() > across.sum()
        repeated = within | (across & moves)
    return take_rows(rows, units.spread(repeated))


def _example(rows: Columns, readers: list[FileReader]) -> str:
    first = int(rows["source_row"].argmin())
    files, numbers = (
        file_of(rows["source_row"][first : first + 2]),
        row_of(rows["source_row"][first : first + 2]),
    )
    if len(readers) == 1:
        return f"rows {numbers[0]} and {numbers[1]}"
    return " and ".join(f"row {row} of {Path(readers[file].label).name}" for file, row in zip(files, numbers))


def _choice(reader: FileReader, meaning: str) -> Choice:
    keys: Keys = {"repeats": meaning}
    if meaning == "repairs":
        keys = {"recurrent": True}
    elif meaning == "gaps":
        keys = {"recurrent": True, "repeats": "spells"}
    if meaning != "separate" and "id" not in reader.settings.columns and reader.column_map.other_ids:
        keys["id"] = reader.column("id")
    return Choice(
        f"rows with one id are {_MEANINGS[meaning]}", keys, reader.settings.origin, meaning == "separate"
    )

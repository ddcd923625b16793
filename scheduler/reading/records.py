"""Reading a job's records. The one door: every file, and a DataFrame too, comes in here.

A file is read once if its first rows are a true guide to its conventions. Where later rows show otherwise,
everything is read again with what the whole has shown, so an oddity counts the same wherever it stands.
"""

import hashlib
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fleetrel.scheduler.console import Reporter
from fleetrel.scheduler.errors import InputError, counted, listed, quoted
from fleetrel.scheduler.job import Data, Job
from fleetrel.scheduler.reading.cells import Source
from fleetrel.scheduler.reading.columnar import Columnar
from fleetrel.scheduler.reading.files import find_files, open_file
from fleetrel.scheduler.reading.fleet import Fleet
from fleetrel.scheduler.reading.headers import find_header
from fleetrel.scheduler.reading.intake import Intake
from fleetrel.scheduler.reading.roles import named_columns
from fleetrel.scheduler.reading.rows import UNKNOWN_STATUS, Conventions, RowReader
from fleetrel.scheduler.reading.status import FAILURE, SUSPENSION, UNKNOWN, spelling
from fleetrel.shared.arrays import Columns, stacked, texts


def read_records(
    job: Job, data: Data, frame: pd.DataFrame | None, scratch: Path | None, reporter: Reporter
) -> Fleet:
    """The records at the job's path, or in `frame`. Large input is spilled to the folder `scratch`."""
    paths, warnings = find_files(job, data) if frame is None else ([], [])
    named, main = named_columns(job, data)
    sources: list[Callable[[], Source]] = [
        partial(open_file, path, job, data, partial(find_header, named=named, main=main)) for path in paths
    ]
    digests = [_digest(path) for path in paths]
    if frame is not None:
        sources = [partial(Columnar, frame)]
    warnings += [
        f"{paths[digests.index(digest)]} is there {times} times under different names, and each copy counts."
        for digest, times in Counter(digests).items()
        if times > 1
    ]

    conventions, numeric = [Conventions(data.decimal, data.date_order) for _ in sources], None
    with reporter.stage("Rows read", None):
        for _ in range(5):  # What one pass settles stays settled, and nearly always the first is enough.
            intake = Intake(job, data, numeric, scratch, reporter)
            for source, settled in zip(sources, conventions):
                intake.read(source(), settled)
            conventions, sound, notes = _settle(intake, conventions)
            warnings += notes
            numeric = intake.voted_numeric()
            if tally(intake)["not kept"] and _tolerable(intake):
                conventions, sound = [replace(each, keep_all_rejected=True) for each in conventions], False
            if sound and intake.numeric in (numeric, None):
                break
            intake.spill.close()
        else:
            raise InputError(str(job.locate(data.path)), "this keeps changing while it is read")
    intake.spill.finish()
    place = intake.readers[0].label if len(sources) == 1 else str(job.locate(data.path))
    warnings += [
        *intake.warnings,
        *_check_rows(intake, place),
        *_check_status(intake, place),
        *_check_histories(intake, place),
    ]
    if frame is not None:
        used = frame.iloc[:, intake.layout.used()]
        digests = [
            hashlib.sha256(pd.util.hash_pandas_object(used, index=False).to_numpy().tobytes()).hexdigest()
        ]
    shape = intake.layout.shape
    unit = next((reader.layout.unit for reader in intake.readers if reader.layout.unit), None)
    fleet = Fleet(
        intake,
        "lives" if shape in ("ages", "intervals", "dates") else shape,
        unit,
        "".join(digests),
        list(dict.fromkeys(warnings)),
    )
    fleet.check_sizes()
    first = intake.readers[0]
    reporter.note(
        f"Read as {shape}: "
        + ", ".join(
            f"{role} from {quoted(first.header[place])}" for role, place in first.layout.roles.items()
        )
    )
    return fleet


def _digest(path: Path) -> str:
    try:
        if not path.is_file():
            raise InputError(str(path), "this is not a file that can be read")
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(str(path), f"cannot read this file ({error.strerror})") from None


def _settle(intake: Intake, before: list[Conventions]) -> tuple[list[Conventions], bool, list[str]]:
    """Each file's conventions as the whole shows them, whether they were read so, and what was assumed."""
    readers, job = intake.readers, intake.job
    marks, orders = (
        sum(proofs, Counter[str]())
        for proofs in ([each.numbers.proof for each in readers], [each.dates.proof for each in readers])
    )
    words = {word for each in readers if each.statuses for word in each.statuses.counts}
    settled, sound, notes = [], True, []
    for reader, facts, given in zip(readers, intake.facts, before):
        mark, order = reader.numbers.settle(marks), reader.dates.settle(orders)
        doubt = reader.numbers.doubtful.get(",") or reader.numbers.doubtful.get(".")
        if doubt and mark is None:
            remedy = f"Name the decimal mark: {job.setting('decimal', '.')} or {job.setting('decimal', ',')}"
            raise InputError(
                _cell(reader, doubt),
                f"cannot tell whether the mark in {quoted(doubt[2])} is for decimals or for thousands",
                remedy,
            )
        if doubt and "," in doubt[2] and not (given.decimal or +marks):
            notes.append(
                f"{_cell(reader, doubt)}: took the comma in {quoted(doubt[2])} and its like "
                f"for thousands. If it is a decimal comma, add {job.setting('decimal', ',')}"
            )
        if reader.dates.doubtful and order is None:
            remedy = (
                f"Say which: {job.setting('date_order', 'day-first')} "
                f"or {job.setting('date_order', 'month-first')}"
            )
            mixed = "; other dates have both orders" if len(+orders) > 1 else ""
            raise InputError(
                _cell(reader, reader.dates.doubtful),
                f"cannot tell whether the day or the month comes first in {quoted(reader.dates.doubtful[2])}{mixed}",
                remedy,
            )
        assert mark and order
        sound &= (
            reader.numbers.read_as(mark)
            & reader.dates.read_as(order)
            & (not reader.statuses or reader.statuses.settle(words))
        )
        marked, ordered = (
            reader.numbers.doubtful or +reader.numbers.proof,
            reader.dates.doubtful or +reader.dates.proof,
        )
        settled.append(
            replace(
                given,
                decimal=mark if marked else given.decimal,
                date_order=order,
                status_words=reader.statuses.company if reader.statuses else set(),
            )
        )
        facts |= {"decimal mark": "point" if mark == "." else "comma"} if marked else {}
        facts |= {"date order": order} if ordered else {}
    return settled, sound, notes


def _cell(reader: RowReader, where: tuple[str, int, str]) -> str:
    return f"{reader.label}, row {where[1]}, column {quoted(where[0])}"


def rejected_rows(intake: Intake) -> Columns:
    """The bad rows of all files, in order."""
    parts = []
    for reader in (reader for reader in intake.readers if reader.rejected):
        rows = stacked(reader.rejected)
        order = np.argsort(rows["row"])
        parts.append(
            {"file": texts(len(order), reader.label)} | {name: column[order] for name, column in rows.items()}
        )
    return stacked(parts)


def tally(intake: Intake) -> Counter[str]:
    return sum((reader.tally for reader in intake.readers), Counter[str]())


def _tolerable(intake: Intake) -> bool:
    rows = tally(intake)
    return (
        rows["rejected"] <= intake.data.max_rejected * rows["read"] * (1 + 1e-12) and intake.groups.count > 0
    )


def _check_rows(intake: Intake, place: str) -> list[str]:
    read, bad, limit = tally(intake)["read"], tally(intake)["rejected"], intake.data.max_rejected
    if not bad:
        if not intake.groups.count:
            raise InputError(
                place, "there are no records below the header" if not read else "every row has a count of 0"
            )
        return []
    rows = rejected_rows(intake)
    (column, reason), times = sum((reader.faults for reader in intake.readers), Counter[Any]()).most_common(
        1
    )[0]
    first = int(np.argmax((rows["column"] == column) & (rows["reason"] == reason)))
    where = f"{rows['file'][first]}, row {rows['row'][first]}" + (
        f", column {quoted(column)}" if column else ""
    )
    fault = f"{quoted(rows['value'][first])}: {reason}" + (
        f" ({counted(times, 'row')} like it)" if times > 1 else ""
    )
    if _tolerable(intake):
        return [
            f"Rejected {bad:,} of {counted(read, 'row')}; the table rejected lists them. {where}: {fault}."
        ]
    if reason == UNKNOWN_STATUS:
        _ask_status(
            next(reader for reader in intake.readers if reader.label == rows["file"][first]), intake.job
        )
    allow = f"{int(np.ceil(100 * bad / read)) / 100:g}"
    setting = f"max_rejected = {allow}" if intake.job.has_file else f"--max-rejected {allow}"
    remedy = f"{bad:,} of {counted(read, 'row')} cannot be used" + (
        f", which is more than {100 * limit:g}%. Correct them, or go on without them: {setting}"
        if intake.groups.count
        else "."
    )
    raise InputError(where, fault, remedy)


def _ask_status(reader: RowReader, job: Job) -> None:
    assert reader.statuses
    statuses, mapping = reader.statuses, reader.statuses.mapping()
    unknown = [word for word, _ in statuses.counts.most_common() if mapping[word] == UNKNOWN]
    (written, row), others = statuses.first[unknown[0]], [statuses.first[word][0] for word in unknown[1:]]
    cause = (
        f"cannot tell whether {quoted(written)} ({counted(statuses.counts[unknown[0]], 'row')}, "
        f"first on row {row}) means failed"
    )
    remedy = (
        f"Name the values that do, for example: {job.setting('failed', written)} (or, "
        f"if none does: {job.setting('suspended', written)})"
    )
    if len(unknown) > 2 and all(word.isdigit() for word in unknown):
        remedy = f"If it counts failures, use {job.setting('failures', statuses.column)}. Otherwise: {remedy}"
    raise InputError(
        f"{reader.label}, column {quoted(statuses.column)}",
        cause + (f"; likewise {listed(others, 5)}" if others else ""),
        remedy,
    )


def status_meanings(intake: Intake) -> dict[int, Counter[str]]:
    """For each meaning, the values that have it and their rows."""
    found: dict[int, Counter[str]] = {}
    for statuses in (reader.statuses for reader in intake.readers if reader.statuses):
        for word, meaning in statuses.mapping().items():
            found.setdefault(meaning, Counter())[statuses.first[word][0]] += statuses.counts[word]
    return found


def _check_status(intake: Intake, place: str) -> list[str]:
    shape, data, found = intake.layout.shape, intake.data, status_meanings(intake)
    if "status" not in intake.layout.roles:
        if data.failed or data.suspended:
            raise InputError(
                place,
                "status values are named, but there is no status column",
                f"Name it, for example: {intake.job.setting('status', 'COLUMN')}",
            )
        counts = "every removal counts as a failure" if shape == "dates" else "all units count as failed"
        return [f"There is no status column, so {counts}."] if shape in ("ages", "dates", "recurrent") else []
    if not (data.failed or data.suspended):
        return []
    failed, suspended = (listed(found.get(meaning, ()), 12) or "none" for meaning in (FAILURE, SUSPENSION))
    unseen = [
        word
        for word in data.failed
        if spelling(word) not in {spelling(each) for each in found.get(FAILURE, ())}
    ]
    if unseen and FAILURE not in found and len(found.get(SUSPENSION, ())) > 1:
        raise InputError(
            intake.job.place("data.failed"),
            f"no row has the status {listed(unseen)}",
            f"The statuses are {suspended}.",
        )
    return [
        f"Status values taken as failures: {failed}; as suspensions: {suspended}."
        + (f" No row has {listed(unseen)}." if unseen else "")
    ]


def _check_histories(intake: Intake, place: str) -> list[str]:
    last_failure, end, ends = intake.histories
    for fault, cause in (
        (ends > 1, "its observation ends more than once"),
        ((ends == 1) & (last_failure > end), "it fails after its observation has ended"),
    ):
        if fault.any():
            name = intake.ids.spellings()[0][intake.units.parts()[1][fault.argmax()]]
            raise InputError(
                f"{place}, unit {quoted(name)}",
                cause,
                "Each unit needs its total age at each failure, and one last row with status 0.",
            )
    open_ended = int((ends == 0).sum())
    return (
        [
            f"{counted(open_ended, 'unit')} without a row that ends the observation "
            f"are taken as observed up to the last failure, which overstates the rate."
        ]
        if open_ended
        else []
    )

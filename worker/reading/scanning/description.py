"""The account of what was read: the rejected rows, what the statuses meant, and how each file was understood."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ....shared.arrays import Columns, stacked, texts
from ...errors import InputError, counted, listed, quoted
from ..cells.status import FAILURE, FAILURES, MEANING_WORDS, SUSPENSION, spelling
from .scan import Intake

_SHOWN = 10


def rejected_rows(*intakes: Intake) -> Columns:
    """The bad rows of all files, in order."""
    parts = []
    for reader in (reader for intake in intakes for reader in intake.readers):
        if rows := stacked([part for _, part in reader.rejections.kept]):
            order = np.argsort(rows["row"])
            in_order = {name: column[order] for name, column in rows.items()}
            parts.append({"file": texts(len(order), reader.label)} | in_order)
    return stacked(parts)


def place_of(rows: Columns, index: int) -> str:
    """Where one of the rejected `rows` stands."""
    row, column = f"{rows['file'][index]}, row {rows['row'][index]}", rows["column"][index]
    return f"{row}, column {quoted(column)}" if column else row


def status_meanings(intake: Intake) -> dict[int, Counter[str]]:
    """For each meaning, the values that have it and their rows."""
    found: dict[int, Counter[str]] = {}
    for statuses in filter(None, (reader.statuses for reader in intake.readers)):
        for word, meaning in statuses.mapping().items():
            found.setdefault(meaning, Counter())[statuses.first[word][0]] += statuses.counts[word]
    return found


def check_status(intake: Intake, place: str) -> list[str]:
    request, found = intake.request, status_meanings(intake)
    if "status" not in intake.layout.roles:
        if request.failed or request.suspended:
            raise InputError(
                place,
                "status values are named, but there is no status column",
                f"Name it, for example: {intake.request.setting('status', 'COLUMN')}",
            )
        assumed = intake.shape.without_status
        if assumed and intake.readers[0].fails_by_mode:
            assumed = "the rows that name a failure mode count as failed, and the others as suspended"
        return [f"There is no status column, so {assumed}."] if assumed else []
    if not (request.failed or request.suspended):
        return []
    failed = listed((value for meaning in FAILURES for value in found.get(meaning, ())), 12) or "none"
    suspended = listed(found.get(SUSPENSION, ()), 12) or "none"
    unseen = [
        word
        for word in request.failed
        if spelling(word) not in {spelling(each) for each in found.get(FAILURE, ())}
    ]
    if unseen and FAILURE not in found and len(found.get(SUSPENSION, ())) > 1:
        raise InputError(
            intake.request.place("failed"),
            f"no row has the status {listed(unseen)}",
            f"The statuses are {suspended}.",
        )
    return [
        f"Status values taken as failures: {failed}; as suspensions: {suspended}."
        + (f" No row has {listed(unseen)}." if unseen else "")
    ]


def described_files(intake: Intake) -> Iterator[str]:
    """How the files of one section were understood, for `fleetrel check`."""
    section = intake.request.origin.section
    for reader in intake.readers[:_SHOWN]:
        yield f"{reader.label}, for [{section}]" if section else reader.label
        yield from (f"  {name}: {value}" for name, value in reader.facts.items())
        yield from (f"  {role}: column {quoted(reader.column(role))}" for role in reader.layout.roles)
        unused = [place for place in reader.unused() if reader.header[place]]
        lists = {
            "by and position" if intake.request.position else "by": reader.layout.by,
            "covariates": reader.layout.covariates,
            "also read": reader.layout.others,
            "not used": unused,
        }
        for name, places in lists.items():
            if places:
                yield f"  {name}: {listed((reader.header[place] for place in places), 30)}"
    if len(intake.readers) > _SHOWN:
        yield f"… and {counted(len(intake.readers) - _SHOWN, 'more file')}"


def described_statuses(intake: Intake) -> Iterator[str]:
    for meaning, values in sorted(status_meanings(intake).items()):
        words = [f"{quoted(value)} ({counted(count, 'row')})" for value, count in values.most_common(_SHOWN)]
        yield f"Status {MEANING_WORDS[meaning]}: {', '.join(words)}"


def described_rejections(*intakes: Intake) -> Iterator[str]:
    rows = rejected_rows(*intakes)
    for index in range(min(len(rows.get("row", ())), _SHOWN)):
        yield f"  {place_of(rows, index)}: {quoted(rows['value'][index])}: {rows['reason'][index]}"

"""Describes what was read: the rejected rows, what the statuses meant, and how each file was understood."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ....shared.arrays import Columns, concat_rows, texts
from ...errors import InputError, counted, listed, quoted
from ..cells.status import FAILURE, FAILURES, MEANING_WORDS, SUSPENSION, is_flag, spelling
from .scan import Scan

_SHOWN = 10


def rejected_rows(*scans: Scan) -> Columns:
    """The bad rows of all files, in order."""
    parts = []
    for reader in (reader for scan in scans for reader in scan.readers):
        if rows := concat_rows([part for _, part in reader.rejections.kept]):
            order = np.argsort(rows["row"])
            in_order = {name: column[order] for name, column in rows.items()}
            parts.append({"file": texts(len(order), reader.label)} | in_order)
    return concat_rows(parts)


def place_of(rows: Columns, index: int) -> str:
    """Where one of the rejected `rows` stands."""
    row, column = f"{rows['file'][index]}, row {rows['row'][index]}", rows["column"][index]
    return f"{row}, column {quoted(column)}" if column else row


def status_meanings(scan: Scan) -> dict[int, Counter[str]]:
    """For each meaning, the values that have it and their rows."""
    found: dict[int, Counter[str]] = {}
    for statuses in filter(None, (reader.statuses for reader in scan.readers)):
        for word, meaning in statuses.mapping().items():
            found.setdefault(meaning, Counter())[statuses.first[word][0]] += statuses.counts[word]
    return found


def named_statuses(scan: Scan) -> set[str]:
    """The statuses whose meaning the user has given, as `spelling` has them."""
    return set(map(spelling, [*scan.settings.failed, *scan.settings.unfailed]))


def check_status(scan: Scan, place: str) -> list[str]:
    settings, found = scan.settings, status_meanings(scan)
    if "status" not in scan.column_map.roles:
        if settings.failed or settings.suspended:
            raise InputError(
                place,
                "status values are named, but there is no status column",
                f"Name it, for example: {scan.settings.spell('status', 'COLUMN')}",
            )
        assumed = scan.layout.without_status
        if not assumed or "failed_on" in scan.column_map.roles or "status" in settings.columns:
            return []
        if scan.readers[0].fails_by_mode:
            assumed = "the rows that name a failure mode count as failed, and the others as suspended"
            return [f"There is no status column, so {assumed}."]
        confirmed = f"If that is right, {settings.spell('status', 'none')} ends this warning."
        return [f"There is no status column, so {assumed}. {confirmed}"]
    _check_some_run(scan, found.get(SUSPENSION, Counter()))
    seen = set(map(spelling, found.get(SUSPENSION, ())))
    return _check_failures(scan, found) + [
        f"No row has the status {listed(unseen)}, which {key} names."
        for key, words in settings.outcomes.items()
        if (unseen := [word for word in words if spelling(word) not in seen])
    ]


def _check_failures(scan: Scan, found: dict[int, Counter[str]]) -> list[str]:
    """Say which statuses were taken as failures, unless the user has named all or none."""
    settings = scan.settings
    if not (settings.failed or settings.suspended):
        return []
    failed = listed((value for meaning in FAILURES for value in found.get(meaning, ())), 12) or "none"
    suspended = listed(found.get(SUSPENSION, ()), 12) or "none"
    unseen = [
        word
        for word in settings.failed
        if spelling(word) not in {spelling(each) for each in found.get(FAILURE, ())}
    ]
    if unseen and FAILURE not in found and len(found.get(SUSPENSION, ())) > 1:
        raise InputError(
            scan.settings.place("failed"),
            f"no row has the status {listed(unseen)}",
            f"The statuses are {suspended}.",
        )
    named = named_statuses(scan)
    assumed_values = [value for values in found.values() for value in values if spelling(value) not in named]
    taken = f"Status values taken as failures: {failed}; as suspensions: {suspended}."
    if unseen:
        return [f"{taken} No row has {listed(unseen)}."]
    if 0 < len(assumed_values) <= _SHOWN and set(assumed_values) <= found.get(SUSPENSION, {}).keys():
        confirmed = settings.origin.spell("suspended", [*settings.suspended, *assumed_values])
        return [f"{taken} If that is right, {confirmed} ends this warning."]
    return [taken] if assumed_values else []


def _check_some_run(scan: Scan, suspensions: Counter[str]) -> None:
    """Refuse a `running` that no row has, since every forecast would then be 0."""
    running = scan.settings.running
    if running and suspensions and not set(map(spelling, running)) & set(map(spelling, suspensions)):
        raise InputError(
            scan.settings.place("running"),
            f"no row has the status {listed(running)}",
            f"The statuses of unfailed units are {listed(suspensions, 12)}.",
        )


def described_reading(scan: Scan) -> str:
    """One line with each role's column. A flag such as 1 does not speak for itself, so its meaning is added."""
    first = scan.readers[0]
    roles = ", ".join(f"{role} from {quoted(first.column(role))}" for role in first.column_map.roles)
    failures = sorted(status_meanings(scan).get(FAILURE, ()))
    meaning = f"; failed where {listed(failures)}" if any(map(is_flag, map(spelling, failures))) else ""
    return f"Read as {scan.layout.name}: {roles}{meaning}"


def described_files(scan: Scan) -> Iterator[str]:
    """How the files of one section were understood, for `fleetrel check`."""
    section = scan.settings.origin.section
    for reader in scan.readers[:_SHOWN]:
        yield f"{reader.label}, for [{section}]" if section else reader.label
        yield from (f"  {name}: {value}" for name, value in reader.facts.items())
        yield from (f"  {role}: column {quoted(reader.column(role))}" for role in reader.column_map.roles)
        unused = [index for index in reader.unused() if reader.header[index]]
        lists = {
            "by and position" if scan.settings.position else "by": reader.column_map.by,
            "covariates": reader.column_map.covariates,
            "also read": reader.column_map.others,
            "not used": unused,
        }
        for name, indices in lists.items():
            if indices:
                yield f"  {name}: {listed((reader.header[index] for index in indices), 30)}"
    if len(scan.readers) > _SHOWN:
        yield f"… and {counted(len(scan.readers) - _SHOWN, 'more file')}"


def described_statuses(scan: Scan) -> Iterator[str]:
    for meaning, values in sorted(status_meanings(scan).items()):
        words = [f"{quoted(value)} ({counted(count, 'row')})" for value, count in values.most_common(_SHOWN)]
        yield f"Status {MEANING_WORDS[meaning]}: {', '.join(words)}"


def described_rejections(*scans: Scan) -> Iterator[str]:
    rows = rejected_rows(*scans)
    for index in range(min(len(rows.get("row", ())), _SHOWN)):
        yield f"  {place_of(rows, index)}: {quoted(rows['value'][index])}: {rows['reason'][index]}"

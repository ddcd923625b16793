"""Whether a run may go on without its bad rows, and what to advise if not.

Dropping rows that are all of one kind, such as all the survivors, gives a plausible wrong result. So that is
never advised, and it is not allowed by default where it would matter.
"""

import math
from collections import Counter

import numpy as np

from ....shared.arrays import Columns
from ...errors import InputError, counted, listed, quoted
from ...messages.data_keys import DEFAULT_MAX_REJECTED
from ...messages.questions import Choice, Question
from ..cells.reader import FileReader
from ..cells.rejections import Fault
from ..cells.rows import MISSING_STATUS, UNKNOWN_STATUS
from ..cells.status import UNKNOWN
from .description import place_of, rejected_rows
from .scan import Scan
from .status_choices import status_choices

_KINDS = ("suspensions", "failures")
_BY_CHANCE = 0.05  # Bad rows that would be so alike by chance less often than this are of one kind.
_FEWEST = 3  # bad rows that show a pattern
_SHARE_THAT_MATTERS = 0.1  # of all the failures, or of all the suspensions


def tolerable(scan: Scan) -> bool:
    allowed = scan.settings.max_rejected * scan.rows_kept * (1 + 1e-12)
    return scan.rows_rejected <= allowed and scan.grouped.groups.count > 0


def _one_kind(scan: Scan) -> tuple[str, float] | None:
    """The kind that the bad rows of known outcome nearly all have, and the share of its units that they hold."""
    kept, lost = scan.kept, scan.lost
    kind = int(lost.rows.argmax())
    if not lost.units[kind] or lost.rows[kind] < 0.9 * lost.rows.sum() or not kept.rows[1 - kind]:
        return None
    among_rows = (kept.rows[kind] + lost.rows[kind]) / (kept.rows.sum() + lost.rows.sum())
    share = lost.units[kind] / (kept.units[kind] + lost.units[kind])
    if among_rows ** lost.rows[kind] < _BY_CHANCE or share > 0.25:
        return _KINDS[kind], float(share)
    return None


def _would_mislead(scan: Scan, fault: Fault, times: int) -> bool:
    """Whether dropping these bad rows, few as they are, would lose too many of the failures or of the suspensions."""
    if scan.settings.max_rejected > DEFAULT_MAX_REJECTED or scan.rows_rejected < _FEWEST:
        return False
    if one_kind := _one_kind(scan):
        return one_kind[1] > _SHARE_THAT_MATTERS
    # Their outcome is not known. They may be the kind of which the good rows have few or none.
    return fault.in_outcome and times >= _FEWEST and times > scan.kept.rows.min()


def _commonest(faults: Counter[Fault], rows: Columns) -> tuple[Fault, int]:
    """The commonest fault, and the index of its first among the rejected `rows`. A tie goes to the earlier one."""

    def first(fault: Fault) -> int:
        in_column: list[int] = np.flatnonzero(rows["column"] == fault.column).tolist()
        return next(index for index in in_column if rows["reason"][index].startswith(fault.reason))

    most = max(faults.values())
    fault = min((fault for fault, times in faults.items() if times == most), key=first)
    return fault, first(fault)


def check_rows(scan: Scan, place: str, other_readings: list[Choice]) -> list[str]:
    """Warn of the bad rows, or refuse them. They may be bad only because one of the `other_readings` is meant."""
    settings, read, bad = scan.settings, scan.rows_kept, scan.rows_rejected
    if not bad:
        if not scan.grouped.groups.count and settings.section != "failure_log":
            raise InputError(
                place, "every row has a count of 0" if read else "there are no records below the header"
            )
        return []
    faults = sum((reader.rejections.faults for reader in scan.readers), Counter[Fault]())
    in_outcome = Counter({fault: times for fault, times in faults.items() if fault.in_outcome})
    telling = in_outcome.total() > min(bad / 2, settings.max_rejected * read)
    rows = rejected_rows(scan)
    fault, first = _commonest(in_outcome if telling else faults, rows)
    times = faults[fault]
    reader = next(reader for reader in scan.readers if reader.label == rows["file"][first])
    where, cause = place_of(rows, first), f"{quoted(rows['value'][first])}: {rows['reason'][first]}"
    if times > 1:
        cause += f" ({counted(times, 'row')} like it)"
    remedy, one_kind = _remedy(scan, reader, fault), _one_kind(scan)
    if one_kind:
        remedy = f"They hold {one_kind[1]:.0%} of the {one_kind[0]}, so leaving them out biases every result. {remedy}"
    if tolerable(scan) and not _would_mislead(scan, fault, times):
        rejected = f"Rejected {bad:,} of {counted(read, 'row')}; the table rejected lists them."
        return [f"{rejected} {where}: {cause}. {remedy}".strip()]
    if fault.reason == UNKNOWN_STATUS:
        raise _status_question(scan, reader)
    unusable = f"{bad:,} of {counted(read, 'row')} cannot be used"
    if fault.reason == MISSING_STATUS and (choices := status_choices(scan)):
        raise Question(where, f"{cause}, so {unusable} until it is filled in or given a meaning", choices)
    if telling or one_kind or reader.rejections.remedies[fault] or not scan.grouped.groups.count:
        if not _remedy(scan, reader, fault):
            remedy += "Correct them."
        raise Question(where, cause, other_readings, f"{unusable}. {remedy}")
    without = settings.choice(
        "the run is to go on without them", max_rejected=math.ceil(100 * bad / read) / 100
    )
    cause += f". {unusable}, which is more than {100 * settings.max_rejected:g}%"
    raise Question(where, cause, [*other_readings, without], "Or correct them.")


def _remedy(scan: Scan, reader: FileReader, fault: Fault) -> str:
    """What the fault may mean, and what to do then."""
    if fault.reason == MISSING_STATUS:
        choices = " ".join(f"{choice}." for choice in status_choices(scan))
        return f"{choices} Otherwise fill in each status." if choices else "Fill in each status."
    if specific := reader.rejections.remedies[fault]:
        return specific
    if (
        fault.in_outcome
        and fault.column == reader.column(reader.column_map.lead)
        and not reader.column_map.counts_in_rows
    ):
        return "If they are units that still run, give each its age as a plain number, and add a column of statuses."
    return ""


def _status_question(scan: Scan, reader: FileReader) -> InputError:
    statuses, setting = reader.statuses, reader.settings.spell
    assert statuses
    mapping = statuses.mapping()
    unknown = [word for word, _ in statuses.counts.most_common() if mapping[word] == UNKNOWN]
    if not unknown:  # The usual words came first, and then too many others to keep count of.
        return InputError(
            reader.label, f"{quoted(statuses.column)} has too many different values for a status"
        )
    written, row = statuses.first[unknown[0]]
    cause = (
        f"cannot tell whether {quoted(written)} ({counted(statuses.counts[unknown[0]], 'row')}, "
        f"first on row {row}) means failed"
    )
    if len(unknown) > 1:
        cause += f"; likewise {listed((statuses.first[word][0] for word in unknown[1:]), 5)}"
    choices, otherwise = status_choices(scan), ""
    if not choices:
        otherwise = (
            f"Name each value that does, for example: {setting('failed', written)} "
            f"(or, if none does: {setting('suspended', written)})"
        )
    if len(unknown) > 1 and all(word.isdigit() for word in unknown):
        unnamed = {"status": "none"} if "status" in reader.settings.columns else {}
        choices.append(reader.settings.choice("it counts failures", failures=statuses.column, **unnamed))
    if set(unknown) & {"left", "l", "i", "lc", "ic", "-1"}:
        otherwise = (
            "Where a value means a failure before that age, or within an interval, "
            f'write "left censored" or "interval censored". {otherwise}'
        )
    return Question(f"{reader.label}, column {quoted(statuses.column)}", cause, choices, otherwise.strip())

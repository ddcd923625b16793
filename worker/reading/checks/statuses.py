"""Which units failed, and which still run: a status that is missing, or whose values may mean something else."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from ...errors import listed, quoted
from ...messages.questions import Choice, Question
from ..cells.headers import parsed, says_failure, true_means
from ..cells.patterns import ends_each_group, is_tabulated
from ..cells.status import FAILURE, SUSPENSION, is_flag, looks_like_status, means_running, spelling
from ..layouts.counts_beside_ages import as_life_table, as_totals, free_counts
from ..recognition.usual_names import usual_roles
from ..scanning.description import named_statuses, status_meanings
from ..scanning.status_choices import status_choices
from .first_rows import FirstRows

_MOST_VALUES = 3  # in a column that is offered as the status, though none is a known word
_MOST_WORDS = 30  # in a column of known words, however they are spelled
_SMALL_COUNT = 10  # the most failures that a typical row of totals is expected to have
# Names that say nothing, such as c2 or Column3; and words for a status in other languages.
_NEUTRAL = re.compile(
    r"((?![sc]$)[a-z]{0,2}|col|column|var|field|flag|unnamed) ?\d*|statut|[ée]tat|estado|estatus|stato|zustand|"
    r"статус|状态|状態"
)


def missing_status(rows: FirstRows) -> Iterator[Question]:
    """Without a status every unit counts as failed, so any column that could tell otherwise is asked about."""
    if not rows.layout.without_status or not rows.lacks("status") or rows.reader.knows_failures:
        return
    all_failed = rows.settings.as_read(
        "every removal is a failure" if "removed" in rows.roles else "every unit failed", status="none"
    )
    if signs := [sign for index in rows.unused if (sign := _sign_of_survivors(rows, index))]:
        choices = [choice for _, each in signs for choice in each]
        cause = f"no column is named as a status, but {signs[0][0]}"
        otherwise = "" if choices else "If those units still run, add a column of statuses."
        raise Question(rows.reader.label, cause, [*choices, all_failed], otherwise)
    few_values = [index for index in rows.unused if 1 < len(set(rows.sample.texts(index))) <= _MOST_VALUES]
    choices = [
        *(choice for index in rows.unused for choice in _as_outcome(rows, index)),
        *_as_counts(rows),
        *(_as_status(rows, index) for index in few_values),
    ]
    if choices:
        cause = "each row is taken as one failure, but another column may say otherwise"
        yield Question(rows.reader.label, cause, [*choices, all_failed])


def _sign_of_survivors(rows: FirstRows, index: int) -> tuple[str, list[Choice]] | None:
    """What in a column makes it unlikely that all units failed, and the ways to read it."""
    settings, name, values = rows.settings, rows.header[index], set(rows.sample.texts(index))
    words = set(map(spelling, values)) if len(values) <= _MOST_WORDS else set()
    some_unfailed = rows.sample.has_gaps(index) or any(
        means_running(each) for each in values if each[:1].isalpha()
    )
    if rows.is_named_like(index, "mode") and some_unfailed and "mode" not in rows.roles:
        return f"some rows name no failure in {quoted(name)}", [
            settings.choice("those units still run", mode=name)
        ]
    if looks_like_status(words) or words & set(map(spelling, filter(None, settings.failed))):
        return f"{quoted(name)} holds {listed(sorted(values))}", [_as_status(rows, index)]
    if usual_roles(name) & {"removed", "upper", "time"} and some_unfailed:
        return f"{quoted(name)} is empty in some rows", list(_as_outcome(rows, index))
    return None


def _as_status(rows: FirstRows, index: int) -> Choice:
    name = rows.header[index]
    return rows.settings.choice(f"{quoted(name)} says which units failed", status=name)


def _as_outcome(rows: FirstRows, index: int) -> Iterator[Choice]:
    """Readings of a column that is filled only for the failures: with their dates, or the ends of their intervals."""
    settings, name = rows.settings, rows.header[index]
    if rows.lacks("failed_on") and index in rows.dates_with_gaps:
        yield settings.choice(f"{quoted(name)} is the date of a failure", failed_on=name)
    is_open_end = rows.sample.is_numeric(index) and rows.sample.has_gaps(index)
    if is_open_end and rows.layout.name == "ages" and "time" not in settings.columns:
        lower = rows.reader.column("time")
        yield settings.choice(
            f"a unit failed between {quoted(lower)} and {quoted(name)}", lower=lower, upper=name
        )


def _as_counts(rows: FirstRows) -> Iterator[Choice]:
    """Readings of whole numbers as failures: at each age if the ages are tabulated, or in each total of service."""
    if rows.layout.name != "ages" or rows.settings.history_kind != "plain" or "count" in rows.roles:
        return
    evidence, time = rows.evidence, rows.roles["time"]
    counts, good = free_counts(evidence), np.isfinite(rows.age)
    age, group = rows.age[good], rows.groups()[good]
    ascends = (np.diff(age)[np.diff(group) == 0] > 0).all()
    may_be_table = ascends or is_tabulated([age], group)
    tables = [each for index in counts[:2] if may_be_table for each in as_life_table(evidence, time, index)]
    small = [index for index in counts if np.nanmedian(rows.sample.numbers(index)) <= _SMALL_COUNT]
    totals = [as_totals(evidence, time, index) for index in small]
    yield from [*tables, *totals] if ascends else [*totals, *tables]


def unclear_codes(rows: FirstRows) -> Iterator[Question]:
    """A flag such as 1 is a failure only by custom, which the header, the ages or the user's own codes may belie."""
    settings, statuses = rows.settings, rows.reader.statuses
    if statuses is None:
        return
    named = named_statuses(rows.scan)
    mapping = statuses.mapping()
    assumed = [word for word in mapping if mapping[word] == FAILURE and is_flag(word) and word not in named]
    if not assumed:
        return
    choices = status_choices(rows.scan)
    taken = f"{quoted(statuses.first[assumed[0]][0])} is taken as a failure"
    if settings.failed:
        cause = f"{taken}, although only {listed(settings.failed)} is named as one"
    elif named or not all(map(is_flag, mapping.keys() - {""})) or _is_proven(rows, assumed):
        return
    elif (oldest := _outcome_of_oldest(rows)) == FAILURE:
        cause = f"{taken}, but many such units share the greatest age, as the survivors of a test do"
        choices.reverse()
    elif oldest is None and not _is_plain(rows):
        cause = f"{taken}, but this name does not say whether it marks the failures or the survivors"
    else:
        return
    yield Question(rows.place(rows.roles["status"]), cause, choices)


def _is_proven(rows: FirstRows, failures: list[str]) -> bool:
    """Whether other columns would contradict the opposite reading: by a missing end, or the ends of observation."""
    ends = [rows.roles[role] for role in ("removed", "upper") if role in rows.roles]
    if rows.layout.name == "recurrent" or any(map(rows.sample.has_gaps, ends)):
        return True
    if not rows.settings.recurrent or "id" not in rows.roles:
        return False
    is_end = np.array([spelling(text) not in failures for text in rows.sample.texts(rows.roles["status"])])
    return ends_each_group(is_end, np.arange(rows.size, dtype=float), rows.groups(rows.roles["id"]))


def _outcome_of_oldest(rows: FirstRows) -> int | None:
    """The outcome of the rows at the greatest age, if they are far more than usually share one, and all alike."""
    if not rows.has_ages or not np.isfinite(rows.age).any():
        return None
    ages, sharing = np.unique(rows.age[np.isfinite(rows.age)], return_counts=True)
    failed = rows.failed[rows.age == ages[-1]]
    if len(ages) < 5 or sharing[-1] < 4 * sharing[:-1].max() or failed.any() != failed.all():
        return None
    return FAILURE if failed.all() else SUSPENSION


def _is_plain(rows: FirstRows) -> bool:
    """Whether the status column's name says which way its flag points, or says nothing against the custom."""
    name = rows.reader.column("status")
    return (
        rows.is_named_like(rows.roles["status"], "status")
        or true_means(name) == "suspension"
        or says_failure(name)
        or bool(_NEUTRAL.fullmatch(parsed(name).words))
    )


def units_that_left(rows: FirstRows) -> Iterator[Question]:
    """A forecast counts every suspension as in service, although some may be units that were taken off."""
    settings, statuses = rows.settings, rows.reader.statuses
    if not settings.counts_running or settings.running is not None or statuses is None or not rows.has_ages:
        return
    if rows.layout.kind != "lives" or (
        "removed" in rows.roles and rows.sample.has_gaps(rows.roles["removed"])
    ):
        return
    # A removal date is one that every failure has.
    dates = [each for each in rows.dates_with_gaps if not np.isnan(rows.days(each)[rows.failed]).any()]
    has_left = (
        ~np.isnan(rows.days(dates[0])) if dates and rows.failed.any() else np.zeros(rows.size, dtype=bool)
    )
    unfailed = sorted(status_meanings(rows.scan).get(SUSPENSION, ()))
    if len(unfailed) > 1:
        gone = {
            spelling(text) for text in itertools.compress(rows.sample.texts(rows.roles["status"]), has_left)
        }
        unfailed.sort(key=lambda word: (spelling(word) in gone, bool(word) and not means_running(word)))
        choices = [
            settings.choice(f"only {quoted(word)} means in service", running=[word]) for word in unfailed
        ]
        cause = f"units with any of the statuses {listed(unfailed)} are counted as still in service"
        choices.append(settings.as_read("all of them mean in service", running=unfailed))
        yield Question(
            rows.place(rows.roles["status"]), cause, choices, "Or name several statuses as running."
        )
    elif rows.lacks("removed") and (has_left & ~rows.failed).any():
        name, time = rows.header[dates[0]], rows.reader.column("time")
        choices = [
            settings.choice(f"{quoted(name)} is the date of removal", time=time, removed=name),
            settings.as_read("those units still run", removed="none"),
        ]
        cause = "every failure has a date here, and so have some units that are counted as still in service"
        yield Question(rows.place(dates[0]), cause, choices)

"""A maintenance log that may mean something else: outages, overhauls, an odometer, cancelled orders, a stray label."""

import difflib
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ....shared.arrays import Floats
from ...errors import counted, listed, quoted
from ...messages.questions import Choice, Question
from ..cells.headers import parsed
from ..cells.patterns import is_serial
from ..cells.status import SUSPENSION, is_usual_word, spelling
from ..scanning.description import named_statuses, status_meanings
from .first_rows import FirstRows

_LOGS = ("renewals", "dated repairs", "stoppages")
_FEWEST_STEPS = 7  # from one row of an id to its next, to show a pattern
_BRIEF = 0.2  # of the time between them: rows that last less than this look like outages
_MOST_VALUES, _FEWEST_ROWS, _MOST_ROWS = 8, 20, 0.65  # of a column of states, and the share of its usual one
_RARER, _MOST_STRAYS, _MOST_LABELS = 10, 20, 2000
_RENEWS = re.compile(r"overh|rebuil|refurb|recondi|reman|restor|renew|r[ée]vis|[üu]berhol|\bo/?h\b")
_NOT_DONE = re.compile(
    r"\b(cancel|can\b|cncl|cxl|void|rejected|duplicat|delet|withdr|abort|abandon|not (done|perf|req)|"
    r"storn|abgebr|abgelehnt|gel[öo]scht|an+ul|avbr|отмен)|取消"
)
_METER = re.compile(r"odo|mileage|\bmeter|kilomet|\bsmu\b|\btsn\b")


def outages(rows: FirstRows) -> Iterator[Question]:
    """Rows with two dates that last far less long than the time until the same unit's next one."""
    settings = rows.settings
    if not {"installed", "removed"} <= rows.roles.keys() or settings.repeats not in (None, "spells"):
        return
    start, end = rows.days(rows.roles["installed"]), rows.days(rows.roles["removed"])
    ids = [rows.reader.column_map.of_role("id")] if "id" in rows.roles else []
    others = [[index] for index in rows.unused if len(set(rows.sample.texts(index))) < 0.5 * rows.size]
    for columns in ids or others:
        before, after = rows.successive(columns, np.where(np.isnan(end), np.nan, start))
        lasts, between = end[before] - start[before], start[after] - end[before]
        if (
            len(before) < _FEWEST_STEPS
            or (between < 0).mean() > 0.05
            or lasts.sum() >= _BRIEF * between.sum()
        ):
            continue
        names = [rows.header[index] for index in columns]
        named = {} if "id" in settings.columns else {"id": names[0]}
        choices = [
            settings.choice(
                "each row is an outage, and the unit runs between them", repeats="stoppages", **named
            )
        ]
        if settings.repeats is None:
            choices.append(settings.as_read("each row is a life", repeats="separate"))
        cause = (
            f"each row is taken as time in service, but it lasts {24 * lasts.mean():.3g} hours on average, "
            f"and {between.mean():.3g} days pass until the next with the same {quoted('/'.join(names))}"
        )
        yield Question(rows.reader.label, cause, choices)
        return


def overhauls(rows: FirstRows) -> Iterator[Question]:
    """A status that ends a spell and is no failure. Unless it is named under `renews`, the part keeps its age."""
    settings = rows.settings
    if settings.history_kind != "spells" or settings.renews is not None or "status" not in rows.roles:
        return
    named, unconfirmed = named_statuses(rows.scan), set(map(spelling, settings.unconfirmed or ()))
    words = [
        word
        for word in status_meanings(rows.scan).get(SUSPENSION, ())
        if re.search(r"[^\W\d]", word) and not is_usual_word([word]) and spelling(word) not in unconfirmed
        if spelling(word) not in named or _RENEWS.search(spelling(word))
    ]
    if not words or rows.scan.rows_kept <= len(rows.scan.event_store.ids if rows.scan.event_store else ()):
        return
    words.sort(key=lambda word: (not _RENEWS.search(spelling(word)), word))
    choices = [
        settings.choice(f"{quoted(word)} makes it as good as new", renews=[word]) for word in words[:3]
    ]
    choices.append(settings.as_read("only a failure does", renews=["none"]))
    cause = f"a part is taken to keep its age after {listed(words)}"
    yield Question(rows.place(rows.roles["status"]), cause, choices)


def meter_readings(rows: FirstRows) -> Iterator[Question]:
    """A column that rises from each of an asset's rows to the next, and is no running number of the whole log."""
    settings = rows.settings
    if not rows.lacks("reading") or settings.meters:
        return
    days = rows.days(rows.roles["date"])
    for index in filter(rows.sample.is_numeric, rows.unused):
        name, numbers = rows.header[index], rows.sample.numbers(index)
        known = np.where(numbers > 0, days, np.nan)
        before, after = rows.successive(rows.reader.column_map.of_role("id"), known)
        rises = (numbers[after] > numbers[before])[days[after] > days[before]]
        if len(rises) and rises.mean() < 0.9:
            continue
        if not _METER.search(parsed(name).words) and parsed(name).unit not in ("km", "miles"):
            good = ~np.isnan(known)
            if len(rises) < _FEWEST_STEPS or _numbers_the_rows(numbers[good], days[good]):
                continue
        choices = [
            settings.choice(f"{quoted(name)} is the reading of the asset's meter", reading=name),
            settings.as_read("ages are to be by the calendar", reading="none"),
        ]
        yield Question(
            rows.place(index), "this is not used, but it looks like the readings of a meter", choices
        )


def _numbers_the_rows(numbers: Floats, days: Floats) -> bool:
    """Whether they rise through the whole log, from row to row or with the date, whatever the asset."""
    return is_serial(numbers) or bool(
        (np.diff(numbers) > 0).all() or np.corrcoef(numbers, days)[0, 1] > 0.995
    )


def orders_not_done(rows: FirstRows) -> Iterator[Question]:
    """A column that may be each order's state: it has a word for cancelled, or one usual value and a few others."""
    settings = rows.settings
    if settings.history_kind not in _LOGS or settings.where == {}:
        return
    filtered = {each.index for each in rows.reader.column_map.conditions}
    status = [rows.roles["status"]] if "status" in rows.roles and "status" not in settings.joined else []
    for index in sorted({*rows.unused, *status} - filtered):
        counts = Counter(rows.sample.texts(index))
        if not 1 < len(counts) <= _MOST_VALUES:
            continue
        not_done = sorted(text for text in counts if _NOT_DONE.search(spelling(text)))
        if not_done or (not filtered and index not in status and _is_like_a_state(rows, index, counts)):
            cause = f"every row is taken as work that was done, but this holds {listed(dict(counts.most_common()))}"
            yield Question(rows.place(index), cause, _filters(rows, rows.header[index], counts, not_done))


def _is_like_a_state(rows: FirstRows, index: int, counts: Counter[str]) -> bool:
    """Whether most rows have one word here, and the others are not simply those of certain assets or parts."""
    texts, (usual, times) = np.array(rows.sample.texts(index)), counts.most_common(1)[0]
    if (
        rows.size < _FEWEST_ROWS
        or times < _MOST_ROWS * rows.size
        or not usual
        or rows.sample.is_numeric(index)
    ):
        return False
    for columns in rows.reader.column_map.of_role("id"), rows.reader.column_map.by:
        before, after = rows.successive(columns, np.arange(rows.size, dtype=float))
        if len(before) and (texts[before] == texts[after]).all():
            return False
    return True


def _filters(rows: FirstRows, name: str, counts: Counter[str], not_done: list[str]) -> list[Choice]:
    settings, where = rows.settings, rows.settings.where or {}
    others = [text for text, _ in counts.most_common() if text not in not_done]
    done = others if not_done else others[:1]
    choices = [settings.choice(f"only {listed(done)} counts", where=where | {name: done})] if done else []
    return [
        *choices,
        settings.as_read("every row counts", where=where | {name: sorted(counts)} if where else {}),
    ]


def stray_labels(rows: FirstRows) -> Iterator[Question]:
    """A label that is far rarer than one that looks like it, or than all the others. It would be a part of its own."""
    settings, column_map = rows.settings, rows.reader.column_map
    if settings.history_kind not in _LOGS:
        return
    chosen = {each.index for each in column_map.conditions if each.key == "where"}
    for index, labels in zip(column_map.by, rows.scan.by):
        uses = {
            text: int(times) for text, times in zip(labels.spellings()[0], labels.uses()) if text and times
        }
        strays = _strays(uses) if index not in chosen and len(uses) <= _MOST_LABELS else {}
        if not strays:
            continue
        name, unless = rows.header[index], settings.unless or {}
        found = [
            f"{quoted(text)} ({counted(uses[text], 'row')}{f', and like {quoted(like)}' if like else ''})"
            for text, like in strays.items()
        ]
        left_out = unless | {name: [*unless.get(name, ()), *strays]}
        yield Question(
            rows.place(index),
            f"a rare label is taken as a part of its own, with service of its own: {', '.join(found)}",
            [settings.choice("those rows are about no part", unless=left_out)],
            "If it is another way to write a part, correct it.",
        )


def _strays(uses: dict[str, int]) -> dict[str, str | None]:
    """The stray labels, each with the commoner one that it looks like, if any."""

    def bare(text: str) -> str:
        return re.sub(r"[\W_]", "", text.casefold())

    ascending, strays = sorted(uses, key=lambda text: (uses[text], text)), dict[str, str | None]()
    lone = [text for text in ascending if uses[text] == 1]
    if len(lone) <= 2 and len(lone) < len(uses) and uses[ascending[len(lone)]] >= _RARER:
        strays = dict.fromkeys(lone)
    for text in ascending[:_MOST_STRAYS]:
        # Part numbers that differ in a digit are different parts.
        commoner = {
            bare(other): other
            for other in ascending
            if uses[other] > (1 if bare(other) == bare(text) else _RARER / 2) * uses[text]
            and re.sub(r"\D", "", other) == re.sub(r"\D", "", text)
        }
        if like := difflib.get_close_matches(bare(text)[:100], commoner, n=1, cutoff=0.84):
            strays[text] = commoner[like[0]]
    return strays

"""The closing summary of a run: its alerts first, and then a paragraph from each analysis."""

import shlex
from collections.abc import Iterable
from pathlib import Path

from ...worker.errors import quoted
from ..analyses.catalog import contributions
from ..presentation.summary_parts import Count, Paragraph
from ..store.frames import Tables
from ..store.stored_run import table_size

_ALERTS = 10
_SCREEN = 30  # lines


def _opening(tables: Tables) -> list[list[str]]:
    run, alerts = tables["runs"].iloc[0], tables["alerts"].message
    done = ", ".join(
        count.words(tables) for count in contributions("sentences", Count) if count.table in tables
    )
    resumed = f" Resumed {run.batches_resumed:,} of {run.batches:,} batches." if run.batches_resumed else ""
    more = [f"The table alerts has {len(alerts) - _ALERTS:,} more."] if len(alerts) > _ALERTS else []
    return [
        [f"Job {quoted(run.job)}, run {run.run_id}: {done}.{resumed}"],
        [*(f"Alert: {message}" for message in alerts.head(_ALERTS)), *more],
    ]


def _spaced(paragraphs: Iterable[list[str]]) -> list[str]:
    return [line for lines in paragraphs if lines for line in ("", *lines)][1:]


def summary(tables: Tables, latest: Path, *, may_shorten: bool = False) -> list[str]:
    """With `may_shorten`, a summary that is longer than a screen keeps to what needs action."""
    paragraphs = [each for each in contributions("sentences", Paragraph) if each.table in tables]
    written = f"Tables are in {latest}: {', '.join(name for name in tables if table_size(tables, name))}."
    lines = _spaced([*_opening(tables), *(list(each.lines(tables)) for each in paragraphs), [written]])
    if len(lines) <= _SCREEN or not may_shorten:
        return lines
    brief = [list((each.brief or each.lines)(tables)) for each in paragraphs]
    where = shlex.join(["--store", str(latest.parents[1]), "--name", tables["runs"].job.iloc[0]])
    detail = f"For the detail: fleetrel view {where}, or fleetrel show TABLE {where}"
    return _spaced([*_opening(tables), *brief, [written, detail]])

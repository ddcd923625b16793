"""Nonparametric estimates of reliability: Kaplan–Meier, or Turnbull's where failures are found at inspections."""

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, Segments, bounded, concat_rows, run_starts, texts
from .bounds import normal_score
from .ranks import adjusted_ranks, positions, remaining_units
from .records import Records
from .turnbull import turnbull


def thinned(segments: Segments, most: int) -> Bools:
    """At most `most` rows of each segment, evenly spaced in order, with its first and last."""
    if segments.sizes.max(initial=0) <= most:
        return np.ones(segments.rows, dtype=bool)
    index, last = segments.position, segments.spread(np.maximum(segments.sizes - 1, 1))
    return np.asarray(index * (most - 1) // last > (index - 1) * (most - 1) // last)


def failure_ages(records: Records) -> tuple[Segments, Ints]:
    """The distinct failure ages of merged, exact records: their populations, and their first failed rows."""
    failed = records.failed_rows
    first = run_starts(failed.populations.segment_ids, failed.lower)
    return failed.populations.keep(first), first


def entry_ages(records: Records) -> Floats:
    """Ages of entry, moved back by a hair where a unit failed on entering, so that it is at risk then."""
    return np.where(records.exact, np.minimum(records.entry, np.nextafter(records.lower, 0)), records.entry)


def _midstep(segments: Segments, reliability: Floats) -> Floats:
    """The fraction failed half way through each step of the curve."""
    before = np.where(segments.position == 0, 1, np.roll(reliability, 1))
    return np.where(before - reliability > 1e-9, 1 - (before + reliability) / 2, np.nan)


@np.errstate(all="ignore")
def _kaplan_meier(records: Records, confidence: float, ranks: str, most: int) -> tuple[Ints, Columns]:
    populations, failed = records.populations, records.failed_rows
    times, first = failure_ages(records)
    age, failures = failed.lower[first], np.add.reduceat(failed.count, first)
    at_risk = remaining_units(records)[records.failed][first]
    if records.late.any():
        slot = times.search(age, populations.segment_ids, entry_ages(records), after=True)
        entered = np.bincount(slot, records.count * (slot < populations.spread(times.ends)), times.rows + 1)
        at_risk = at_risk - times.spread(records.units) + times.cumcount(entered[:-1].astype(float))
    steps = np.array([np.log1p(-failures / at_risk), failures / (at_risk * (at_risk - failures))])
    log_reliability, greenwood = times.cumsum(steps)
    last_rank = adjusted_ranks(records)[0][np.append(first[1:], failed.populations.rows) - 1]
    position = positions(last_rank, times.spread(records.units), ranks)
    if records.late.any():  # Ranks need the whole population, and some of it failed before it was observed.
        position = np.where(times.spread(records.late), _midstep(times, np.exp(log_reliability)), position)
    kept = np.flatnonzero(thinned(times, most))
    log_reliability = log_reliability[kept]
    factor = np.exp(normal_score(confidence) * np.sqrt(greenwood[kept]) / -log_reliability)
    return times.segment_ids[kept], {
        "method": texts(len(kept), "kaplan-meier"),
        "age": age[kept],
        **bounded(
            "reliability", *np.exp([log_reliability, log_reliability * factor, log_reliability / factor])
        ),
        "position": position[kept],
    }


def points(records: Records, confidence: float, ranks: str, most: int) -> tuple[Ints, Columns]:
    """The reliability after each failure age of merged records, at most `most` rows per population."""
    inspected = records.populations.any(records.interval)
    owners, parts = [np.zeros(0, dtype=np.int64)], []
    which = np.flatnonzero(~inspected & (records.failures > 0))
    if which.size:
        segment_ids, columns = _kaplan_meier(records.take(which), confidence, ranks, most)
        owners.append(which[segment_ids])
        parts.append(columns)
    which = np.flatnonzero(inspected)
    if which.size:
        cells, age, reliability = turnbull(records.take(which))
        # By the end of a cell its failures have all happened, unless that would put the point off the paper.
        position = _midstep(cells, reliability)
        position = np.where(np.isnan(position) | (reliability == 0), position, 1 - reliability)
        # Where rows must go, those at which the curve does not move go first.
        rows = np.flatnonzero(
            ~np.isnan(position) | (cells.spread(cells.sizes <= most) & ~np.isnan(reliability))
        )
        rows = rows[thinned(cells.keep(rows), most)]
        owners.append(which[cells.segment_ids[rows]])
        method = texts(len(rows), "turnbull")
        parts.append(
            {"method": method, "age": age[rows], "reliability": reliability[rows], "position": position[rows]}
        )
    return np.concatenate(owners), concat_rows(parts)

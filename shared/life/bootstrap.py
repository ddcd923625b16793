"""The parametric bootstrap: replicas of a population, drawn from its fit and censored as the real units were.

Failures found at inspections are taken as exact, at their midpoints.
"""

import zlib
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .families import Family
from .records import Records

MOST_FAILURES = 20  # A population with more has smaller replicas, with this many.
_GROUPS = 8  # of units that are observed alike
_TRIES = 8


class BootstrapRecords(NamedTuple):
    """One population's merged records, or those of its replicas as (replicas, rows). A count of 0 is no row."""

    age: Floats
    failed: Floats
    entry: Floats
    units: Floats


def _generator(rows: BootstrapRecords) -> np.random.Generator:
    """A random generator that is seeded by the records, in a way that does not depend on the unit of time."""
    relative = np.round(rows.age / rows.age[-1] * 997.3713)
    return np.random.default_rng(
        zlib.crc32(np.array([relative, rows.failed, rows.units], dtype="<f8").tobytes())
    )


def _stopped_at_a_failure(rows: BootstrapRecords) -> bool:
    """Whether the censoring is of Type II: all units failed, or the rest were stopped at the last failure."""
    last = rows.age[rows.failed > 0][-1]
    by_design = rows.failed.all() or not rows.failed[-1]
    return bool(by_design and last >= rows.age[-1] * (1 - 1e-9) and not rows.entry.any())


def _by_failures(
    family: Family, p: Floats, rows: BootstrapRecords, random: np.random.Generator, replicas: int
) -> BootstrapRecords:
    """Replicas under Type II censoring: the same number of failures, with as many units at risk at each.

    A suspended unit leaves at the failure before its suspension.
    """
    failed, total = rows.failed > 0, (rows.units * rows.failed).sum()
    failures = int(min(total, MOST_FAILURES))
    suspended_before = np.cumsum(rows.units * ~failed)[failed]
    rank = np.arange(failures) * total / failures
    left = suspended_before[np.searchsorted(np.cumsum(rows.units[failed]), rank, side="right")]
    at_risk = (rows.units.sum() - left - rank) * failures / total
    leaving = -np.diff(at_risk, append=0) - 1
    leaves = leaving > 1e-9
    # The cumulative hazard between failures is exponential, with a mean of 1 / units at risk.
    ages = family.age_at(p, np.cumsum(random.exponential(size=(replicas, failures)) / at_risk, axis=1))
    count = np.append(np.ones(failures), leaving[leaves])
    return BootstrapRecords(
        np.hstack([ages, ages[:, leaves]]), 1.0 * (np.arange(len(count)) < failures), np.zeros(1), count
    )


def _hazard_at_ends(
    start: Floats, reached: Floats, rows: BootstrapRecords, random: np.random.Generator
) -> Floats:
    """Draw the cumulative hazard H at the age up to which each row would have been observed.

    `start` and `reached` are H at its entry and at its own age. For a failure that age is unknown, so it takes that
    of an older suspension, if possible one that was already under observation at the failure's age. A suspension
    that survived a hazard of h stands for e^h units that were to be observed so long.
    """
    weights = np.cumsum(np.exp(np.minimum(reached - start, 30)) * rows.units * (1 - rows.failed))
    failed = np.flatnonzero(rows.failed)
    shares = random.random((_TRIES if start.any() else 1, len(weights)))[:, failed]
    tried = np.searchsorted(weights, weights[failed] + shares * (weights[-1] - weights[failed]))
    tried = np.minimum(tried, len(weights) - 1)
    chosen = tried[np.maximum(start[tried], reached[failed]).argmin(axis=0), np.arange(len(failed))]
    end = reached.copy()
    end[failed] = np.where(weights[failed] < weights[-1], reached[chosen], np.inf)
    return end


def _shares(key: Floats, weight: Floats, count: int) -> Ints:
    """Sort the rows by `key`, cut their total weight into `count` equal shares, and give each row's share."""
    order, index = key.argsort(kind="stable"), np.empty(len(key))
    index[order] = (np.cumsum(weight[order]) - weight[order] / 2) / weight.sum()
    return (np.nan_to_num(index) * (count - 0.013)).astype(np.int64)


def _by_ages(
    family: Family, p: Floats, rows: BootstrapRecords, random: np.random.Generator, replicas: int
) -> BootstrapRecords:
    """Replicas under Type I censoring: each unit is observed between two fixed ages, so the failures vary."""
    start = np.where(rows.entry > 0, family.cumulative_hazard(p, rows.entry), 0)
    end = _hazard_at_ends(start, family.cumulative_hazard(p, rows.age), rows, random)
    count, expected = rows.units, rows.units * -np.expm1(start - end)
    group = _shares(end, expected, _GROUPS)
    if start.any():  # Those seen from the youngest ages say most about the shape, so they are kept apart.
        group = group // 2 * _GROUPS + _shares(start, expected, _GROUPS)
    sums = np.array([np.bincount(group, each) for each in (count, expected, count * start)])
    sizes = sums[0, sums[0] > 0]
    chance, start = sums[1:, sums[0] > 0] / sizes
    share = min(MOST_FAILURES / (rows.units * rows.failed).sum(), 1)
    units = np.diff(np.round(np.cumsum(sizes) * share), prepend=0).astype(np.int64)

    failures = random.binomial(units, np.minimum(chance, 1), (replicas, len(units)))
    totals = failures.sum(axis=1)
    of_group = np.repeat(np.tile(np.arange(len(units)), replicas), failures.ravel())
    used = np.arange(totals.max()) < totals[:, None]
    ages, entries = np.zeros((2, *used.shape))
    entry = np.where(start > 0, family.age_at(p, start), 0)
    ages[used] = family.age_at(
        p, start[of_group] - np.log1p(-random.random(len(of_group)) * chance[of_group])
    )
    entries[used] = entry[of_group]
    ends = family.age_at(p, start - np.log1p(-np.minimum(chance, 1)))
    return BootstrapRecords(
        np.hstack([ages, np.broadcast_to(ends, failures.shape)]),
        1.0 * (np.arange(used.shape[1] + len(units)) < used.shape[1]),
        np.hstack([entries, np.broadcast_to(entry, failures.shape)]),
        np.hstack([used, units - failures]),
    )


def replicas_of(family: Family, p: Floats, records: Records, replicas: int) -> Records:
    """Draw `replicas` populations for each population of `records`, which must be merged and exact.

    The columns of `p` are the parameters to draw from.
    """
    sizes, parts = [], []
    for parameters, first, last in zip(p.T, records.populations.starts, records.populations.ends):
        span = slice(first, last)
        rows = BootstrapRecords(
            records.lower[span], 1.0 * records.failed[span], records.entry[span], records.count[span]
        )
        draw = _by_failures if _stopped_at_a_failure(rows) else _by_ages
        drawn = np.array(np.broadcast_arrays(*draw(family, parameters, rows, _generator(rows), replicas)))
        sizes.append((drawn[3] > 0).sum(axis=1))
        parts.append(drawn[:, drawn[3] > 0])
    age, failed, entry, count = np.concatenate(parts, axis=1)
    age = np.clip(age, 1e-300, 1e300)
    return Records.of(np.concatenate(sizes), age, np.where(failed > 0, age, np.inf), entry, count)

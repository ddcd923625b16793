"""Each population's Weibull likelihood, reduced to a few curves over ln shape, so that a pool needs no records."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints, Segments
from ..life.records import Records
from .scale_likelihood import IntervalFailures, ScaleLikelihood, interval_term

LEAST, MOST, _STEP = -4.0, 7.0, 0.25  # of ln shape
# Two further nodes at each end give the slopes there.
_NODES = np.arange(LEAST - 2 * _STEP, MOST + 2.5 * _STEP, _STEP)
_NOTHING = -1e6  # the logarithm of a sum without terms
_BLOCK = 1024  # rows
_GROUPS, _SORTING_NODE = 4, int(np.searchsorted(_NODES, 0.5))


@dataclass(frozen=True)
class ReducedLikelihood:
    """The parts of `ScaleLikelihood` as curves (populations, nodes), with ages relative to each one's oldest."""

    failures: Floats
    exposure: Floats
    log_oldest: Floats
    exact: Floats  # the number of exact failures
    log_ages: Floats  # their Σ ln age
    log_served: Floats
    groups: Floats  # (populations, groups): the failures in each group of intervals
    # For the inspected populations only, (populations, curves, nodes): what their intervals add to the base,
    # each group's ln D, and ln S with each interval served to its midpoint.
    found: Floats

    def __len__(self) -> int:
        return len(self.failures)

    @cached_property
    def inspected(self) -> Bools:
        return np.asarray(self.groups.any(axis=1))

    @cached_property
    def _found_row(self) -> Ints:
        return np.cumsum(self.inspected) - 1

    @property
    def survived(self) -> Bools:
        """Whether any unit is known to have survived any service."""
        return np.asarray(self.log_served[:, 0] > _NOTHING)

    def take(self, which: Ints) -> "ReducedLikelihood":
        arrays = {each.name: getattr(self, each.name)[which] for each in fields(self) if each.name != "found"}
        return ReducedLikelihood(**arrays, found=self.found[self._found_row[which[self.inspected[which]]]])

    @classmethod
    def joined(cls, parts: Sequence["ReducedLikelihood"]) -> "ReducedLikelihood":
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    @cached_property
    def _served_cubics(self) -> Floats:
        return _cubics(self.log_served)

    @cached_property
    def _found_cubics(self) -> list[Floats]:
        return [_cubics(curves) for curves in self.found.swapaxes(0, 1)]

    def served_at(self, log_shape: Floats) -> Floats:
        """ln S at each population's own ln shapes, (populations, shapes)."""
        return _read(self._served_cubics, log_shape)

    def accrued_at(self, log_shape: Floats) -> Floats:
        """As `served_at`, but over all of the exposure, which includes half of each inspection interval."""
        accrued = self.served_at(log_shape)
        if self.inspected.any():
            accrued[self.inspected] = _read(self._found_cubics[-1], log_shape[self.inspected])
        return accrued

    def scale_likelihood(self, log_shape: Floats, log_scale: Floats, variance: Floats) -> ScaleLikelihood:
        """The likelihood at these shapes, under a normal prior on ln scale at each."""
        shape, rows = np.exp(log_shape), np.flatnonzero(self.inspected)
        base = self.exact[:, None] * log_shape + self.log_ages[:, None] * shape
        found = IntervalFailures(rows, [])
        if rows.size:
            offset, *widths = (_read(each, log_shape[rows]) for each in self._found_cubics[:-1])
            base[rows] += offset
            found = IntervalFailures(rows, list(zip(self.groups[rows].T[:, :, None], widths)))
        mean = shape * (self.log_oldest[:, None] - log_scale)
        return ScaleLikelihood(
            base, self.failures[:, None], self.served_at(log_shape), found, mean, variance * shape**2
        )


def _cubics(curves: Floats) -> Floats:
    """Hermite's cubic in each cell, with slopes from five nodes: (4, populations, cells)."""
    value = curves[:, 2:-2]
    slope = (8 * (curves[:, 3:-1] - curves[:, 1:-3]) - (curves[:, 4:] - curves[:, :-4])) / 12
    rise, left, right = np.diff(value), slope[:, :-1], slope[:, 1:]
    return np.array([value[:, :-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])


def _read(cubics: Floats, log_shape: Floats) -> Floats:
    cells = cubics.shape[-1]
    index = (log_shape - LEAST) / _STEP
    cell = np.clip(index.astype(np.int64), 0, cells - 1)
    within = index - cell
    cell += cells * np.arange(len(cell))[:, None]
    a, b, c, d = (each.take(cell) for each in cubics)
    return np.asarray(a + within * (b + within * (c + within * d)))


def _log_accrued(start: Floats, end: Floats) -> Floats:
    """ln(end^shape − start^shape) from the ages' logarithms, (nodes, rows)."""
    shape = np.exp(_NODES)[:, None]
    return np.asarray(shape * end + np.log(-np.expm1(shape * (start - end))))


def _log_served(records: Records, ages: Floats, oldest: Floats) -> Floats:
    """ln Σ (age^shape − entry^shape), (populations, nodes)."""
    shape = np.exp(_NODES)[:, None]
    served = ages > records.entry
    longest = records.populations.max(ages * served)  # Measured against this, no sum can underflow.
    end = np.where(served, np.log(ages / records.populations.spread(longest)), 0)
    gap, count = np.where(served, np.log(records.entry / ages), -np.inf), records.count * served
    pieces, cut = records.populations.pieces(_BLOCK)
    total = np.zeros((len(_NODES), cut.count))
    for index, rows, block in cut.blocks(_BLOCK):
        power = np.exp(np.maximum(shape * end[rows], -100)) * count[rows]
        if records.entry[rows].any():
            power *= -np.expm1(shape * gap[rows])
        total[:, index] = block.sum(power)
    log_total: Floats = np.log(pieces.sum(total)) + shape * np.log(longest / oldest)
    return np.fmax(log_total, _NOTHING).T


def _few_intervals(
    found: Records, oldest: Floats, failures: Floats, log_served: Floats
) -> tuple[Floats, Floats]:
    """Each group's m, (groups, n); and the curves of the base and of each ln D, (1 + groups, nodes, n).

    A group has intervals of like width. Where it has several, all D and the base are moved so that the
    likelihood keeps its value and its slope near the peak.
    """
    rows, origin = found.populations, found.populations.spread(oldest)
    log_width = _log_accrued(np.log(found.lower / origin), np.log(found.upper / origin))
    order = np.lexsort([log_width[_SORTING_NODE], rows.segment_ids])
    log_width, count = log_width[:, order], found.count[order]
    share = (rows.cumcount(count) - count / 2) / rows.spread(found.units)
    group = np.where(rows.spread(rows.sizes) <= _GROUPS, rows.position, (share * _GROUPS).astype(np.int64))
    groups = Segments.of(rows.segment_ids * _GROUPS + group, rows.count * _GROUPS)
    counts = groups.sum(count)
    means = groups.sum(count * log_width) / np.maximum(counts, 1)
    counts = counts.reshape(-1, _GROUPS).T[:, None]
    means = np.moveaxis(means.reshape(len(_NODES), -1, _GROUPS), 2, 0)

    def of_all(y: Floats) -> Floats:
        return np.asarray(rows.sum(count * np.array(interval_term(log_width + rows.spread(y)))))

    def of_groups(y: Floats) -> Floats:
        return np.asarray(sum(each * np.array(interval_term(mean + y)) for each, mean in zip(counts, means)))

    def peak(widths: Floats) -> Floats:
        """Where the slope has fallen to ½, since a peak itself need not exist."""
        none = np.zeros(log_served.shape)
        intervals = IntervalFailures(np.arange(len(_NODES)), list(zip(counts, widths)))
        return ScaleLikelihood(none, none + failures - 0.5, log_served, intervals, none, none + 1e6).peak()

    y, shift = peak(means), np.zeros(log_served.shape)
    wanted = of_all(y)[1]
    for _ in range(3):
        _, fall, bend = of_groups(y + shift)
        shift = np.clip(shift + np.log(wanted / fall) * fall / (bend + 1e-6 * fall), -1, 1)
    # Being right at its own peak, the stand-in can nowhere rise far above the real likelihood.
    y = peak(means + shift)
    base = rows.sum(count * log_width) + of_all(y)[0] - of_groups(y + shift)[0]
    return counts[:, 0], np.array([base, *(means + shift)])


@np.errstate(all="ignore")
def reduce_likelihood(records: Records) -> ReducedLikelihood:
    """Reduce the likelihood of each population of merged records."""
    oldest = records.populations.max(np.where(records.failed, records.upper, records.lower))
    oldest = np.where(oldest > 0, oldest, 1)
    exact, inspected = records.where(records.exact), records.populations.any(records.interval)
    log_served, which = _log_served(records, records.lower, oldest), np.flatnonzero(inspected)
    found, groups = np.empty((len(which), _GROUPS + 2, len(_NODES))), np.zeros((len(oldest), _GROUPS))
    if which.size:
        of_block = records.take(which)
        found[:, -1] = _log_served(of_block, of_block.age, oldest[which])
        intervals = of_block.where(of_block.interval)
        for index, _, _ in intervals.populations.blocks(_BLOCK):
            each, some = which[index], intervals.take(np.arange(index.start, index.stop))
            counts, curves = _few_intervals(some, oldest[each], records.failures[each], log_served[each].T)
            groups[each], found[index, :-1] = counts.T, curves.transpose(2, 0, 1)
    log_ages = exact.populations.sum(exact.count * np.log(exact.lower / exact.populations.spread(oldest)))
    return ReducedLikelihood(
        records.failures,
        records.exposure,
        np.log(oldest),
        exact.units,
        log_ages,
        log_served,
        groups,
        found,
    )

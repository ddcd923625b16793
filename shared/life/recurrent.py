"""Repairable units, which fail again and again: the mean cumulative function."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, Segments, bounded, pick, run_starts, runs
from .bounds import normal_score
from .nonparametric import entry_ages, failure_ages, thinned
from .records import Records

POWER_LAW = "power law"  # The model of repairable units. It has the Weibull's hazard, and so its likelihood.


@dataclass(frozen=True)
class Histories:
    """Each unit's span of observation, and its failures in order of age."""

    units: Records  # one suspension per unit
    events: Segments  # the failures of each unit
    ages: Floats
    counts: Floats

    @classmethod
    def of(cls, rows: Records) -> "Histories":
        """From rows whose first covariate numbers the unit. A unit is observed up to its oldest row."""
        order = rows.populations.order(rows.covariates[0], rows.lower)
        first = run_starts(rows.populations.segment_ids, rows.covariates[0][order])
        by_unit, failed = Segments(np.diff(first, append=len(order))), np.flatnonzero(rows.failed[order])
        end, entry = by_unit.max(rows.lower[order]), by_unit.min(entry_ages(rows)[order])
        units = Records.of(rows.populations.keep(first).sizes, end, np.full(len(end), np.inf), entry)
        return cls(units, by_unit.keep(failed), rows.lower[order][failed], rows.count[order][failed])

    def records(self) -> Records:
        """These histories as life data with the same likelihood: each failure is a row with no exposure."""
        segment_ids = self.units.populations.segment_ids
        owners = np.concatenate([segment_ids, self.events.spread(segment_ids)])
        order = np.argsort(owners, kind="stable")
        spans = self.units.lower, self.units.upper, self.units.entry
        lower, upper, entry = (np.concatenate([span, self.ages])[order] for span in spans)
        count = np.concatenate([self.units.count, self.counts])[order]
        return Records.of(
            np.bincount(owners, minlength=self.units.populations.count), lower, upper, entry, count
        ).merged()


@np.errstate(all="ignore")
def mean_cumulative(histories: Histories, confidence: float, most: int) -> tuple[Ints, Columns]:
    """Nelson's estimate, with Lawless and Nadeau's variance, which allows units to differ from each other."""
    records, units, events = histories.records(), histories.units, histories.events
    times, first = failure_ages(records)
    if not times.rows:
        return times.segment_ids, {}
    age, segment_ids = records.failed_rows.lower[first], units.populations.segment_ids
    slots = Segments(times.sizes + 1)  # Each population's failure ages, and a slot for "after them all".
    at_time = np.arange(times.rows) + times.segment_ids
    enter, leave = (
        times.search(age, segment_ids, edge, after=True) + segment_ids for edge in (units.entry, units.lower)
    )
    event = times.search(age, events.spread(segment_ids), histories.ages) + events.spread(segment_ids)

    def total(slot: Ints, weights: Floats) -> Floats:
        return np.bincount(slot, weights, slots.rows).astype(float)

    at_risk: Floats = np.maximum(slots.cumcount(total(enter, units.count) - total(leave, units.count)), 1)
    step = total(event, histories.counts) / at_risk
    # A unit's residual is own − common: its failures, and everyone's mean, each weighted by 1 / at risk.
    common = slots.cumsum(step / at_risk)
    before, jump = common - step / at_risk, histories.counts / at_risk[event]
    so_far, final = events.spread(before[enter]) + events.cumsum(jump), before[enter] + events.sum(jump)
    sums = slots.cumsum(total(enter, before[enter]) + total(event, jump) - total(leave, final))
    squares: Floats = total(enter, before[enter] ** 2) + total(event, jump * (2 * so_far - jump))
    squares = slots.cumsum(squares + total(leave, (final - before[leave]) ** 2 - final**2))
    variance = squares - 2 * common * sums + at_risk * common**2
    # With one unit, or identical histories, that is zero; the Poisson variance then stands in.
    variance = np.where(variance > 1e-9 * common, variance, common)
    kept = thinned(times, most)
    mcf = slots.cumsum(step)[at_time[kept]]
    factor = np.exp(normal_score(confidence) * np.sqrt(variance[at_time[kept]]) / mcf)
    columns = {
        "age": age[kept],
        "at_risk": at_risk[at_time[kept]],
        **bounded("mcf", mcf, mcf / factor, mcf * factor),
    }
    return times.segment_ids[kept], columns


def between_repairs(rows: Records) -> tuple[Records, Ints, Bools]:
    """Rows as in `Histories.of`, each made the service since its unit's row before. They lose the unit's number.

    A covariate that is missing takes the value that its unit otherwise always has. Also returns the row that each
    record comes from, and which records are the last of their units.
    """
    order = rows.populations.order(rows.covariates[0], rows.lower, ~rows.failed, rows.count)
    units, age = runs(rows.populations.segment_ids, rows.covariates[0][order]), rows.lower[order]
    entry, values = np.roll(age, 1), pick(rows.covariates[1:], order)
    entry[units.starts] = units.min(entry_ages(rows)[order])
    least, most = units.extremes(values)
    values = np.where(np.isnan(values), units.spread(np.where(least == most, least, np.nan)), values)
    # The service counts once, so the further failures of a row go into one without any.
    copies = Segments(1 + (rows.count[order] > 1))
    is_first, source = copies.position == 0, copies.spread(order)
    records = Records.of(
        rows.populations.sum(copies.sizes),
        copies.spread(age),
        rows.upper[source],
        np.where(is_first, copies.spread(entry), copies.spread(age)),
        np.where(is_first, 1, rows.count[source] - 1),
        copies.spread(values),
    )
    is_last = np.zeros(copies.rows, dtype=bool)
    is_last[copies.starts[units.ends - 1]] = True
    return records, source, is_last

"""Replays the cut-offs in order, and learns from each forecast's error as soon as its periods are over.

Two things are learnt for each band of steps: a weight for each of the `Candidates`, and the spread of the counts
about the blend. Both come from scores that fade with time: the population's own, and the fleet's.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, tails
from ..maintenance.counts import count_quantiles
from .calendar import Calendar
from .candidates import BY_AGE, Candidates
from .counts import over_fleet, ratio
from .replay import AgeForecast, cutoffs, windows
from .seasons import Seasons

_LEAST_PAST = 6  # months of cut-offs. A population with fewer behind it is forecast by age alone.
_BAND_ENDS = (1, 3, 6, 12, 24)  # months ahead
_HALF_LIFE = 9  # months, in which a score loses half its weight
_FLEET_WORTH = 4, 16  # To a population's weights and to its spread, the fleet is worth so many like it.
_HEAD_START = 2.0  # of age alone, in log-likelihood
_SPREADS = np.array([0, 0.03, 0.06, 0.1, 0.15, 0.22, 0.32, 0.45, 0.65, 1.0, 1.5])  # coefficients of variation
_FREEDOM = 8  # of Student's t, by which one wild error does not decide the spread
_LEAST_MEAN, _LEAST_DISPERSION = 0.05, 0.3


def deviance(actual: Floats, mean: Floats) -> Floats:
    """The Poisson deviance of a count. It is about 1 where the forecast is right."""
    mean = np.maximum(mean, _LEAST_MEAN)
    return np.asarray(2 * (mean - actual + actual * (np.log(np.maximum(actual, 1e-300)) - np.log(mean))))


def _dispersion(mean: Floats, excess: Floats) -> Floats:
    """The variance of a count over its mean."""
    return np.maximum(1 + mean * excess, _LEAST_DISPERSION)


def _softmax(scores: Floats) -> Floats:
    weights = np.exp(scores - scores.max(axis=0))
    return np.asarray(weights / weights.sum(axis=0))


@dataclass(frozen=True)
class Forecast:
    """The blend at one cut-off. Its arrays end with the axes (steps, populations).

    A count has the variance mean + excess × mean².
    """

    cutoff: int
    mean: Floats  # of each step, and then of all up to it
    excess: Floats  # in the same two forms
    weights: list[Floats]  # for each step: (profiles, levels, populations)
    candidates: Candidates
    is_learnt: Bools  # of each population


def count_bounds(mean: Floats, excess: Floats, confidence: float) -> Floats:
    """The lower and the upper bound, along a new first axis, on counts with a `Forecast`'s mean and excess."""
    bounds = count_quantiles(mean.ravel(), _dispersion(mean, excess).ravel(), tails(confidence))
    return bounds.reshape(2, *mean.shape)


@dataclass(frozen=True)
class _Pending:
    """A band of a forecast, as it waits for its periods to end."""

    cutoff: int
    band: int
    teaches: Bools
    candidates: Floats  # their totals in the band
    mean: Floats  # the blend in the band's last step, and up to it
    variance: Floats  # of its logarithm, before any spread


def _shared(scores: Floats, kinship: Floats, teaches: Bools, worth: float) -> Iterator[Floats]:
    """Each band's scores: a mean over all bands by their `kinship`, with the fleet's added."""
    for shares in kinship / kinship.sum(axis=1, keepdims=True):
        own = np.asarray(sum(share * each for share, each in zip(shares, scores) if share))
        yield own + over_fleet(own) * min(worth / max(teaches.sum(), 1), 1)


class _Scores:
    """The log-likelihood so far of each candidate and each spread. The axes are (bands, …, populations)."""

    def __init__(self, bands: list[slice], candidates: int, populations: int) -> None:
        self._bands = bands
        self._deviance = np.zeros((len(bands), candidates, populations))
        self._counts = np.zeros((len(bands), 1, populations))
        self._spreads = np.zeros((len(bands), len(_SPREADS), 2, populations))
        # Bands learn from each other, the more the closer they are.
        ends = np.array([band.stop for band in bands])
        self._kinship = np.minimum.outer(ends, ends) / np.maximum.outer(ends, ends)

    def fade(self, factor: float) -> None:
        for scores in self._deviance, self._counts, self._spreads:
            scores *= factor

    def add(self, pending: _Pending, failures: Floats, stride: int) -> None:
        """Score a band of a forecast, given the `failures` of all periods."""
        band, seen = self._bands[pending.band], failures[pending.cutoff :]
        # The forecasts of successive cut-offs overlap, and their errors are then partly the same.
        weight = pending.teaches * min(stride / (band.stop - band.start), 1)
        self._deviance[pending.band] += weight * deviance(seen[band].sum(axis=0), pending.candidates)
        self._counts[pending.band] += weight * np.minimum(pending.candidates[0], 1)
        errors = deviance(np.array([seen[band.stop - 1], seen[: band.stop].sum(axis=0)]), pending.mean)
        variance = _dispersion(pending.mean, pending.variance + _SPREADS[:, None, None] ** 2)
        misfit = np.log(variance) + (_FREEDOM + 1) * np.log1p(errors / (_FREEDOM * variance))
        self._spreads[pending.band] -= weight * misfit / 2

    def weights(self, teaches: Bools) -> list[Floats]:
        """For each band, the weight of each candidate. Where even the best errs widely, errors count for less."""
        dispersion = np.maximum((self._deviance.min(axis=1, keepdims=True) + 3) / (self._counts + 3), 1)
        head_start = _HEAD_START * (np.arange(self._deviance.shape[1]) == 0)[:, None]
        shared = _shared(self._deviance / (-2 * dispersion), self._kinship, teaches, _FLEET_WORTH[0])
        return [_softmax(head_start + scores) for scores in shared]

    def spreads(self, teaches: Bools) -> Floats:
        """For each band, the median spread of the count in its last step and of that up to it."""
        # Spreads grow with the horizon, so none is learnt from a band that lies further ahead.
        shared = _shared(self._spreads, np.tril(self._kinship), teaches, _FLEET_WORTH[1])
        return np.array(
            [_SPREADS[(np.cumsum(_softmax(scores), axis=0) < 0.5).sum(axis=0)] for scores in shared]
        )


def forecasts(
    by_age: AgeForecast, failures: Floats, exposure: Floats, calendar: Calendar, *, has_modes: bool
) -> Iterator[Forecast]:
    """The forecast at each of the `cutoffs`, from nothing that lies after it. The last is the outlook.

    A failure mode is known only from its first failure on, so until then it teaches the others nothing.
    """
    steps, populations = by_age.failures.shape[1:]
    ends = sorted({steps, *(min(calendar.periods_in(months), steps) for months in _BAND_ENDS)})
    bands = list(itertools.starmap(slice, itertools.pairwise([0, *ends])))
    shape = len(BY_AGE), len(windows(calendar)) + 1, populations
    scores, seasons = _Scores(bands, shape[0] * shape[1], populations), Seasons(failures, exposure, calendar)
    age_alone = (np.arange(shape[0] * shape[1]) == 0)[:, None]
    waiting, behind = list[_Pending](), np.zeros(populations)
    for number, cutoff in enumerate(cutoffs(calendar).tolist()):
        scores.fade(0.5 ** (calendar.stride / calendar.periods_in(_HALF_LIFE)))
        for pending in waiting:
            if pending.cutoff + ends[pending.band] <= cutoff:
                scores.add(pending, failures, calendar.stride)
        waiting = [each for each in waiting if each.cutoff + ends[each.band] > cutoff]
        known = slice(None if cutoff == calendar.complete else cutoff)
        teaches = (failures if has_modes else exposure)[known].sum(axis=0) > 0
        season, is_learnt = seasons.before(cutoff)[0], behind >= calendar.periods_in(_LEAST_PAST)
        candidates = Candidates.of(
            by_age.at(number), failures[known], exposure[known], season, teaches, calendar, cutoff
        )
        weights = [np.where(is_learnt, each, age_alone).reshape(shape) for each in scores.weights(teaches)]
        mean, variance = map(np.concatenate, zip(*map(candidates.blended, weights, bands)))
        mean = np.array([mean, np.cumsum(mean, axis=0)])
        variance = np.array([variance, ratio(np.cumsum(mean[0] * variance, axis=0), mean[1])])
        for band, end in enumerate(ends):
            totals = candidates.totals(bands[band]).reshape(-1, populations)
            waiting.append(_Pending(cutoff, band, teaches, totals, mean[:, end - 1], variance[:, end - 1]))
        band_of_step = np.searchsorted(ends, np.arange(steps), side="right")
        spread = scores.spreads(teaches)[band_of_step].swapaxes(0, 1)
        of_steps = [weights[band] for band in band_of_step]
        yield Forecast(cutoff, mean, variance + spread**2, of_steps, candidates, is_learnt)
        behind += calendar.stride * exposure[known].any(axis=0)

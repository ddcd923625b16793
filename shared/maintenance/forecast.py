"""Failures to expect over a further stretch of service, and the spares that cover them."""

import numpy as np

from ..arrays import Columns, Floats, bounded, tails
from ..life.bounds import normal_score
from ..life.families import WEIBULL, Family
from ..life.rates import poisson_rate
from ..life.records import Records
from ..pooling.estimates import Weibulls, quantiles, winsorised
from ..pooling.rates import Rates
from .counts import count_quantiles, poisson_quantiles, sum_quantiles

PERTURBATION = 0.01  # standard errors, for slopes by differences
AGE_BINS = 24


def quantile_levels(service_level: float, confidence: float) -> Floats:
    """Those of the lower bound, the upper bound and the stock."""
    return np.append(tails(confidence), service_level)


def _columns(mean: Floats, counts: Floats, plausible: Floats, most: Floats | float) -> Columns:
    """Join chance (quantiles of the `counts`) with the fit's uncertainty (`plausible` means at the same levels).

    The two are independent, so their distances from the mean add as squares.
    """
    reach = np.hypot(counts - mean, plausible - mean)
    lower = np.clip(np.round(mean - reach[0]), 0, counts[0])
    # A quantile below the mean is no margin to add to: a rare failure is covered by no spares.
    rise = np.hypot(np.maximum(counts - mean, 0), np.maximum(plausible - mean, 0))
    upper, cautious = np.clip(np.round(mean + rise), counts, most)[1:]
    return bounded("expected_failures", mean, lower, upper) | {
        "spares": counts[2],
        "spares_cautious": cautious,
    }


def further_hazard(family: Family, p: Floats, running: Records, horizon: float) -> Floats:
    rows = running.populations.spread(p)
    return np.maximum(
        family.cumulative_hazard(rows, running.lower + horizon)
        - family.cumulative_hazard(rows, running.lower),
        0,
    )


def lognormal_quantiles(median: Floats, error: Floats, levels: Floats) -> Floats:
    scores = np.array([normal_score(2 * level - 1) for level in levels])
    return np.asarray(median * np.exp(np.minimum(scores[:, None] * error, 200)))


def relative_error(totals: Floats) -> Floats:
    """The standard error of a total's logarithm, by the delta method.

    `totals` has its value at the estimate, and then at each of the `perturbed_parameters`.
    """
    error = np.sqrt((np.log(totals[1:] / totals[0]) ** 2).sum(axis=0)) / PERTURBATION
    return np.asarray(np.nan_to_num(error, posinf=0))


def plausible_totals(totals: Floats, levels: Floats) -> Floats:
    """Quantiles of a total whose logarithm is taken as normal, with its `relative_error`."""
    return lognormal_quantiles(totals[0], relative_error(totals), levels)


@np.errstate(all="ignore")
def first_failures(
    family: Family, points: Floats, running: Records, horizon: float, service_level: float, confidence: float
) -> Columns:
    """Forecast how many of the `running` units fail within `horizon`. `points` are the `perturbed_parameters`."""
    levels, units = quantile_levels(service_level, confidence), running.units
    chances = [np.nan_to_num(-np.expm1(-further_hazard(family, p, running, horizon)), nan=1) for p in points]
    means = np.array([running.populations.sum(chance * running.count) for chance in chances])
    # The mean is bounded on the scale of a cumulative hazard, which keeps it within the number of units.
    hazards = -np.log1p(-np.minimum(means / np.maximum(units, 1), 1 - 1e-15))
    plausible = -units * np.expm1(-plausible_totals(hazards, levels))
    return _columns(
        means[0], sum_quantiles(running.populations, chances[0], running.count, levels), plausible, units
    )


@np.errstate(all="ignore")
def repeated_failures(
    family: Family, points: Floats, running: Records, horizon: float, service_level: float, confidence: float
) -> Columns:
    """Forecast the failures of repairable units, which are a Poisson process with the family's hazard as its rate."""
    levels = quantile_levels(service_level, confidence)
    means = np.array(
        [running.populations.sum(further_hazard(family, p, running, horizon) * running.count) for p in points]
    )
    return _columns(means[0], poisson_quantiles(means[0], levels), plausible_totals(means, levels), np.inf)


@np.errstate(all="ignore")
def at_constant_rate(
    failures: Floats, exposure: Floats, further: Floats, service_level: float, confidence: float
) -> Columns:
    """Forecast the failures in `further` exposure at a constant rate, from total failures and exposure alone."""
    rate, lower, upper = poisson_rate(failures, exposure, confidence)
    cautious = poisson_rate(failures, exposure, max(2 * service_level - 1, 0))[2]
    levels, plausible = (
        quantile_levels(service_level, confidence),
        np.array([lower, upper, cautious]) * further,
    )
    columns = _columns(rate * further, poisson_quantiles(rate * further, levels), plausible, np.inf)
    # With no failure yet the mean is zero, and only the upper bound on the rate has anything to say.
    for name, row in (("expected_failures_upper", 1), ("spares_cautious", 2)):
        columns[name] = np.where(
            failures == 0, poisson_quantiles(plausible[row], levels[row : row + 1])[0], columns[name]
        )
    return columns


@np.errstate(all="ignore")
def of_units(
    running: Records,
    each: Floats,
    excess: Floats,
    error: Floats,
    service_level: float,
    confidence: float,
    *,
    repaired: bool,
) -> Columns:
    """Forecast the sum over units that expect `each` so many failures, where the sum's logarithm has that `error`.

    If they are `repaired`, the variance of each one's count is greater than a Poisson count's by its `excess`.
    """
    levels, populations = quantile_levels(service_level, confidence), running.populations
    mean = populations.sum(each * running.count)
    plausible = lognormal_quantiles(mean, error, levels)
    if repaired:
        dispersion = 1 + np.nan_to_num(populations.sum(excess * running.count) / mean)
        return _columns(mean, count_quantiles(mean, dispersion, levels), plausible, np.inf)
    return _columns(mean, sum_quantiles(populations, each, running.count, levels), plausible, running.units)


def further_hazard_of_draws(shape: Floats, log_scale: Floats, age: Floats, horizon: Floats | float) -> Floats:
    """H(age + horizon) − H(age) for Weibull draws, written so that extreme draws do not overflow or cancel."""
    now, then = np.log(age), np.log(age + horizon)
    return np.asarray(np.exp(np.minimum(shape * (then - log_scale), 200)) * -np.expm1(shape * (now - then)))


def _means_of_draws(draws: Floats, running: Records, horizon: float, *, repaired: bool) -> Floats:
    """The expected failures under each draw, (populations, draws). Units of like age are taken together."""
    coarse, means = running.averaged(running.bins_of_age(AGE_BINS)), np.empty(draws.shape[1:])
    for index, rows, block in coarse.populations.blocks(max(16384 // draws.shape[2], 1)):
        shape, log_scale = block.spread(draws[0, index].T), block.spread(np.log(draws[1, index]).T)
        further = further_hazard_of_draws(shape, log_scale, coarse.lower[rows], horizon)
        means[index] = block.sum((further if repaired else -np.expm1(-further)) * coarse.count[rows]).T
    return means


@np.errstate(all="ignore")
def of_weibulls(
    known: Weibulls,
    running: Records,
    horizon: float,
    service_level: float,
    confidence: float,
    *,
    repaired: bool,
) -> Columns:
    """Forecast first or repeated failures, on average over the posterior draws of pooled Weibulls."""
    levels = quantile_levels(service_level, confidence)
    means = _means_of_draws(known.draws, running, horizon, repaired=repaired)
    # For a part that has hardly served, the few draws in which it is an outlier would decide the mean.
    mean = winsorised(means).mean(axis=1)
    plausible = quantiles(means, levels)
    if repaired:
        return _columns(mean, poisson_quantiles(mean, levels), plausible, np.inf)
    chance = (
        np.nan_to_num(-np.expm1(-further_hazard(WEIBULL, known.estimate, running, horizon)), nan=1) + 1e-100
    )
    chance *= running.populations.spread(mean / running.populations.sum(chance * running.count))
    counts = sum_quantiles(running.populations, np.minimum(chance, 1), running.count, levels)
    return _columns(mean, counts, plausible, running.units)


@np.errstate(all="ignore")
def of_rates(known: Rates, further: Floats, service_level: float, confidence: float) -> Columns:
    """The failures in `further` exposure at pooled rates. With their uncertainty the count is negative binomial."""
    levels, mean = quantile_levels(service_level, confidence), known.failures / known.exposure * further
    lower, upper, cautious = count_quantiles(mean, 1 + mean / known.failures, levels)
    spares = poisson_quantiles(mean, levels[2:])[0]
    return bounded("expected_failures", mean, lower, upper) | {
        "spares": spares,
        "spares_cautious": np.maximum(cautious, spares),
    }

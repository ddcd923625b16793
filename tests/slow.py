"""Plain, slow methods built on SciPy's distributions and on loops, to check the fast ones against."""

import mpmath
import numpy as np
from scipy import optimize, special, stats


class Bathtub:
    def __init__(self, shape, scale, early_shape, early_scale):
        self.parts = stats.weibull_min(shape, scale=scale), stats.weibull_min(early_shape, scale=early_scale)

    def logsf(self, age):
        return sum(part.logsf(age) for part in self.parts)

    def logpdf(self, age):
        return np.logaddexp(*(part.logpdf(age) - part.logsf(age) for part in self.parts)) + self.logsf(age)

    def rvs(self, size, random_state):
        return np.minimum(*(part.rvs(size, random_state=random_state) for part in self.parts))


class TwoKinds:
    """Without a second Weibull, the rest never fail."""

    def __init__(self, shape, scale, fraction, shape_2=1, scale_2=1e300):
        self.parts = stats.weibull_min(shape, scale=scale), stats.weibull_min(shape_2, scale=scale_2)
        self.shares = fraction, 1 - fraction

    def logsf(self, age):
        return np.logaddexp(
            *(np.log(share) + part.logsf(age) for share, part in zip(self.shares, self.parts))
        )

    def logpdf(self, age):
        return np.logaddexp(
            *(np.log(share) + part.logpdf(age) for share, part in zip(self.shares, self.parts))
        )

    def sf(self, age):
        return np.exp(self.logsf(age))

    def isf(self, chance):
        ages = np.geomspace(1e-6, 1e6, 200_000)
        return np.interp(-np.log(chance), -self.logsf(ages), ages)

    def rvs(self, size, random_state):
        lives = (part.rvs(size, random_state=random_state) for part in self.parts)
        return np.where(random_state.random(size) < self.shares[0], *lives)


DISTRIBUTIONS = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "exponential": lambda shape, scale: stats.expon(scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "normal": stats.norm,
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "weibull3": lambda shape, scale, location: stats.weibull_min(shape, location, scale),
    "bathtub": Bathtub,
    "defective": TwoKinds,
    "mixture": TwoKinds,
}


def _logs(name, p, age):
    """ln density and ln reliability. Written out, since an optimiser calls this many times."""
    if name in ("lognormal", "normal"):
        z = ((np.log(age) if name == "lognormal" else age) - p[0]) / p[1]
        return -z * z / 2 - np.log(
            p[1] * np.sqrt(2 * np.pi) * (age if name == "lognormal" else 1)
        ), special.log_ndtr(-z)
    if name == "gamma":
        y, below = age / p[1], special.gammainc(p[0], age / p[1])
        density = (p[0] - 1) * np.log(y) - y - special.gammaln(p[0]) - np.log(p[1])
        return density, np.where(below < 0.5, np.log1p(-below), np.log(special.gammaincc(p[0], y)))
    if name in ("defective", "mixture"):
        one, two = (
            _logs("weibull", p[:2], age),
            _logs("weibull", p[3:], age) if name == "mixture" else (-np.inf, 0.0),
        )
        density, survival = (np.logaddexp(np.log(p[2]) + a, np.log1p(-p[2]) + b) for a, b in zip(one, two))
        failed = -p[2] * np.expm1(one[1]) - (1 - p[2]) * np.expm1(two[1])
        return density, np.where(failed < 0.5, np.log1p(-failed), survival)
    age = np.maximum(age - p[2], 0) if name == "weibull3" else age
    parts = [
        (shape, np.exp(shape * (np.log(age) - np.log(scale))))
        for shape, scale in ([p[:2], p[2:]] if name == "bathtub" else [p[:2]])
    ]
    cumulative = sum(part for _, part in parts)
    return np.log(sum(shape * part for shape, part in parts) / age) - cumulative, -cumulative


@np.errstate(all="ignore")
def loglik(name, p, data):
    """The textbook likelihood of one population's records."""
    lower, upper, entry = data.lower, data.upper, data.entry
    density, survival = _logs(
        name, p, np.array([lower, np.where(np.isinf(upper), lower, upper), entry, data.age])
    )
    at_lower, at_upper, at_entry = np.where([lower > 0, upper > 0, entry > 0], survival[:3], 0)
    narrow = (at_lower - at_upper < -1e-7 * at_upper) & (
        lower > 0
    )  # where the difference has lost its digits
    found = np.where(
        narrow, density[3] + np.log(upper - lower), at_lower + np.log(-np.expm1(at_upper - at_lower))
    )
    terms = np.where(lower == upper, density[0], np.where(np.isinf(upper), at_lower, found)) - at_entry
    # Far out, both terms of a late entry are huge and their difference is noise.
    total = float((terms * data.count).sum())
    return total if np.isfinite(total) and (-at_entry * data.count).sum() < 1e8 else -np.inf


def best_loglik(name, p, data, random, starts=3):
    """The most that Nelder-Mead finds, from `p` and from random points around it."""
    free = [1] if name == "exponential" else list(range(len(p)))

    def loss(steps):
        moved = np.array(p, dtype=float)
        moved[free] *= np.exp(np.clip(steps, -600, 600))
        if name in ("lognormal", "normal"):
            moved[0] = p[0] + steps[0] * p[1]
        if (name == "gamma" and moved[0] > 1e7) or (name == "bathtub" and not moved[2] < 1 < moved[0] <= 50):
            return 1e300
        return min(-loglik(name, moved, data), 1e300)

    # The three-parameter Weibull and the mixture always have a higher edge, so they are searched near the peak only.
    spreads = [0.0] if name in ("weibull3", "mixture") else [0.0, *np.linspace(1, 4, starts - 1)]
    results = []
    for spread in spreads:
        start = spread * random.normal(size=len(free))
        simplex = np.vstack([start, start + np.eye(len(free)) * (0.3 if spread else 1e-4)])
        with np.errstate(all="ignore"):
            results.append(
                optimize.minimize(
                    loss,
                    start,
                    method="Nelder-Mead",
                    options={"initial_simplex": simplex, "fatol": 1e-9, "xatol": 1e-3},
                ).fun
            )
    return -min(results)


def random_mixture(random):
    """One population's ages and whether each is a failure: two kinds, from far apart to hardly to be told apart."""
    size, fraction = random.choice([60, 150, 400]), random.uniform(0.1, 0.7)
    first = 1000 * random.weibull(random.uniform(0.6, 4), size)
    second = 1000 * np.exp(random.uniform(0.4, 2.5)) * random.weibull(random.uniform(1.5, 8), size)
    life = np.where(random.random(size) < fraction, first, second)
    seen = np.quantile(life, 0.9) * random.uniform(0.3, random.choice([1.5, 3, 30]), size)
    return np.minimum(life, seen), life < seen


@np.errstate(all="ignore")
def highest_proper_mixture(ages, failed, random, starts=40, steepest=50, fewest=2.5):
    """The log-likelihood of the highest proper peak that a quasi-Newton search finds from random starts."""
    x, events = np.log(ages), np.log(ages[failed])

    def parts(t):
        shape, z = np.exp(t[1:3, None]), np.exp(t[1:3, None]) * (x - t[3:, None])
        hazard = np.exp(np.minimum(z, 50))
        logs = -np.logaddexp(0, [[-t[0]], [t[0]]]) - hazard + failed * (t[1:3, None] + z - x)
        return np.logaddexp(*logs), np.exp(logs - np.logaddexp(*logs)), shape, z, hazard

    def loss(t):
        total, w, shape, z, hazard = parts(t)
        by_shape, by_scale = w * (failed * (1 + z) - hazard * z), w * shape * (hazard - failed)
        return -total.sum(), -np.array(
            [(w[0] - special.expit(t[0])).sum(), *by_shape.sum(1), *by_scale.sum(1)]
        )

    best, limits = -np.inf, [(-12, 12), *[(-4, np.log(steepest))] * 2, (None, None), (None, None)]
    for _ in range(starts):
        start = [random.normal(0, 1.2), *random.uniform(-0.7, 2.7, 2), *random.choice(events, 2)]
        found = optimize.minimize(
            loss, start, jac=True, method="L-BFGS-B", bounds=limits, options={"ftol": 1e-13}
        )
        inside = np.abs(found.jac).max() < 1e-2 and found.x[1:3].max() < np.log(steepest) - 1e-6
        if inside and (parts(found.x)[1] * failed).sum(axis=1).min() > fewest:
            best = max(best, -found.fun)
    return best


def awkward_population(random):
    """2 to 10 records at any scale, with ties, huge counts of suspensions, inspections and late entry."""
    size = random.integers(2, 11)
    centre, width = random.uniform(-6, 12), random.choice([0.003, 0.1, 0.5, 2, 9])
    ages = 10 ** np.clip(centre + width * random.normal(size=size), -6, 12)
    ages = random.choice(ages, size) if random.random() < 0.4 else ages
    failed = random.random(size) < random.choice([0.3, 0.7, 1])
    count = np.where(
        ~failed & (random.random() < 0.4), 1000 * max(failed.sum(), 1), random.choice([1, 1, 1, 3], size)
    )
    inspected = failed & (random.random(size) < random.choice([0, 0, 0.5, 1]))
    lower = np.where(inspected, ages * random.choice([0, 0.1, 0.5, 0.99], size), ages)
    entry = lower * random.choice([0, 0.2, 0.9], size) if random.random() < 0.3 else np.zeros(size)
    return lower, np.where(failed, ages, np.inf), entry, count


def flight_by_flight(flows, failed, hours, checks, steps):
    """P(k) and the four measures of a chain that starts in state 0. A check is (every, offset, matrix)."""
    n = len(flows)
    with mpmath.workdps(60):
        extended = mpmath.zeros(n + 2)
        for row in range(n):
            extended[row, :n] = mpmath.matrix([flows[row].tolist()])
            extended[row, row] = -mpmath.fsum(flows[row].tolist())
            extended[row, n], extended[row, n + 1] = (
                float(failed[row]),
                float(flows[row, failed].sum() * ~failed[row]),
            )
        step = np.array(mpmath.expm(extended * hours).tolist(), dtype=float)[:n].astype(np.longdouble)
    state, trace, sums = np.eye(n, dtype=np.longdouble)[0], [], 0
    for k in range(1, steps + 1):
        moved = state @ step
        state, sums = moved[:n], sums + moved[n:]
        trace.append(state[failed].sum())
        for every, offset, matrix in checks:
            if (k - offset) % every == 0:
                sums[1] += (state * ~failed) @ matrix @ failed
                state = state @ matrix
    return np.array(trace, dtype=float), np.array(
        [*(np.array([sum(trace), sums[1], sums[0]]) / (steps * hours)), max(trace)], dtype=float
    )


@np.errstate(all="ignore")
def loglik_on(u, v, data):
    """The Weibull likelihood of one population at many ln shapes and ln scales."""
    lower, upper, entry, count = (
        each.reshape(-1, *[1] * u.ndim) for each in (data.lower, data.upper, data.entry, data.count)
    )
    low, high, before = (np.exp(np.exp(u) * (np.log(age) - v)) for age in (lower, upper, entry))
    ending = np.where(lower == upper, u + np.log(low / lower), np.log(-np.expm1(low - high)))
    return np.nan_to_num((count * (ending - low + before)).sum(axis=0), nan=-np.inf, posinf=-np.inf)

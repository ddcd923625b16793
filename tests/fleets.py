"""Made-up long-tailed fleets whose truth is known, and how advice about them is scored."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

from fleetrel.shared.life.records import Records

PLANNED, FAILURE = 1, 5
KINDS = ("suspended", "late entry", "inspected", "looked at once", "mixed")


@dataclass
class LongTailed:
    """Most parts have a dozen units, and a few have thousands. `rows` has each unit's whole `life` too."""

    rows: pd.DataFrame
    shape: np.ndarray
    scale: np.ndarray

    @classmethod
    def of(cls, kind, parts, seed=0, in_family=5, median=20_000, times_the_units=1):
        """`kind` is steady, worn or mixed."""
        random = np.random.default_rng(seed)
        sizes = np.minimum(8 + 8 * random.pareto(1.1, parts), 2000).astype(int) * times_the_units
        scale, shape = random.lognormal(np.log([[median], [2.2]]), [[0.5], [0.2]], (2, parts))
        shape[random.random(parts) < {"steady": 1, "worn": 0, "mixed": 0.5}[kind]] = 1
        part = np.repeat(np.arange(parts), sizes)
        life, seen = scale[part] * random.weibull(shape[part]), random.uniform(0, 20_000, len(part))
        names = np.array([f"p{number:05}" for number in range(parts)])
        columns = {"part": names[part], "family": part // in_family, "hours": np.minimum(life, seen)}
        return cls(pd.DataFrame(columns | {"status": (life < seen).astype(int), "life": life}), shape, scale)

    @property
    def records(self):
        return self.rows.drop(columns="life")

    @property
    def b10(self):
        return self.scale * (-np.log(0.9)) ** (1 / self.shape)

    @np.errstate(over="ignore")
    def cost_rate(self, age):
        """The true long-run cost of replacing each part at an age. NaN is running to failure."""
        cumulative = (np.where(np.isnan(age), np.inf, age) / self.scale) ** self.shape
        service = (
            self.scale * special.gamma(1 + 1 / self.shape) * special.gammainc(1 / self.shape, cumulative)
        )
        return (PLANNED - (FAILURE - PLANNED) * np.expm1(-cumulative)) / service

    def best_age(self):
        """By trying a thousand ages. Infinite where none pays."""
        ages = np.append(np.geomspace(0.1, 15, 1000), np.inf)[:, None] * self.scale
        costs = self.cost_rate(ages) * np.where(np.isinf(ages), 1 - 1e-9, 1)
        return ages[costs.argmin(axis=0), np.arange(len(self.scale))]

    def regret(self, replacements):
        advised = self.cost_rate(replacements.optimal_age.to_numpy())
        return (advised / self.cost_rate(self.best_age())).mean() - 1

    def failures_within(self, horizon):
        rows = self.rows
        return ((rows.status == 0) & (rows.life < rows.hours + horizon)).groupby(rows.part).sum().to_numpy()


@dataclass
class InService:
    """Units of parts whose Weibulls differ widely: each one's true `shape`, `scale` and `life`, and its `age` today."""

    part: np.ndarray
    shape: np.ndarray
    scale: np.ndarray
    life: np.ndarray
    age: np.ndarray

    @classmethod
    def of(cls, random, sizes):
        part = np.repeat(np.arange(len(sizes)), sizes)
        scale = random.uniform(1000, 3000, len(sizes))[part]
        shape = random.uniform(0.7, 4, len(sizes))[part]
        return cls(part, shape, scale, scale * random.weibull(shape), random.uniform(50, 1500, len(part)))

    @property
    def records(self):
        rows = pd.DataFrame({"hours": np.minimum(self.life, self.age), "status": self.life < self.age})
        return rows.assign(id=rows.index, part=self.part)

    def chances(self, horizon):
        """Each unit's true chance of failing within the horizon, if it runs today."""
        now, then = ((age / self.scale) ** self.shape for age in (self.age, self.age + horizon))
        return -np.expm1(now - then)


def misses(table, name, truth):
    """The shares of the rows with an estimate whose truth is below the lower bound, and above the upper one."""
    known = table[name].notna().to_numpy()
    return (table[f"{name}_lower"] > truth)[known].mean(), (table[f"{name}_upper"] < truth)[known].mean()


def job(fit="", horizon=2000):
    return (
        f'[data]\nby = "part"\n[fit]\n{fit}\n[forecast]\nhorizon = {horizon}\n'
        f"[replacement]\nplanned_cost = {PLANNED}\nfailure_cost = {FAILURE}\n"
    )


def population(kind, units, seed, shape=2.0, scale=1000.0):
    """Lower, upper and entry for Weibull lives that are observed in one of the `KINDS` of way."""
    random = np.random.default_rng(seed)
    life, seen = scale * random.weibull(shape, units), random.uniform(200, 1500, units)
    kinds = random.choice(KINDS[:4], units) if kind == "mixed" else np.full(units, kind)
    last_passed = np.floor(life / 400) * 400
    ways = [life > seen, kinds == "inspected", kinds == "looked at once"]
    lower = np.select(ways, [seen, last_passed, 0], life)
    upper = np.select(ways, [np.inf, last_passed + 400, seen], life)
    entry = np.where(kinds == "late entry", 0.6 * seen, 0)
    return tuple(each[life > entry] for each in (lower, upper, entry))


def _observed(life, seen):
    age = np.minimum(life, seen)
    sizes = np.full(len(life), life.shape[1])
    return Records.of(sizes, age.ravel(), np.where(life <= seen, age, np.inf).ravel()).merged()


def stopped_tests(family, p, failures, units, populations, seed=0):
    """Tests of so many units that stop at a set number of failures."""
    life = np.sort(family.age_at(p, np.random.default_rng(seed).exponential(size=(populations, units))))
    return _observed(life, life[:, failures - 1, None])


def field_data(family, p, failures, units, populations, seed=0):
    """Fleets of evenly mixed ages, in which so many failures are expected."""
    random, shares = np.random.default_rng(seed), np.linspace(0.001, 0.999, 500)
    oldest = optimize.brentq(
        lambda age: -units * np.expm1(-family.cumulative_hazard(p, age * shares)).mean() - failures, 1, 1e6
    )
    size = populations, units
    return _observed(family.age_at(p, random.exponential(size=size)), random.uniform(0, oldest, size))

"""Made-up fleets that live through the calendar: with age alone, a jump, a drift, a season and other changes.

Every position is renewed at once after a failure. The tests and `benchmarks.outlook` share them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from histories import job

from fleetrel.scheduler import run

START = np.datetime64("2015-01-01")
YEAR = 365.25


def steady(part, day):
    return np.ones(len(part))


@dataclass
class MadeUpFleet:
    """`positions`, `shape` and `scale` (in days) are numbers, or have one for each part.

    `factor(part, day)` multiplies the hazard, and `pace(part, day)` is the service per day. Units are replaced
    unfailed at the age of `limit` scales. From the middle on, the share `retiring` of the positions leaves each year.
    With `run_in`, the fleet was in service for so many years before its first observed day.
    """

    parts: int = 20
    positions: object = 300
    shape: object = 2.5
    scale: object = 1500.0
    years: float = 7
    factor: Callable = steady
    pace: Callable = steady
    limit: float = np.inf
    retiring: float = 0.0
    run_in: float = 0
    seed: int = 0

    @property
    def as_of(self):
        return str((START.astype("datetime64[M]") + round(12 * self.years)).astype("datetime64[D]") - 1)

    def lives(self):
        """One row for each life, with `part`, `asset`, `installed`, `removed` and `failed`."""
        random, days = np.random.default_rng(self.seed), (np.datetime64(self.as_of) - START).astype(int) + 1
        part = np.repeat(np.arange(self.parts), self.positions)
        shape, scale = (np.broadcast_to(each, self.parts)[part] for each in (self.shape, self.scale))
        first = -round(self.run_in * YEAR)
        leaves = days / 2 + random.exponential(YEAR, len(part)) / max(self.retiring, 1e-12)
        installed, age, rows = np.full(len(part), first), np.zeros(len(part)), []
        budget, serving = random.exponential(size=len(part)), np.ones(len(part), dtype=bool)
        for day in range(first + 1, days):
            before, age = age, age + self.pace(part, day)
            budget -= self.factor(part, day) * ((age / scale) ** shape - (before / scale) ** shape)
            failed = budget <= 0
            ended = np.flatnonzero(serving & (failed | (age >= self.limit * scale) | (leaves <= day)))
            rows.append((ended, installed[ended], np.full(len(ended), day), failed[ended]))
            serving[ended] = leaves[ended] > day
            installed[ended], age[ended], budget[ended] = day, 0, random.exponential(size=len(ended))
        left = np.flatnonzero(serving)
        rows.append((left, installed[left], np.full(len(left), days), np.zeros(len(left), dtype=bool)))
        position, start, end, failed = map(np.concatenate, zip(*rows))
        removed = np.where(end < days, START + end, np.datetime64("NaT"))
        columns = {"part": part[position], "asset": position, "installed": START + start, "removed": removed}
        return pd.DataFrame(columns | {"failed": failed.astype(int)})[end >= 0]

    def sections(self):
        """Write the records into the current folder, and give the sections of the job that reads them."""
        lives = self.lives()
        data = {"path": "lives.csv", "by": "part", "as_of": self.as_of, "observed_from": str(START)}
        if self.pace is steady:
            lives.drop(columns="asset").to_csv("lives.csv", index=False)
            return {"data": data}
        lives.rename_axis("id").to_csv("lives.csv")
        self._usage(lives).to_csv("usage.csv", index=False)
        data |= {"repeats": "spells", "id": "id", "carrier": "asset", "unit": "hours"}
        return {"data": data, "usage": {"path": "usage.csv", "id": "asset"}}

    def run(self, **periods):
        return run(job(**self.sections(), periods=periods))

    def _usage(self, lives):
        dates = pd.date_range(lives.installed.min(), self.as_of)
        paces = [self.pace(np.arange(self.parts), day) for day in (dates - START).days]
        months = pd.DataFrame(paces, dates.strftime("%Y-%m")).rename_axis("month").groupby("month").sum()
        usage = months.reset_index().melt("month", var_name="part", value_name="hours")
        return lives[["part", "asset"]].drop_duplicates().merge(usage).drop(columns="part")


def winter(part, day):
    return np.full(len(part), np.exp(0.7 * np.cos(2 * np.pi * (day - 15) / YEAR)))


def kinds_of_fleet(seed=0):
    """A fleet of each kind, by its name."""
    random = np.random.default_rng(1000 + seed)
    scales, jumps = np.linspace(900, 2000, 20), random.uniform(2, 6.5, 20) * YEAR
    walk = np.exp(np.cumsum(random.normal(0, 0.1, (200, 20)), axis=0))
    sizes, slopes = random.choice([0.4, 2.5], 20), random.uniform(-0.3, 0.3, 20)
    settled = {"scale": scales, "run_in": 5, "seed": seed}
    return {
        "ageing cohorts": MadeUpFleet(shape=4, scale=scales, seed=seed),
        "steady": MadeUpFleet(**settled),
        "a jump": MadeUpFleet(factor=lambda part, day: np.where(day > jumps, sizes, 1)[part], **settled),
        "a drift": MadeUpFleet(factor=lambda part, day: np.exp(slopes * max(day, 0) / YEAR)[part], **settled),
        "a random walk": MadeUpFleet(
            shape=1.2, factor=lambda part, day: walk[max(day, 0) // 30][part], **settled
        ),
        "a season": MadeUpFleet(factor=winter, **settled),
        "planned replacements": MadeUpFleet(limit=0.7, **settled),
        "retirements": MadeUpFleet(retiring=0.4, **settled),
        "changing usage": MadeUpFleet(
            pace=lambda part, day: 1 + 0.6 * np.sin(day / 250 + np.arange(20))[part], **settled
        ),
        "a long tail of thin parts": MadeUpFleet(
            parts=300,
            positions=np.ceil(600 / np.arange(1, 301)).astype(int),
            shape=random.uniform(0.8, 3, 300),
            scale=random.uniform(1500, 6000, 300),
            seed=seed,
        ),
    }


def scores(rows, column):
    """Of a column of back-tests: the error, the share inside the 90% bounds, and the interval score.

    The share is of the counts of 20 or more, if there are ten such. Without bounds, the last two are NaN.
    """
    actual = rows.actual.astype(float)
    lower, upper = (rows.get(f"{column}_{side}", np.nan) for side in ("lower", "upper"))
    outside = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    judged = outside[actual >= 20] if (actual >= 20).sum() >= 10 else outside
    error = (rows[column].fillna(0) - actual).abs().sum() / actual.sum()
    return error, (judged == 0).mean(), (upper - lower + 20 * outside).sum(skipna=False) / actual.sum()

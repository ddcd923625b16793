"""Made-up registers of safety functions, and their PFDavg by a slow and plain method."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd

from fleetrel.shared.arrays import Segments
from fleetrel.shared.sil.groups import VotingGroups

USUAL = "1oo1", "1oo2", "2oo2", "2oo3", "1oo3"
ALL_VOTINGS = [f"{k}oo{n}" for n in range(1, 9) for k in range(1, n + 1)]


def register(functions, seed=0, votings=USUAL, imperfect=0.0):
    """A clean sheet with three groups for each function. So large a share of the valves has an `imperfect` test."""
    random, size = np.random.default_rng(seed), 3 * functions
    typical = np.tile([2e-7, 1e-8, 5e-7], functions)
    beta = random.choice([0.02, 0.05, 0.1], size)
    rows = pd.DataFrame(
        {
            "function": np.repeat([f"SIF-{number:05}" for number in range(functions)], 3),
            "subsystem": ["sensor", "logic", "valve"] * functions,
            "voting": random.choice(votings, size),
            "lambda_du": (typical * random.lognormal(0, 0.8, size)).round(12),
            "lambda_dd": (typical * random.choice([0, 1.5, 9], size)).round(12),
            "beta": beta,
            "beta_d": beta / 2,
            "mttr_hours": random.choice([8, 24], size),
            "test_months": random.choice([6, 12, 24, 48], size),
            "target_sil": random.integers(1, 4, functions).repeat(3),
        }
    )
    if imperfect:
        worn = (rows.subsystem == "valve") & (random.random(size) < imperfect)
        rows = rows.assign(coverage=np.where(worn, random.choice([0.7, 0.9, 0.95], size), 1), life_years=20)
    return rows


def as_arrays(rows):
    """A clean sheet as the core takes it: the groups, their functions and the targets."""
    rows = rows.assign(coverage=rows.get("coverage", 1), life_years=rows.get("life_years", np.nan))
    numbers = rows[["lambda_du", "lambda_dd", "beta", "beta_d", "mttr_hours"]].to_numpy(float).T
    groups = VotingGroups(
        *(rows.voting.str[place].to_numpy(int) for place in (0, -1)),
        *numbers,
        730.0 * rows.test_months.to_numpy(),
        rows.coverage.to_numpy(float),
        8760.0 * rows.life_years.to_numpy(),
    )
    by_function = rows.groupby("function", sort=False)
    return groups, Segments(by_function.size().to_numpy()), by_function.target_sil.first().to_numpy(float)


def _cycle_months(row):
    return Fraction(str(12 * row["life_years"] if row.get("coverage", 1) < 1 else row["test_months"]))


def _group_down(row, hours):
    """The chance that a group is down at each of these times, by the binomial distribution."""
    needed, channels, coverage = int(row["voting"][0]), int(row["voting"][-1]), row.get("coverage", 1)
    in_life = hours % float(730 * _cycle_months(row))
    exposed = coverage * (in_life % (730 * row["test_months"])) + (1 - coverage) * in_life

    def down(undetected, detected):
        repairing = detected * row["lambda_dd"] * row["mttr_hours"]
        return -np.expm1(-undetected * row["lambda_du"] * exposed - np.log1p(repairing))

    beta, beta_d = (row["beta"], row["beta_d"]) if channels > 1 else (0, 0)
    own, common = down(1 - beta, 1 - beta_d), down(beta, beta_d)
    counts = range(channels - needed + 1, channels + 1)
    voted = sum(math.comb(channels, k) * own**k * (1 - own) ** (channels - k) for k in counts)
    return common + (1 - common) * voted


def plain_pfd(rows):
    """One function's PFDavg over the common cycle of its rows, with 40 Gauss points in every quarter of a month."""
    records = rows.to_dict("records")
    quarters = math.lcm(*(int(4 * _cycle_months(row)) for row in records))
    nodes, weights = np.polynomial.legendre.leggauss(40)
    hours = 182.5 * (np.arange(quarters)[:, None] + (nodes + 1) / 2)
    down = 0
    for row in records:
        down = down + (1 - down) * _group_down(row, hours)
    return (down @ weights / 2).mean()

"""A plain simulation of failures, repairs and a shelf, against which the stated fill rates are checked."""

import heapq

import numpy as np
import pandas as pd
from histories import job

from fleetrel.scheduler import run


def filled(demands, turnarounds, stock):
    """Whether each demand finds a spare. Each sends a unit to repair. A shelf below 0 has demands waiting."""
    shelf, in_repair, found = stock, [], []
    for when, turnaround in zip(demands, turnarounds):
        while in_repair and in_repair[0] <= when:
            heapq.heappop(in_repair)
            shelf += 1
        found.append(shelf > 0)
        shelf -= 1
        heapq.heappush(in_repair, when + turnaround)
    return np.array(found, dtype=bool)


def failures(random, shape, scale, ages, horizon, runs):
    """When the units at these ages fail, and their replacements: an ascending array for each of so many runs."""
    when = (
        scale * ((ages / scale) ** shape + random.exponential(size=(runs, len(ages)))) ** (1 / shape) - ages
    )
    rounds = [when]
    while (when < horizon).any():
        when = when + scale * random.weibull(shape, when.shape)
        rounds.append(when)
    return [each[each < horizon] for each in np.sort(np.hstack(rounds))]


def long_tailed_stock(fleet, per_day, horizon, fit, **aim):
    """The table `stock` for a `LongTailed` fleet, with each part's failures so far and its true shape."""
    random, count = np.random.default_rng(1), len(fleet.shape)
    parts = {
        "part": fleet.rows.part.unique(),
        "turnaround_days": random.integers(15, 91, count),
        "price": random.lognormal(6, 1, count).round(),
    }
    keys = {"rows": pd.DataFrame(parts).to_csv(index=False), "service_per_day": per_day, **aim}
    tables = run(job(data={"by": "part"}, fit=fit, forecast={"horizon": horizon}, stock=keys), fleet.records)
    return tables["stock"].assign(failures=tables["rates"].failures, shape=fleet.shape)


def with_achieved(rows, fleet, per_day, horizon, runs):
    """Add the `demands` that came in so many runs, and those that were `met`.

    A repair takes from half to one and a half times the turnaround. The shelf starts full, so the demands within
    the first turnaround are not counted.
    """
    random, running, counts = np.random.default_rng(2), fleet.rows[fleet.rows.status == 0], []
    ages = {part: hours.to_numpy() for part, hours in running.groupby("part").hours}
    for row, shape, scale in zip(rows.itertuples(), fleet.shape, fleet.scale):
        turnaround, found = row.turnaround_days * per_day, []
        for times in failures(random, shape, scale, ages.get(row.part, np.zeros(0)), horizon, runs):
            repairs = turnaround * random.uniform(0.5, 1.5, len(times))
            found.append(filled(times.tolist(), repairs.tolist(), row.stock)[times > turnaround])
        counts.append((sum(map(len, found)), np.concatenate(found).sum()))
    return rows.join(pd.DataFrame(counts, columns=["demands", "met"]))


def fill_rates(rows):
    """The stated and the achieved fill rate of some parts together."""
    return np.average(rows.fill_rate, weights=rows.demand_per_year), rows.met.sum() / rows.demands.sum()

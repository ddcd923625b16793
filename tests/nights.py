"""Made-up fleets that are exported again each night, with nothing wrong."""

import numpy as np
import pandas as pd
from histories import job

_DAY_ZERO = np.datetime64("2025-01-01")


def _lives(random, starts, parts, retiring=0.0):
    """A row for each life at positions that enter service on the days `starts`. A failed part is replaced."""
    part = np.minimum(random.geometric(min(1, 3 / parts), len(starts)), parts)  # Many parts are rare.
    scale = random.uniform(400, 3000, parts + 1)[part]
    retired = starts + np.where(
        random.random(len(starts)) < retiring, random.uniform(1, 2000, len(starts)), np.inf
    )
    rounds, start = [], starts.astype(float)
    while (start < 400).any():
        end = start + np.ceil(scale * random.weibull(1.8, len(starts)))
        rows = {"asset": np.arange(len(starts)), "part": part, "start": start, "end": end, "retired": retired}
        rounds.append(pd.DataFrame(rows)[(start < 400) & (start < retired)])
        start = end
    return pd.concat(rounds, ignore_index=True)


def _ages(lives, day):
    """The export of one night. Units run 12 hours a day, and a retired one is purged with all its rows."""
    seen = lives[(lives.start < day) & (lives.retired > day)]
    hours = 12 * (np.minimum(seen.end, day) - seen.start)
    rows = pd.DataFrame({"serial": seen.index, "part": seen.part, "hours": hours, "failed": seen.end <= day})
    return job(data={"rows": rows.to_csv(index=False), "by": "part"}, guard={})


def _dates(days):
    return _DAY_ZERO + np.asarray(days).astype("timedelta64[D]")


def large(random):
    lives = _lives(random, random.integers(-1500, 365, 10_000), 300, retiring=0.2)
    return lambda day: _ages(lives, day)


def thirty_units(random):
    lives = _lives(random, random.integers(-300, 0, 30), 4, retiring=0.5)
    return lambda day: _ages(lives, day)


def growing(random):
    """Ten new units on the first day, and then deliveries of five, ever more often, up to 1,500."""
    deliveries = np.ceil(365 * np.sqrt(random.random(300)))
    lives = _lives(random, np.concatenate([np.zeros(10), np.repeat(deliveries, 5)]), 12)
    return lambda day: _ages(lives, day)


def rolling(random):
    """Only the parts that were fitted in the last 24 months."""
    lives = _lives(random, random.integers(-3000, 365, 400), 30)
    return lambda day: _ages(lives[lives.start > day - 730], day)


def work_orders(random):
    starts = random.integers(-700, 365, 80)
    lives = _lives(random, starts, 1)
    lives["status"] = random.choice(["failed", "ok"], len(lives))

    def night(day):
        done, entered = lives[lives.end <= day], np.flatnonzero(starts < day)
        log = pd.DataFrame({"asset": done.asset, "date": _dates(done.end), "status": done.status})
        register = pd.DataFrame({"asset": entered, "commissioned": _dates(starts[entered])})
        data = {"rows": log.to_csv(index=False), "repeats": "renewals", "as_of": str(_dates(day))}
        return job(data=data, assets={"rows": register.to_csv(index=False)}, guard={})

    return night


# Each makes a function that writes a day's export and its job into the current folder.
ORDINARY = {
    "A large fleet": large,
    "A fleet of 30 units": thirty_units,
    "A fleet that grows quickly": growing,
    "A rolling 24-month export": rolling,
    "A work-order log": work_orders,
}


def with_jump(rows, part, failures=110):
    """The same records ten hours later, when many running units of one part have failed."""
    later = rows.assign(hours=rows.hours + 10 * (rows.status == 0))
    later.loc[later[(later.part == part) & (later.status == 0)].index[:failures], "status"] = 1
    return later

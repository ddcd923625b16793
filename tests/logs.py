"""Made-up maintenance logs with no rogue, unless one is asked for. They serve the tests and `benchmarks.rogues`."""

import numpy as np
import pandas as pd

FIRST, DAYS = np.datetime64("2020-01-01"), 1461
AS_OF = str(FIRST + DAYS)


def serials(random, shape, units=40, scale=300, false_removals=1.0):
    """Parts that wait on a shelf between installations. The first has `false_removals` times the usual rate."""
    rows = []
    for unit in range(units):
        now, left = int(random.integers(0, 700)), 1 + int(scale * random.weibull(shape))
        while now < DAYS:
            by_mistake = 1 + int(random.exponential(900 / (false_removals if unit == 0 else 1)))
            days, finding = min((left, "failed"), (by_mistake, "no fault"))
            ends = now + days <= DAYS
            rows.append(
                (
                    f"U{unit}",
                    FIRST + now,
                    FIRST + now + days if ends else None,
                    finding if ends else "running",
                )
            )
            left = left - days or 1 + int(scale * random.weibull(shape))
            now += days + int(random.integers(5, 120))
    keys = {"repeats": "spells", "unconfirmed": "no fault", "as_of": AS_OF}
    return pd.DataFrame(rows, columns=["id", "installed", "removed", "status"]), None, keys


def machines(random, shape, units=40, scale=300, rows_a_failure=1.0):
    """Repairable machines of very different ages. One failure may fill several rows, `rows_a_failure` on average."""
    installed, rows = random.integers(-3000, 1000, units), []
    for unit, start in enumerate(installed):
        ends = (np.array([max(-start, 0), DAYS - start]) / scale) ** shape
        ages = scale * random.uniform(*ends, random.poisson(np.ptp(ends))) ** (1 / shape)
        days = np.repeat(start + ages.astype(int), random.geometric(1 / rows_a_failure, len(ages)))
        rows += [(f"U{unit}", FIRST + day) for day in days]
    register = pd.DataFrame({"id": [f"U{unit}" for unit in range(units)], "installed": FIRST + installed})
    keys = {"recurrent": True, "date": "date", "status": "none", "same_day": "separate"}
    return (
        pd.DataFrame(rows, columns=["id", "date"]),
        register,
        keys | {"observed_from": str(FIRST), "as_of": AS_OF},
    )


def sections(log, register, keys):
    """The sections of a job for `histories.job`."""
    assets = {} if register is None else {"assets": {"rows": register.to_csv(index=False)}}
    return {"data": {"rows": log.to_csv(index=False)} | keys} | assets

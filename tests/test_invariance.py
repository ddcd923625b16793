"""What must change no result: row order, batch size, the unit of time, and counts against repeated rows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support import assert_same_tables, write

from fleetrel.scheduler import run

pytestmark = pytest.mark.slow

few = settings(max_examples=3, phases=[Phase.generate])
seeds = st.integers(0, 10**6)


def job(factor=1.0):
    return write(
        "job.toml",
        f"""
        [data]
        by = "part"
        [fit]
        dist = ["weibull", "exponential", "lognormal", "normal", "gamma"]
        [environment]
        covariates = ["site", "load"]
        baseline = {{ site = "a" }}
        [forecast]
        horizon = {300 * factor}
        [replacement]
        planned_cost = 1
        failure_cost = 8
        life = {5000 * factor}
        """,
    )


def mixed_fleet(seed):
    """Made-up records with ties, counts and suspensions, and in some populations inspections or late entry."""
    random, size = np.random.default_rng(seed), 400
    part = random.choice(8, size, p=np.arange(1, 9) ** 2 / 204)
    age = np.ceil(100 * random.weibull(2, size)) * 10
    lower = np.where((part % 3 == 0) & (random.random(size) < 0.5), np.floor(age / 400) * 399, age)
    columns = {
        "part": part,
        "lower": lower,
        "upper": np.where(random.random(size) < 0.4, np.nan, age),
        "count": random.integers(1, 4, size),
    }
    return pd.DataFrame(
        columns
        | {
            "entry": lower / 4 * (part % 2) * (random.random(size) < 0.5),
            "site": random.choice(["a", "b"], size),
            "load": random.integers(1, 6, size),
        }
    )


@few
@given(seeds, st.integers(1, 150), st.sampled_from([1e-7, 1 / 24, 3600.0, 1e9]))
def test_row_order_batch_size_counts_and_unit_of_time(seed, batch_size, factor):
    data = mixed_fleet(seed)
    plain = run(job(), data)
    repeated = data.loc[data.index.repeat(data["count"])].drop(columns="count")
    assert_same_tables(plain, run(job(), repeated.sample(frac=1, random_state=seed), batch_size=batch_size))
    scaled = run(job(factor), data.assign(**{key: data[key] * factor for key in ("lower", "upper", "entry")}))
    assert_scaled(plain, scaled, factor)


def assert_scaled(plain, scaled, factor):
    powers = {
        "rates": {"rate": -1, "mtbf": 1},
        "fits": {"shape": 0, "scale": 1, "b10": 1, "mean": 1, "misfit": 0},
        "curves": {"age": 1, "reliability": 0, "hazard": -1},
        "points": {"age": 1, "reliability": 0},
        "hazards": {"rate": -1},
        "effects": {"coefficient": 0},
        "forecasts": {"expected_failures": 0, "spares": 0},
        "replacements": {"optimal_age": 1, "saving": 0},
    }
    for table, columns in powers.items():
        for name, power in columns.items():
            one, other = (
                tables[table].filter(regex=f"^{name}(_lower|_upper)?$").astype(float)
                for tables in (plain, scaled)
            )
            np.testing.assert_allclose(
                other, one * factor**power, rtol=1e-6, atol=1e-12 * (power == 0), err_msg=f"{table}.{name}"
            )
    pd.testing.assert_frame_equal(
        *(tables["fits"][["status", "best", "pattern"]] for tables in (plain, scaled))
    )

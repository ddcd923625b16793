"""One set of records gives one fit in every layout that keeps its information; and the reference's layouts."""

import csv
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import flags
from support import SHARED, assert_same_tables, close, write

from fleetrel.scheduler import InputError, fit

LAST = 7  # periods in a chart


def made_up_units(seed):
    """Each unit's shipment from 0, its age in whole periods, and whether it failed then."""
    random = np.random.default_rng(seed)
    shipped = random.permutation(np.arange(120) % LAST)
    life = np.ceil(5 * random.weibull(random.uniform(1, 3), len(shipped))).astype(int)
    return [
        (start, min(age, LAST - start), age <= LAST - start)
        for start, age in zip(shipped.tolist(), life.tolist())
    ]


def life_table(units, shift=0):
    counts = Counter((age - shift if failed else age, failed) for _, age, failed in units)
    return [(age, counts[age, True], counts[age, False]) for age in range(1 - shift, LAST + 1)]


def nevada(units, shift=0):
    """With `shift`, returns are booked in the period in which their age is still 0."""
    returns = Counter((start, start + age - shift) for start, age, failed in units if failed)
    sizes, periods = Counter(start for start, _, _ in units), range(1 - shift, LAST + 1)
    header = ",".join(["Shipped", "Quantity", *(f"2024-{period + 1:02}" for period in periods)])
    return header, [
        (f"2024-{start + 1:02}", size, *(returns[start, period] for period in periods))
        for start, size in sizes.items()
    ]


def layouts(units):
    """For ages that are exact, and for failures within the period before: (header, rows, flags)."""
    lives = [(age, failed) for _, age, failed in units]
    grouped = Counter(lives).items()
    exact = [
        ("hours,status", [(age, int(failed)) for age, failed in lives], ""),
        ("Time,Censor,Freq", [(age, "F" if failed else "C", count) for (age, failed), count in grouped], ""),
        ("hours,Breakdown", [(age, "X" if failed else "") for age, failed in lives], "--failed X"),
        ("hours,Censoring", [(age, "exact" if failed else "right") for age, failed in lives], ""),
        ("Start,End", [(age, age if failed else "*") for age, failed in lives], ""),
        ("age,Failures,Suspensions", life_table(units), ""),
        ("last inspection,hours,status", [("", age, int(failed)) for age, failed in lives], ""),
        (*nevada(units), "--nevada"),
    ]
    inspected = [
        ("lower,upper", [(age - 1, age) if failed else (age, "") for age, failed in lives], ""),
        (
            "left,right,qty",
            [(age - 1, age, count) if failed else (age, -1, count) for (age, failed), count in grouped],
            "",
        ),
        (
            "Number in State,Last Inspected,State F or S,State End Time",
            [(count, age - 1, "F" if failed else "S", age) for (age, failed), count in grouped],
            "",
        ),
        ("Readout,Failed,Removed", life_table(units), "--readouts"),
        ("age,status", [(age - 1, 1) if failed else (age, 0) for age, failed in lives], "--resolution 1"),
        ("age,Failures,Suspensions", life_table(units, shift=1), "--resolution 1"),
        (*nevada(units, shift=1), "--nevada --resolution 1"),
    ]
    return exact, inspected


@pytest.mark.slow
@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_every_layout_gives_the_same_fit(seed):
    random = np.random.default_rng(seed)
    for forms in layouts(made_up_units(seed)):
        results = []
        for header, rows, options in forms:
            frame = pd.DataFrame(rows, columns=header.split(",")).sample(frac=1, random_state=seed)
            write("a.csv", frame[random.permutation(frame.columns)].to_csv(index=False))
            tables = fit("a.csv", **flags(options))
            results.append(
                {
                    "fits": tables["fits"],
                    "rates": tables["rates"][["run_id", "units", "failures", "exposure"]],
                }
            )
            assert results[-1]["fits"].status[0] == "ok"
            assert_same_tables(results[0], results[-1])


def expected_rows():
    path = SHARED / "layouts/expected.csv"
    if not path.exists():
        return [
            pytest.param(
                {}, marks=pytest.mark.skip("the reference data is not beside this checkout, in ../shared")
            )
        ]
    return [pytest.param(row, id=row["file"]) for row in csv.DictReader(path.read_text().splitlines())]


def holds(tables, row):
    rates, fits = (tables[name].set_index("population").loc[row["population"]] for name in ("rates", "fits"))
    found = {
        "failures": rates.failures,
        "exposure": rates.exposure,
        "shape": fits["shape"],
        "scale": fits["scale"],
    }
    return found == close({name: float(row[name]) for name in found})


@pytest.mark.parametrize("row", expected_rows())
@pytest.mark.slow
def test_reference_layouts(row):
    path = SHARED / "layouts" / row["file"]
    if row["settled_by"] == "refused":
        with pytest.raises(InputError, match="no stored value"):
            fit(path)
        return
    assert holds(fit(path, **flags(f"{row['flags']} {row['settled_by']}")), row)
    if row["settled_by"]:
        with pytest.raises(InputError, match=row["settled_by"]):
            fit(path, **flags(row["flags"]))

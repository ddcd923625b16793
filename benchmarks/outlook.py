"""The outlook against what happened, on real and on made-up fleets: python -m benchmarks.outlook

The real fleets and the cohorts are run anew with each cut-off as the as_of date, and their failures are counted here.
Any other fleet is run once, and judged by its table `backtests`.
"""

import argparse
import contextlib
import tempfile
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import pandas as pd
from calendars import kinds_of_fleet, scores
from histories import job
from support import SHARED

from benchmarks.measuring import print_table
from fleetrel.scheduler import run

TITAN, WATER = SHARED / "fleets/titan", SHARED / "fleets/water"
Job = dict[str, Any]


def titan() -> tuple[Job, pd.DataFrame, pd.DatetimeIndex, str]:
    """The job, each failure's population and date, the cut-offs, and the end of the records."""
    data = {"path": str(TITAN / "spells.csv"), "by": ["batch", "cage"], "id": "serial", "repeats": "spells"}
    rows = pd.read_csv(TITAN / "spells.csv", dtype={"cage": str}, parse_dates=["removed"]).query(
        "failed == 1"
    )
    failures = pd.DataFrame({"population": rows.batch + "/" + rows.cage, "date": rows.removed})
    return {"data": data}, failures, pd.date_range("2016-01-01", periods=14, freq="QS"), "2019-08-01"


def water() -> tuple[Job, pd.DataFrame, pd.DatetimeIndex, str]:
    data = {
        "path": str(WATER / "breaks.csv"),
        "by": "material",
        "id": "main",
        "date": "date",
        "recurrent": True,
    }
    sections = {
        "data": data | {"status": "none", "observed_from": "1997-01-01"},
        "assets": {"path": str(WATER / "mains.csv"), "id": "main", "installed": "laid"},
    }
    rows = pd.read_csv(WATER / "breaks.csv", parse_dates=["date"]).drop_duplicates()
    failures = rows.merge(pd.read_csv(WATER / "mains.csv")).rename(columns={"material": "population"})
    return sections, failures, pd.date_range("2015-01-01", periods=16, freq="6MS"), "2023-01-01"


def cohorts(seed: int = 0) -> tuple[Job, pd.DataFrame, pd.DatetimeIndex, str]:
    """The made-up fleet in which age is the whole story, from its third year."""
    fleet = kinds_of_fleet(seed)["ageing cohorts"]
    fleet.lives().drop(columns="asset").rename_axis("id").to_csv("lives.csv")
    sections, rows = (
        {"data": {"path": "lives.csv", "by": "part", "repeats": "spells"}},
        fleet.lives().query("failed == 1"),
    )
    failures = pd.DataFrame({"population": rows.part.astype(str), "date": rows.removed})
    return sections, failures, pd.date_range("2017-01-01", periods=20, freq="QS"), "2022-01-01"


def at_cutoff(sections: Job, failures: pd.DataFrame, cutoff: pd.Timestamp, months: int) -> pd.DataFrame:
    """What a run just before the `cutoff` said, with the columns of `backtests`."""
    as_of, end = cutoff - pd.Timedelta(seconds=1), cutoff + pd.DateOffset(months=months)
    sections = sections | {"data": sections["data"] | {"as_of": str(as_of)}, "periods": {"ahead": months}}
    tables = run(job(**sections, forecast={"horizon": (end - cutoff).days}))
    rows = tables["outlook"].query("step == @months").set_index("population")
    came = failures[(failures.date >= cutoff) & (failures.date < end)].population.value_counts()
    plain, last = tables["forecasts"].set_index("population"), tables["periods"].groupby("population").last()
    columns = {f"forecast{side}": rows[f"cumulative{side}"] for side in ("", "_lower", "_upper")}
    columns |= {f"by_age_alone{side}": plain[f"expected_failures{side}"] for side in ("", "_lower", "_upper")}
    return pd.DataFrame(columns).assign(
        actual=came.reindex(rows.index, fill_value=0),
        by_recent_rate=(last.rate_3 * plain.running * (end - cutoff).days).fillna(0),
    )


def real(name: str, months: int) -> pd.DataFrame:
    sections, failures, cutoffs, end = REAL[name]()
    over = cutoffs[cutoffs + pd.DateOffset(months=months) <= end]
    return pd.concat(at_cutoff(sections, failures, cutoff, months) for cutoff in over)


def made_up(name: str, months: int, seeds: int) -> pd.DataFrame:
    return pd.concat(kinds_of_fleet(seed)[name].run(ahead=months)["backtests"] for seed in range(seeds))


REAL = {"Titan": titan, "water mains": water, "cohorts from their third year": cohorts}


def measured(name: str, months: int, seeds: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        rows = real(name, months) if name in REAL else made_up(name, months, seeds)
    error, inside, score = scores(rows, "forecast")
    others = (scores(rows, each)[0] for each in ("by_age_alone", "by_recent_rate"))
    of_age = "{1:.0%}, {2:.2f}".format(*scores(rows, "by_age_alone")) if name in REAL else ""
    return [
        name,
        str(months),
        f"{error:.1%}",
        *(f"{each:.1%}" for each in others),
        f"{inside:.1%}",
        f"{rows.actual.between(rows.forecast_lower, rows.forecast_upper).mean():.1%}",
        f"{score:.2f}",
        of_age,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--months", type=int, nargs="+", default=[1, 3, 12])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--fleets", nargs="+", default=[*REAL, *kinds_of_fleet()])
    given = parser.parse_args()
    work = [(name, months, given.seeds) for name in given.fleets for months in given.months]
    with ProcessPoolExecutor() as pool:
        table = list(pool.map(measured, *zip(*work)))
    headings = [
        "Fleet",
        "Months",
        "Error",
        "By age",
        "By the last quarter",
        "Inside",
        "Of all counts",
        "Score",
    ]
    print_table([*headings, "[forecast]: inside, score"], table)


if __name__ == "__main__":
    main()

"""Whether the stock keeps its promise, and what it costs to compute: python -m benchmarks.stock [STUDY ...]"""

import argparse
import contextlib
import tempfile
from collections.abc import Iterator

import numpy as np
import pandas as pd
from fleets import LongTailed
from histories import job
from scipy import stats
from shelves import fill_rates, filled, long_tailed_stock, with_achieved

from benchmarks.measuring import FLEETREL, machine, print_table, watched
from benchmarks.outlook import titan, water
from fleetrel.scheduler import load, run

Rows = Iterator[list[str]]
PER_DAY, HORIZON = 24, 8766
GROUPS = {
    "All parts": "failures >= 0",
    "None so far": "failures == 0",
    "1 to 4": "0 < failures < 5",
    "5 or more": "failures >= 5",
}


def _pair(rows: pd.DataFrame) -> str:
    return "{:.1%} / {:.1%}".format(*fill_rates(rows))


def _at_a_random_moment(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with P(away < stock) as their fill rate."""
    chance = np.minimum(rows.pipeline / rows.pipeline_variance, 1 - 1e-9)
    at_most = stats.nbinom.cdf(rows.stock.to_numpy(float) - 1, rows.pipeline * chance / (1 - chance), chance)
    return rows.assign(fill_rate=np.nan_to_num(at_most))


def simulated() -> Rows:
    yield ["Fleet", "Pool", "Aim", *GROUPS, "None so far, by P(away < stock)"]
    for fit in ({"pool": "all"}, {}):
        for aim in ({"fill_rate": 0.95}, {"fill_rate": 0.8}, {"budget": 8e6}):
            for kind in ("steady", "worn", "mixed"):
                fleet = LongTailed.of(kind, 4000)
                rows = long_tailed_stock(fleet, PER_DAY, HORIZON, fit, **aim)
                rows = with_achieved(rows, fleet, PER_DAY, HORIZON, 40)
                groups = [rows.query(each) for each in GROUPS.values()]
                label = f"{aim['fill_rate']:.0%}" if "fill_rate" in aim else "budget"
                yield [
                    kind,
                    fit.get("pool", ""),
                    label,
                    *map(_pair, groups),
                    _pair(_at_a_random_moment(groups[1])),
                ]


def _replayed(
    sections: dict, failures: pd.DataFrame, cutoff: pd.Timestamp, days: int, basis: dict
) -> pd.DataFrame:
    """The stock that a run just before the `cutoff` advised, and how it met the next half year's failures."""
    names = failures.population.unique()
    parts = pd.DataFrame({"part": names, "turnaround_days": days, "price": 1, "planned_per_year": 0})
    data = sections["data"] | {"as_of": str(cutoff - pd.Timedelta(seconds=1))}
    stock = {"rows": parts.to_csv(index=False), "fill_rate": 0.95}
    rows, counts = (
        run(job(**sections | {"data": data, "stock": stock} | basis))["stock"].dropna(subset="stock"),
        [],
    )
    for row in rows.itertuples():
        when = np.sort((failures.date[failures.population == row.population] - cutoff) / pd.Timedelta(days=1))
        found = filled(when, [days] * len(when), row.stock)[(when >= 0) & (when < 182)]
        counts.append((len(found), found.sum()))
    return rows.join(pd.DataFrame(counts, columns=["demands", "met"], index=rows.index))


def real() -> Rows:
    yield ["Records", "Turnaround", "Demands", "By the outlook", "Its stock", "By the forecast", "Its stock"]
    for name, source in (("Titan", titan), ("water mains", water)):
        sections, failures, cutoffs, end = source()
        cutoffs = cutoffs[(cutoffs.month % 6 == 1) & (cutoffs + pd.Timedelta(days=182) <= end)]
        for days in (14, 60):
            cells = []
            for basis in ({"periods": {"ahead": 6}}, {"forecast": {"horizon": 182}}):
                rows = pd.concat(_replayed(sections, failures, cutoff, days, basis) for cutoff in cutoffs)
                cells += [_pair(rows), f"{rows.stock.sum() / len(cutoffs):.0f}"]
            yield [name, f"{days} days", f"{rows.demands.sum():,}", *cells]


def speed() -> Rows:
    yield ["100,000 parts", "Seconds", "Times the plain fit", "Peak memory", "Above the bound"]
    fleet, random = LongTailed.of("mixed", 100_000), np.random.default_rng(1)
    fleet.records.drop(columns="family").to_csv("fleet.csv", index=False)
    parts = pd.DataFrame(
        {"part": fleet.rows.part.unique(), "turnaround_days": random.integers(15, 91, 100_000)}
    )
    parts.assign(price=random.lognormal(6, 1, 100_000).round(2)).to_csv("parts.csv", index=False)
    plain = {"data": {"path": "fleet.csv", "by": "part"}}
    forecast = plain | {"forecast": {"horizon": HORIZON}}
    stock = forecast | {"stock": {"path": "parts.csv", "service_per_day": PER_DAY, "budget": 2e8}}
    jobs = {"plain fit": plain, "with a forecast": forecast, "and stock": stock}
    for number, sections in enumerate(jobs.values()):
        job(**sections).rename(f"{number}.toml")
    measured = np.array(
        [
            [watched(FLEETREL, "run", f"{each}.toml", "--store", f"{turn}") for each in range(3)]
            for turn in range(3)
        ]
    )
    totals, seconds = load("0", name="2")["stock_totals"].iloc[0], measured[..., 0]
    gaps = ["", "", f"{totals.backorders / totals.least_backorders - 1:.0e}"]
    for number, name in enumerate(jobs):
        ratio, memory = np.median(seconds[:, number] / seconds[:, 0]), measured[:, number, 1].max()
        yield [
            name,
            f"{np.median(seconds[:, number]):.1f}",
            f"{ratio:.2f}",
            f"{memory:,.0f} MiB",
            gaps[number],
        ]


def main() -> None:
    studies = {study.__name__: study for study in (simulated, real, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"some of {', '.join(studies)}; by default all")
    print(machine())
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), np.errstate(all="ignore"):
        for name in parser.parse_args().studies or studies:
            rows = studies[name]()
            print_table(next(rows), rows)


if __name__ == "__main__":
    main()

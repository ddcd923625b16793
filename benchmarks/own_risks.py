"""Whether each unit's own risk holds, on real water mains and on made-up fleets: python -m benchmarks.own_risks"""

import argparse
import contextlib
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import pandas as pd
from frail import UnevenFleet, first_hundredth
from histories import job

from benchmarks.measuring import print_table
from benchmarks.outlook import WATER, water
from fleetrel.scheduler import run

BOTH = ["covariates", "history"]
THIN = {"scatter": 0.25, "site_scatter": 0.2}
# Each fleet, what it is adjusted for, and the covariates that the job names. The depots may have no effect.
FLEETS = {
    "Lives: 1 × 20,000": (UnevenFleet(units=20_000, site=2.1, load=0.4), ["covariates"], ["site", "load"]),
    "Lives: 50 × 400": (
        UnevenFleet("lives", 50, 400, site=2.1, load=0.4, **THIN),
        ["covariates"],
        ["site", "load"],
    ),
    "The same, with 20 idle levels": (
        UnevenFleet("lives", 50, 400, site=2.1, load=0.4, **THIN),
        ["covariates"],
        ["site", "load", "depot"],
    ),
    "Lives: 700 × 30": (
        UnevenFleet("lives", 700, 30, site=2.1, load=0.4, **THIN),
        ["covariates"],
        ["site", "load"],
    ),
    "Lives: 700 × 30, 20 depots": (
        UnevenFleet("lives", 700, 30, site=3, depots=0.5, **THIN),
        ["covariates"],
        ["site", "depot"],
    ),
    "Positions: 1 × 10,000": (UnevenFleet("positions", 1, 10_000, service=2, frailty=0.5), ["history"], []),
    "Positions: 1,000 × 10": (
        UnevenFleet("positions", 1000, 10, service=1.5, frailty=0.5, site=2.1, **THIN),
        BOTH,
        ["site"],
    ),
    "Repairable: 1 × 10,000": (
        UnevenFleet("repairable", 1, 10_000, 1.4, 2, frailty=1, site=2.1),
        BOTH,
        ["site"],
    ),
    "Repairable: 100 × 80": (
        UnevenFleet("repairable", 100, 80, 1.4, 2, frailty=0.5, **THIN),
        ["history"],
        [],
    ),
    "Repairable: 1,000 × 10": (
        UnevenFleet("repairable", 1000, 10, 1.4, 1, frailty=1, site=2.1, **THIN),
        BOTH,
        ["site"],
    ),
    "Repairable, all alike: 100 × 80": (UnevenFleet("repairable", 100, 80, 1.4, 2), BOTH, ["site"]),
    "Repairable, all alike: 1,000 × 10": (UnevenFleet("repairable", 1000, 10, 1.4, 1), BOTH, ["site"]),
}


def made_up(name: str, pooled: bool, seeds: int) -> list[str]:
    fleet, adjust, covariates = FLEETS[name]
    fit, found = {"fit": {"pool": "all"}} if pooled else {}, []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for seed in range(seeds):
            plain = replace(fleet, seed=seed).run(None, **fit)["risks"]
            tables = replace(fleet, seed=seed).run(adjust, covariates, **fit)
            risks = tables["risks"]
            inside = risks.chance.between(risks.probability_lower, risks.probability_upper).mean()
            total = risks.probability.sum() / risks.chance.sum()
            found.append(
                [
                    tables["rates"].failures.median(),
                    *first_hundredth(risks),
                    *first_hundredth(plain),
                    total,
                    inside,
                ]
            )
    failures, stated, true, plain_stated, plain_true, total, inside = pd.DataFrame(found).mean()
    return [
        name,
        f"{failures:,.0f}",
        "all" if pooled else "",
        f"{true:.1%}",
        f"{stated / true:.2f}",
        f"{total:.2f}",
        f"{inside:.0%}",
        f"{plain_true:.1%}",
        f"{plain_stated / plain_true:.2f}",
    ]


def water_mains() -> Iterator[list[str]]:
    """Each job is run as of each cut-off, and the next five years' breaks are counted here."""
    sections, breaks, _, _ = water()
    length = pd.read_csv(WATER / "mains.csv").set_index("main").length_m
    environment = {"covariates": ["length_m"], "transform": {"length_m": "power"}}
    for adjust in (None, ["covariates"], ["history"], BOTH, "by past breaks, then length"):
        found = []
        for cutoff in pd.to_datetime(["2012-01-01", "2017-01-01"]):
            end, keys = (
                cutoff + pd.DateOffset(years=5),
                {"adjust": adjust} if isinstance(adjust, list) else {},
            )
            data = sections["data"] | {"as_of": str(cutoff - pd.Timedelta(seconds=1))}
            forecast = {"horizon": (end - cutoff).days} | keys
            risks = run(job(**sections | {"data": data}, environment=environment, forecast=forecast))["risks"]
            risks = risks.set_index(risks.id.astype(int)).sort_values("rank")
            risks["actual"] = breaks[breaks.date.between(cutoff, end, "left")].main.value_counts()
            if isinstance(adjust, str):
                risks = risks.assign(past=breaks[breaks.date < cutoff].main.value_counts(), length=length)
                risks = risks.fillna({"past": 0}).sort_values(["past", "length"], ascending=False)
            first = risks.head(round(len(risks) / 20))
            found.append([first.actual.sum(), risks.actual.sum(), first.expected_failures.sum()])
        caught, total, stated = pd.DataFrame(found).sum()
        each = "" if isinstance(adjust, str) else ", ".join(f"{row[2] / row[0]:.2f}" for row in found)
        yield [
            str(adjust),
            f"{caught:.0f} of {total:.0f}",
            f"{caught / total:.1%}",
            each and f"{stated / caught:.2f}",
            each,
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = parser.parse_args().seeds
    if WATER.exists():
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            print_table(
                ["adjust", "Breaks of the first 5%", "Share", "Stated / actual", "At each cut-off"],
                list(water_mains()),
            )
    work = [
        (name, pooled, seeds)
        for name, (fleet, _, _) in FLEETS.items()
        for pooled in (False, True)[: fleet.populations]
    ]
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(made_up, *zip(*work)))
    headings = [
        "Populations × units",
        "Median failures",
        "Pool",
        "First 1%: true chance",
        "Stated / true",
        "Of all units",
    ]
    print_table([*headings, "Inside the bounds", "Without: true chance", "Stated / true"], rows)


if __name__ == "__main__":
    main()

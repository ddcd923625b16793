"""Made-up fleets whose units differ in known ways, with each running unit's true chance to fail."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from histories import job

from fleetrel.scheduler import run

SCALE = 1000.0
FIRST_DAY = pd.Timestamp("2010-01-01")


@dataclass(frozen=True)
class UnevenFleet:
    """A unit's hazard is a Weibull's, times `site` at the coast, e^(`load` × its load), its depot's and its frailty.

    `kind` is "lives" (one for each unit), "positions" (each failure brings a new part) or "repairable".
    The scatters are standard deviations of logarithms between the populations.
    """

    kind: str = "lives"
    populations: int = 1
    units: int = 2000
    shape: float = 2.0
    service: float = 0.6  # the longest, in scales
    site: float = 1.0
    load: float = 0.0
    depots: float = 0.0  # the standard deviation of the ln effects of 20 depots
    frailty: float = 0.0
    scatter: float = 0.0  # of the scale; half of it of the shape
    site_scatter: float = 0.0
    horizon: float = 100.0
    seed: int = 0

    def draw(self):
        """The records, and for each running unit its `id`, its `hazard` over the horizon and its `chance`."""
        random, size = np.random.default_rng(self.seed), self.populations * self.units
        part = np.arange(size) // self.units
        shape, scale, site = (
            (usual * np.exp(scatter * random.normal(size=self.populations)))[part]
            for usual, scatter in (
                (self.shape, self.scatter / 2),
                (SCALE, self.scatter),
                (self.site, self.site_scatter),
            )
        )
        coastal, load, depot = (
            random.random(size) < 0.4,
            random.normal(size=size).round(3),
            random.integers(20, size=size),
        )
        multiplier = site**coastal * np.exp(self.load * load + self.depots * random.normal(size=20)[depot])
        if self.frailty:
            multiplier *= random.gamma(1 / self.frailty, self.frailty, size)
        served = np.round(SCALE * self.service * random.uniform(0.2, 1, size))
        unit, start, parts = np.arange(size), np.zeros(size), []
        while len(unit):
            age = start * (self.kind == "repairable")
            further = random.exponential(size=len(unit)) / np.maximum(multiplier[unit], 1e-100)
            ends = scale[unit] * ((age / scale[unit]) ** shape[unit] + further) ** (1 / shape[unit])
            end = np.minimum(start + np.maximum(ends - age, 0.01), served[unit]).round(2)
            failed = end < served[unit]
            parts.append(
                pd.DataFrame(
                    {
                        "id": unit,
                        "start": start,
                        "end": end,
                        "hours": (age + end - start).round(2),
                        "failed": failed * 1,
                    }
                )
            )
            unit, start = (each[failed & (self.kind != "lives")] for each in (unit, end))
        rows = pd.concat(parts, ignore_index=True)
        of = rows.id.to_numpy()
        rows = rows.assign(
            part=part[of],
            site=np.where(coastal[of], "coastal", "inland"),
            load=load[of],
            depot=depot[of],
            served=served[of],
        )
        before, after = (((rows.hours + more) / scale[of]) ** shape[of] for more in (0, self.horizon))
        truth = rows.assign(hazard=multiplier[of] * (after - before))[rows.failed == 0]
        return rows, truth.assign(chance=-np.expm1(-truth.hazard))

    def sections(self, rows, adjust, covariates=(), **more):
        """The job for these records, which it writes to a file."""
        rows[["id", "part", "hours", "failed", *covariates]].to_parquet("units.parquet")
        repeats = {"lives": {}, "positions": {"repeats": "separate"}, "repairable": {"recurrent": True}}[
            self.kind
        ]
        sections = {
            "data": {"path": "units.parquet", "by": "part", "id": "id", "time": "hours", "status": "failed"}
            | repeats,
            "forecast": {"horizon": self.horizon} | ({"adjust": adjust} if adjust else {}),
        }
        baselines = {
            name: value for name, value in (("site", "inland"), ("depot", "0")) if name in covariates
        }
        environment = (
            {"environment": {"covariates": list(covariates), "baseline": baselines}} if covariates else {}
        )
        return sections | environment | more

    def run(self, adjust, covariates=(), **more):
        """The tables, where `risks` also has each unit's true `hazard` and `chance`."""
        rows, truth = self.draw()
        tables = dict(run(job(**self.sections(rows, adjust, covariates, **more))))
        known = truth.set_index(truth.id.astype(str))[["hazard", "chance"]]
        return tables | {"risks": tables["risks"].join(known, on="id")}

    def dated(self, rows):
        """The sections of a job in which the same lives are work orders, with hours as days, up to one last day."""
        last = FIRST_DAY + pd.Timedelta(days=SCALE * self.service)
        installed = last - pd.to_timedelta(rows.served, "D")
        rows = rows.assign(
            installed=installed, date=(installed + pd.to_timedelta(rows.end, "D")).dt.round("s")
        )
        rows[rows.failed == 1][["id", "date"]].to_csv("orders.csv", index=False)
        rows.drop_duplicates("id")[["id", "part", "installed", "site", "load"]].to_csv(
            "assets.csv", index=False
        )
        repeats = {"recurrent": True} if self.kind == "repairable" else {"repeats": "renewals"}
        return {
            "data": {
                "path": "orders.csv",
                "by": "part",
                "id": "id",
                "date": "date",
                "status": "none",
                "as_of": str(last),
            }
            | repeats,
            "assets": {"path": "assets.csv", "id": "id", "installed": "installed"},
        }


def first_hundredth(risks):
    """The mean stated chance and the mean true chance of the 1% of the units that rank first."""
    first = risks[risks["rank"] <= len(risks) / 100]
    return first.probability.mean(), first.chance.mean()

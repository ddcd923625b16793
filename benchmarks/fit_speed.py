"""Fitting, beside the peers: time per fit on one core, and how near each comes to the maximum."""

import json
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import slow

from benchmarks.measuring import SHARED, call, made_up_fleet, timed, write_csv
from fleetrel.scheduler import fit
from fleetrel.shared.arrays import Floats
from fleetrel.shared.life.bounds import LikelihoodRegion
from fleetrel.shared.life.families import FAMILIES
from fleetrel.shared.life.fitting import maximum_likelihood
from fleetrel.shared.life.models import B10
from fleetrel.shared.life.records import Records
from fleetrel.shared.regression.design import design
from fleetrel.shared.regression.effects import cox_effects

POPULATIONS, UNITS, PER_BATCH = 10_000, 200, 1250
PEERS = {
    "relife": "ReLife",
    "surpyval": "SurPyval",
    "lifelines": "lifelines",
    "reliability": "reliability",
    "scipy": "SciPy",
}
Row = tuple[str, str, str, str]


@dataclass
class Peers:
    python: str
    folder: Path

    def run(self, *arguments: object) -> Any:
        return json.loads(call(self.python, Path(__file__).with_name("peer.py"), *arguments).splitlines()[-1])

    def fits(self, library: str, family: str, records: Records) -> Any:
        path = self.folder / "records.npz"
        np.savez(
            path,
            sizes=records.populations.sizes,
            lower=records.lower,
            upper=records.upper,
            entry=records.entry,
        )
        return self.run("fits", library, family, path)


def _ours(family: str, lower: Floats, upper: Floats, *, bounds: bool = False) -> Floats:
    """From raw arrays to parameters, in batches of the size that the scheduler sends."""
    found = []
    for rows in zip(*(np.split(each, POPULATIONS // PER_BATCH) for each in (lower, upper))):
        fitted = maximum_likelihood(FAMILIES[family], Records.of(np.full(PER_BATCH, UNITS), *rows))
        if bounds:
            region = LikelihoodRegion.around(fitted, fitted, 0.9)
            assert np.isfinite([region.parameter("shape"), region.parameter("scale"), region.life(B10)]).all()
        found.append(fitted.parameters)
    return np.concatenate(found, axis=1).T


def _agreement(family: str, ours: Floats, theirs: list[Any], records: Records) -> str:
    """How many answers agree to 0.1%. Of the others, none may have the higher likelihood."""
    differing = [
        place
        for place, p in enumerate(theirs)
        if isinstance(p, str) or not np.allclose(p, ours[place], rtol=1e-3)
    ]
    for place in (place for place in differing if not isinstance(theirs[place], str)):
        own = records.take(np.array([place]))
        assert slow.loglik(family, ours[place], own) >= slow.loglik(family, theirs[place], own) - 1e-9
    return f"{len(theirs) - len(differing):,} of {len(theirs):,}"


def fits(peers: Peers) -> Iterator[Row]:
    fleet = made_up_fleet(np.full(POPULATIONS, UNITS))
    age, failed = fleet["hours"], fleet["status"] == 1
    exact = age, np.where(failed, age, np.inf)
    inspected = np.where(failed, age // 100 * 100, age), np.where(failed, age // 100 * 100 + 100, np.inf)
    works = {
        "Weibull": ("weibull", exact),
        "Lognormal": ("lognormal", exact),
        "Gamma": ("gamma", exact),
        "Interval-censored Weibull": ("weibull", inspected),
    }
    for work, (family, (lower, upper)) in works.items():
        records = Records.of(np.full(POPULATIONS, UNITS), lower, upper)
        seconds, ours = timed(lambda: _ours(family, lower, upper), 5)  # noqa: B023
        each, rows = seconds / POPULATIONS, []
        for library, name in PEERS.items():
            sample = records.take(np.arange(2000 if library == "relife" else 200))
            theirs = peers.fits(library, family, sample)
            if sum(isinstance(p, str) for p in theirs["parameters"]) < sample.populations.count / 2:
                rows.append(
                    (
                        theirs["seconds"] / sample.populations.count,
                        name,
                        _agreement(family, ours, theirs["parameters"], sample),
                    )
                )
        if work == "Weibull" and shutil.which("Rscript"):
            path = write_csv(peers.folder / "r.csv", [fleet])
            theirs, *numbers = map(
                float, call("Rscript", Path(__file__).with_name("survreg.R"), path).split()
            )
            rows.append(
                (
                    theirs / POPULATIONS,
                    "R's `survreg.fit`",
                    _agreement(family, ours, list(np.reshape(numbers, (-1, 2))), records),
                )
            )
        for their_time, name, agreement in rows if work == "Weibull" else [min(rows)]:
            yield (
                f"{work} estimates, {each * 1e6:.1f} µs a fit",
                f"{name}, {their_time * 1e3:.2f} ms",
                f"{their_time / each:,.0f}×",
                agreement,
            )
        if work == "Weibull":
            each = timed(lambda: _ours("weibull", *exact, bounds=True))[0] / POPULATIONS
            yield (
                f"Weibull with profile bounds, {each * 1e6:.0f} µs a fit",
                "ReLife's estimates alone",
                f"{rows[0][0] / each:,.0f}×",
                "",
            )


def cox(peers: Peers) -> Iterator[Row]:
    path = SHARED / "data/insulator_strings.csv"
    if not path.exists():
        return

    def ours(data: pd.DataFrame) -> Floats:
        age, covariates = data.time.to_numpy(), data.iloc[:, 3:].to_numpy().T
        records = Records.of(
            np.array([len(data)]),
            age,
            np.where(data.event, age, np.inf),
            data.entry.to_numpy(),
            covariates=covariates,
        )
        return cox_effects(design(records, [(0, -1), (1, -1), (2, -1)], np.zeros(3)), list("abc"), 0.9)[1][
            "coefficient"
        ]

    data, theirs = pd.read_csv(path), peers.run("cox", path)
    seconds, found = timed(lambda: ours(data), 5)
    agreement = f"{np.isclose(found, theirs['parameters'], rtol=1e-3).sum()} of 3"
    yield (
        f"Cox, 12,000 rows, {seconds * 1e3:.0f} ms",
        f"lifelines, {theirs['seconds']:.2f} s",
        f"{theirs['seconds'] / seconds:,.0f}×",
        agreement,
    )
    # Jitter keeps the copies from merging into counts or tying.
    copies = [
        pd.concat([data] * times).assign(
            time=lambda rows: rows.time + np.random.default_rng(0).random(len(rows))
        )
        for times in (1, 10)
    ]
    small, large = (timed(lambda rows=rows: ours(rows), 5)[0] for rows in copies)
    yield (
        "Cox, ten times the rows, no ties",
        "itself",
        f"{large / small:.1f}× the time",
        "",
    )


def accuracy(peers: Peers) -> Iterator[list[str]]:
    """For each hard case and library: the largest relative error in shape or scale."""
    expected = pd.read_csv(SHARED / "expected/weibull_mle.csv").set_index("file")
    paths, populations = sorted(SHARED.glob("cases/*.csv")), []
    for path in paths:
        rows = pd.read_csv(path)
        rows = rows.loc[rows.index.repeat(rows["count"])]
        if "hours" in rows:
            rows = rows.assign(lower=rows.hours, upper=rows.hours.where(rows.status == "failed"))
        populations.append(
            np.array([rows.lower, rows.upper.fillna(np.inf), rows.get("entry", 0 * rows.lower)], dtype=float)
        )
    records = Records.of(
        np.array([each.shape[1] for each in populations]), *np.concatenate(populations, axis=1)
    )
    answers = [peers.fits(library, "weibull", records)["parameters"] for library in PEERS]
    for path, theirs in zip(paths, zip(*answers)):
        own, key = fit(path)["fits"].iloc[0], f"cases/{path.name}"
        cells = []
        for p in ([own["shape"], own["scale"]] if own.status == "ok" else f"`{own.status}`", *theirs):
            if isinstance(p, str) or key not in expected.index:
                cells.append(p if isinstance(p, str) else f"shape {p[0]:.3g}")
            else:
                cells.append(
                    f"{np.abs(np.array(p) / expected.loc[key, ['shape', 'scale']].to_numpy(float) - 1).max():.0e}"
                )
        yield [path.stem, *cells]

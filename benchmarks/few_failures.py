"""Whether the advice is sound where failures are few: pools, calibrated bounds, mixtures, and what they cost.

python -m benchmarks.few_failures [STUDY ...] [--peers PYTHON]
"""

import argparse
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import slow
from fleets import LongTailed, field_data, job, misses, stopped_tests
from support import records, suspended

from benchmarks.fit_speed import PEERS, Peers
from benchmarks.measuring import FLEETREL, call, machine, made_up_fleet, one_core, print_table, timed
from fleetrel.scheduler import fit, run
from fleetrel.shared.life.families import FAMILIES
from fleetrel.shared.life.fitting import maximum_likelihood
from fleetrel.shared.life.models import B10, FitOptions, Model

Rows = Iterator[list[str]]
SEEDS = range(3)


def _sides(shares: tuple[float, float]) -> str:
    return f"{shares[0]:.1%} / {shares[1]:.1%}"


def _run(folder: Path, settings: str, data: pd.DataFrame) -> dict[str, pd.DataFrame]:
    (folder / "job.toml").write_text(job(settings))
    return run(folder / "job.toml", data)


def advice(folder: Path) -> Rows:
    yield [
        "Fleet",
        "Each part learns from",
        "Regret",
        "Told to replace",
        "B10 bounds cover",
        "Spares suffice",
        "Forecast / actual",
    ]
    for kind in ("steady", "worn", "mixed"):
        for label, settings in (("itself", ""), ("a pool of 5", 'pool = "family"'), ("all", 'pool = "all"')):
            found = []
            for seed in SEEDS:
                fleet = LongTailed.of(kind, 4000, seed)
                tables, actual = _run(folder, settings, fleet.records), fleet.failures_within(2000)
                replacements, forecasts = tables["replacements"], tables["forecasts"]
                found.append(
                    [
                        fleet.regret(replacements),
                        replacements.optimal_age.notna().mean(),
                        1 - sum(misses(tables.get("pooled", tables["fits"]), "b10", fleet.b10)),
                        (actual <= forecasts.spares_cautious).mean(),
                        forecasts.expected_failures.sum() / actual.sum(),
                    ]
                )
            *shares, ratio = np.mean(found, axis=0)
            yield [kind, label, *(f"{share:.1%}" for share in shares), f"{ratio:.2f}"]


def outliers(folder: Path) -> Rows:
    yield ["Its shape / scale", "Fellows", "Flagged", "Within 10% of its own shape, scale and B10"]
    for shape, scale in ((0.7, 20_000), (2.2, 1000), (6, 3000), (5, 20_000)):
        for peers in (5, 15, 200):
            fleet, random = LongTailed.of("worn", 100 * peers, in_family=peers), np.random.default_rng(1)
            family = np.repeat(np.arange(100), 60)
            odd = pd.DataFrame({"family": family, "hours": scale * random.weibull(shape, 6000), "status": 1})
            data = pd.concat([odd.assign(part=[f"odd{each}" for each in family]), fleet.records])
            tables = fit(data, by="part", pool="family")
            own, pooled = (tables[name].head(100) for name in ("fits", "pooled"))
            kept = ((pooled[["shape", "scale", "b10"]] / own[["shape", "scale", "b10"]] - 1).abs() < 0.1).all(
                axis=1
            )
            yield [
                f"{shape} / {scale:,}",
                str(peers),
                f"{pooled.unlike_pool.mean():.0%}",
                f"{kept.mean():.0%}",
            ]


def age_bounds(folder: Path) -> Rows:
    yield ["Bounds", "Parts told to replace", "True best age below / above the bounds"]
    fleet = LongTailed.of("worn", 4000)
    for label, settings in (
        ("likelihood", ""),
        ("calibrated", 'bounds = "calibrated"'),
        ("pooled", 'pool = "all"'),
    ):
        rows = _run(folder, settings, fleet.records)["replacements"]
        yield [
            label,
            f"{rows.optimal_age.notna().sum():,}",
            _sides(misses(rows, "optimal_age", fleet.best_age())),
        ]


def calibration(folder: Path) -> Rows:
    yield ["Data", "Failures", "Units", "Weibull shape", "Weibull B10", "Lognormal sigma", "Lognormal B10"]
    truths = {"weibull": ("shape", np.array([2.0, 1000])), "lognormal": ("sigma", np.array([6.7, 0.6]))}
    designs = [
        ("stopped test", stopped_tests, *each) for each in ((3, 3), (3, 30), (5, 10), (10, 100), (50, 100))
    ]
    designs += [
        ("mixed ages", field_data, *each)
        for each in ((3, 30), (4, 12), (5, 20), (5, 60), (6, 200), (10, 50), (50, 200))
    ]
    for label, simulate, failures, units in designs:
        row = [label, str(failures), str(units)]
        for name, (slope, p) in truths.items():
            family = FAMILIES[name]
            data = simulate(family, p, failures, units, 6000)
            data = data.take(np.flatnonzero(data.failures >= 3))
            found = pd.DataFrame(Model(family, data, FitOptions(bounds="calibrated")).columns())
            row.append(_sides(misses(found, slope, p[family.parameters.index(slope)])))
            row.append(_sides(misses(found, "b10", family.age_at(p, B10))))
        yield row
    fleet = LongTailed.of("mixed", 12_000)
    hours, failed = fleet.rows.hours, fleet.rows.status == 1
    inspected = {
        "lower": hours.where(~failed, hours // 1000 * 1000),
        "upper": (hours // 1000 * 1000 + 1000).where(failed),
    }
    late = fleet.records.assign(entry=np.random.default_rng(1).uniform(0, 5000, len(hours))).query(
        "hours > entry"
    )
    for label, data in (
        ("long-tailed fleet", fleet.records),
        ("the same, inspected", pd.DataFrame({"part": fleet.rows.part, **inspected})),
        ("the same, entering late", late),
    ):
        tables = fit(data, by="part", bounds="calibrated")
        for failures, chosen in (
            ("3 or more", tables["rates"].failures >= 3),
            ("1 or 2", tables["rates"].failures < 3),
        ):
            found = tables["fits"][chosen]
            own = found.part.str[1:].astype(int)
            sides = (_sides(misses(found, name, getattr(fleet, name)[own])) for name in ("shape", "b10"))
            yield [label, failures, "8 to 2,000", *sides, "", ""]


def mixtures(folder: Path) -> Rows:
    yield [
        "Random mixtures",
        "With a proper maximum",
        "The slow search finds a higher one",
        "It finds only a lower one",
    ]
    random = np.random.default_rng(2)
    samples = [slow.random_mixture(random) for _ in range(1000)]
    found = maximum_likelihood(FAMILIES["mixture"], records(*(suspended(*each) for each in samples)))
    ours = np.where(found.ok, found.loglik, -np.inf)
    best = np.array([slow.highest_proper_mixture(*each, random) for each in samples])
    yield ["1,000", *(str(each.sum()) for each in (found.ok, best > ours + 1e-4, ours > best + 1e-4))]


def speed(folder: Path) -> Rows:
    yield ["10,000 populations", "Plain", "One pool", "Pools of 20", "Calibrated"]
    even = pd.DataFrame(made_up_fleet(np.full(10_000, 200)))
    long_tailed = LongTailed.of("mixed", 10_000, in_family=20).records
    settings = ("", 'pool = "all"', 'pool = "family"', 'bounds = "calibrated"')
    for label, data, decides in (
        ("long-tailed", long_tailed, False),
        ("the same, with forecasts and replacement ages", long_tailed, True),
        ("200 units each", even.assign(family=even.part // 20), False),
    ):
        data.to_csv(folder / "fleet.csv", index=False)
        turns = []
        for _ in range(3):
            turns.append([])
            for setting in settings:
                text = job(setting).replace("[fit]", 'path = "fleet.csv"\n[fit]')
                (folder / "job.toml").write_text(text if decides else text.partition("[forecast]")[0])
                store = tempfile.mkdtemp(dir=folder)
                turns[-1].append(
                    timed(partial(call, FLEETREL, "run", folder / "job.toml", "--store", store), 1)[0]
                )
        ratios = np.median(np.array(turns) / np.array(turns)[:, :1], axis=0)
        yield [label, f"{np.median(turns, axis=0)[0]:.1f} s", *(f"{ratio:.1f}×" for ratio in ratios[1:])]


def beside_peers(peers: Peers) -> Rows:
    yield ["Family", "A fit", "Beside", "Ratio", "With all bounds", "Answers agree"]
    random, count, sample = np.random.default_rng(3), 500, 40
    for name, p in (("defective", (1.3, 400, 0.25)), ("mixture", (1.2, 400, 0.3, 4, 3000))):
        lives, seen = slow.TwoKinds(*p).rvs((count, 300), random), random.uniform(200, 5000, (count, 300))
        data = records(*(suspended(np.minimum(*each), each[0] < each[1]) for each in zip(lives, seen)))
        with one_core():
            seconds, ours = timed(partial(maximum_likelihood, FAMILIES[name], data))
            bounded = timed(lambda: Model(FAMILIES[name], data, FitOptions()).columns())[0]  # noqa: B023
            answers = {
                library: peers.fits(library, name, data.take(np.arange(sample)))
                for library in ("reliability", "surpyval")
            }
        for library, theirs in answers.items():
            short = [
                ours.loglik[place] - slow.loglik(name, found, data.take(np.array([place])))
                for place, found in enumerate(theirs["parameters"])
                if not isinstance(found, str)
            ]
            assert min(short) > -1e-6
            each = theirs["seconds"] / sample
            ratios = (f"{each * count / own:,.0f}×" for own in (seconds, bounded))
            agreed = f"{sum(gap < 0.01 for gap in short)} of {sample}"
            yield [
                name,
                f"{seconds / count * 1e3:.2f} ms",
                f"{PEERS[library]}, {each * 1e3:,.0f} ms",
                *ratios,
                agreed,
            ]


def main() -> None:
    studies = {
        study.__name__: study for study in (advice, outliers, age_bounds, calibration, mixtures, speed)
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", help=f"some of {', '.join(studies)}; by default all")
    parser.add_argument("--peers", help="the Python of the peers' environment, to time them too")
    given = parser.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as scratch, np.errstate(all="ignore"):
        tables = [studies[name](Path(scratch)) for name in given.studies or studies]
        for rows in tables + ([beside_peers(Peers(given.peers, Path(scratch)))] if given.peers else []):
            print_table(next(rows), rows)


if __name__ == "__main__":
    main()

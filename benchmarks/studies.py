"""Whether the stated levels hold on simulated fleets: bounds, forecasts, alerts, risks and comparisons."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from fleets import InService

from benchmarks.measuring import print_table
from fleetrel.scheduler import run
from fleetrel.shared.arrays import Bools, Floats, Ints
from fleetrel.shared.life.families import WEIBULL
from fleetrel.shared.life.fdr import q_values
from fleetrel.shared.life.logrank import log_rank
from fleetrel.shared.life.models import B10, FitOptions, Model
from fleetrel.shared.life.records import Records
from fleetrel.shared.maintenance.change_detection import discoveries
from fleetrel.worker.messages.codec import Message, encode
from fleetrel.worker.messages.fleet import FleetTask, TableRows
from fleetrel.worker.messages.records import SentRecords
from fleetrel.worker.tasks.changes import ChangesRequest
from fleetrel.worker.tasks.compute import analyse_batch
from fleetrel.worker.tasks.forecasts import ForecastRequest

POPULATIONS = 20_000


def coverage() -> Iterator[list[str]]:
    """Tests that stop at the r-th failure, with none or nine tenths of the units still running."""
    random, truth = np.random.default_rng(0), {"shape": 2.0, "scale": 1000.0, "b10": 1000 * B10**0.5}
    for suspended in (0, 9):
        for failures in (3, 5, 10, 50):
            life = np.sort(1000 * random.weibull(2, (POPULATIONS, failures * (1 + suspended))), axis=1)
            age = np.minimum(life, life[:, failures - 1, None])
            records = Records.of(
                np.full(POPULATIONS, life.shape[1]), age.ravel(), np.where(life == age, age, np.inf).ravel()
            ).merged()
            row = [str(failures), "90%" if suspended else "none"]
            for bounds in ("likelihood", "fisher"):
                found = Model(WEIBULL, records, FitOptions(bounds=bounds)).columns()
                row += [
                    f"{((found[f'{name}_lower'] < value) & (value < found[f'{name}_upper'])).mean():.1%}"
                    for name, value in truth.items()
                ]
            yield row


def _analyse(sizes: Ints, age: Floats, failed: Bools, request: Message) -> dict[str, TableRows]:
    """The worker's own task, on one batch."""
    task = FleetTask(SentRecords("lives", sizes, age, failed=failed), FitOptions(), (encode(request),))
    with np.errstate(all="ignore"):
        return analyse_batch(task).tables


def _fleet(random: np.random.Generator, sizes: Floats) -> tuple[Floats, Floats]:
    """Each unit's life, and its age on the first night."""
    units = InService.of(random, sizes)
    return units.life, units.age


def back_test() -> Iterator[list[str]]:
    """Fleets are cut at a date, and the forecast for the next 400 hours is set against what then happened."""
    random = np.random.default_rng(1)
    for units in (30, 100, 300, 3000):
        sizes = np.full(4000, units)
        life, age = _fleet(random, sizes)
        rows = _analyse(sizes, np.minimum(life, age), life < age, ForecastRequest(400, 0.95))["forecasts"]
        found = rows.columns
        actual = ((life >= age) & (life < age + 400)).reshape(-1, units).sum(axis=1)[rows.population_index]
        inside = (found["expected_failures_lower"] <= actual) & (actual <= found["expected_failures_upper"])
        shares = [inside, actual <= found["spares"], actual <= found["spares_cautious"]]
        yield [
            f"{units:,}",
            f"{np.median((life < age).reshape(-1, units).sum(axis=1)):.0f}",
            *(f"{each.mean():.1%}" for each in shares),
        ]


def false_alerts() -> Iterator[list[str]]:
    """Unchanged, ageing fleets of 2,000 populations with 10 to 300 units, on 10 consecutive runs each."""
    random = np.random.default_rng(2)
    for gap in (10, 100):
        alarms = []
        for _ in range(30):
            sizes = random.choice([10, 50, 300], 2000)
            (life, start), previous = _fleet(random, sizes), None
            for age in (start + gap * night for night in range(11)):
                found = _analyse(sizes, np.minimum(life, age), life < age, ChangesRequest(previous))
                alarms += [discoveries(found["changes"].columns["p_value"]).any()] if previous else []
                previous = found["baselines"]
        yield [f"{gap} hours", f"{sum(alarms)} of {len(alarms)} ({np.mean(alarms):.1%})"]


def unit_risks(job: Path) -> Iterator[list[str]]:
    """The running units of the same fleets: their stated chances against the true ones, and against what happened."""
    random = np.random.default_rng(3)
    for units, count in ((30, 4000), (100, 4000), (300, 4000), (3000, 400)):
        fleet = InService.of(random, np.full(count, units))
        rows, true = fleet.records, fleet.chances(400)
        for words, pool in (("itself", "[]"), ("all", "'all'")):
            job.write_text(
                f"data = {{ path = 'rows', by = 'part' }}\nfit.pool = {pool}\nforecast.horizon = 400"
            )
            tables = run(job, rows)
            risks, unit = tables["risks"], tables["risks"].id.astype(int).to_numpy()
            top = (risks["rank"] <= len(risks) / 100).to_numpy(bool)
            outside = true[unit] < risks.probability_lower, true[unit] > risks.probability_upper
            yield [
                f"{units:,}",
                f"{tables['rates'].failures.median():.0f}",
                words,
                " / ".join(f"{each.mean():.1%}" for each in outside),
                f"{risks.probability[top].mean():.1%}",
                f"{(fleet.life < fleet.age + 400)[unit[top]].mean():.1%}",
            ]


@np.errstate(all="ignore")
def false_differences() -> Iterator[list[str]]:
    """Fleets of 1,000 sets of three populations that fail alike, so that any discovery is false."""
    random = np.random.default_rng(4)
    for words, units in (("200 each", [200]), ("10 each", [10]), ("3, 10, 50 or 300", [3, 10, 50, 300])):
        alarms = []
        for _ in range(200):
            sizes = random.choice(units, 3000)
            life, age = _fleet(random, sizes.reshape(-1, 3).sum(axis=1))
            records = Records.of(sizes, np.minimum(life, age), np.where(life < age, life, np.inf)).merged()
            found = log_rank(records, 3, 0.9)[0]
            alarms.append([(q_values(found[name]) <= 0.05).any() for name in ("p_value", "p_value_cautious")])
        yield [words, *(f"{share:.1%}" for share in np.mean(alarms, axis=0))]


def main() -> None:
    measures = [f"{kind}: {name}" for kind in ("Likelihood", "Fisher") for name in ("shape", "scale", "B10")]
    print_table(["Failures", "Suspended", *measures], coverage())
    print_table(
        [
            "Units",
            "Median failures so far",
            "Inside the 90% bounds",
            "Covered by `spares` (95%)",
            "By `spares_cautious`",
        ],
        back_test(),
    )
    print_table(["Service between runs", "Runs with a change alert"], false_alerts())
    ranked = "Top 1%: stated chance", "Top 1%: failed"
    with tempfile.TemporaryDirectory() as folder:
        header = ["Units", "Median failures", "Learns from", "True chance below / above the bounds", *ranked]
        print_table(header, unit_risks(Path(folder, "job.toml")))
    print_table(["Units in a population", "By `p_value`", "By `q_value`"], false_differences())


if __name__ == "__main__":
    main()

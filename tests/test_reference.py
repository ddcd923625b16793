"""Right answers from ../shared/reference.md and ../shared/expected, reached as a user would reach them."""

import numpy as np
import pandas as pd
import pytest
from support import assert_same_tables, cli, close, write

from fleetrel.scheduler import fit, load, run, sweep
from fleetrel.shared.life.families import WEIBULL

pytestmark = pytest.mark.slow
TITAN = {"by": ["batch", "cage"], "time": "years", "status": "dead"}


def one(tables, name="fits"):
    assert len(tables[name]) == 1
    return tables[name].iloc[0]


def at(table, column, ages):
    return list(table.set_index("age")[column].asof(ages))


@pytest.mark.parametrize("expected", ["weibull_mle", "other_mle"])
def test_maximum_likelihood(shared, expected):
    table = pd.read_csv(shared / "expected" / f"{expected}.csv")
    for file, rows in table.groupby("file"):
        dist = list(rows.get("distribution", ["weibull"]))
        fits = fit(shared / file, dist=dist, **(TITAN if "titan" in file else {}))["fits"].set_index(
            ["population", "distribution"]
        )
        for row in rows.to_dict("records"):
            found = fits.loc[row.pop("population"), row.pop("distribution", "weibull")]
            for name, value in pd.Series(row).drop("file").dropna().items():
                assert found[name] == close(value, 1e-4 if name.endswith(("lower", "upper")) else 1e-5), (
                    file,
                    name,
                )


def test_titan_locally_and_on_a_worker(shared, testbed):
    testbed.start_worker(2)
    command = (
        "fit",
        shared / "data/titan_gpus.csv",
        "--by",
        "batch",
        "--by",
        "cage",
        "--time",
        "years",
        "--status",
        "dead",
    )
    cli(*command)
    cli(*command, "--broker", testbed.url, "--store", "remote", "--batch-size", 5000)
    assert list(load()["fits"].population) == ["new/0", "new/1", "new/2", "old/0", "old/1", "old/2"]
    assert_same_tables(load(), load("remote"))


def test_rates(shared):
    def rates(data, **options):
        return list(fit(data, **options)["rates"].iloc[0][["rate", "rate_lower", "rate_upper"]])

    assert rates(pd.DataFrame({"exposure": [10_000], "failures": [5]})) == close(
        [5e-4, 1.97014957e-4, 1.05130349e-3], 1e-8
    )
    assert rates(shared / "cases/no_failures.csv") == close([0, 0, 2.30258509e-4], 1e-8)
    assert rates(shared / "data/generator_fans.csv") == close(
        [3.48391592e-5, 2.01028118e-5, 5.64468974e-5], 1e-8
    )
    assert rates(shared / "data/circuit_breakers.csv")[0] == close(4.63636364e-3, 1e-8)
    drives = fit(shared / "data/drive_models.csv", by="model", exposure="drive_days", failures="failed")[
        "rates"
    ]
    first = drives.set_index("model").loc["wdc wuh721816ale6l4"]
    assert list(first[["rate", "rate_lower", "rate_upper"]]) == close(
        [8.78043086e-6, 7.40099241e-6, 1.03507796e-5], 1e-8
    )
    assert first.unit == "days"


def test_fits_without_a_maximum(shared):
    assert one(fit(shared / "cases/only_failure_is_oldest.csv")).status == "no_maximum"
    assert one(fit(shared / "cases/no_failures.csv")).status == "no_failures"
    for method in ("mle", "rry"):
        held = one(fit(shared / "cases/no_failures.csv", shape=2, method=method))
        assert held.scale_lower == close(3295.0511) and np.isnan(held["scale"])
    assert one(fit(shared / "data/generator_fans.csv", shape=2))["scale"] == close(13694.136)


@pytest.mark.parametrize(
    ("file", "ranks", "method", "expected"),
    [
        ("component_a", "median", "rry", [1.64526864, 2173.05315]),
        ("component_a", "median", "rrx", [1.66717871, 2163.62314]),
        ("component_a", "mean", "rry", [1.53312168, 2196.15095, 1654.4398, 2707.9314]),
        ("component_a", "mean", "rrx", [1.54925506, 2188.35488]),
        ("component_a_field", "mean", "rry", [1.46232881, 1293.86403]),
        ("component_b", "mean", "rry", [2.30016157, 2856.41256, 2600.1653, 3086.1768]),
        ("generator_fans", "median", "rry", [1.19187741, 18623.8025]),
        ("generator_fans", "median", "rrx", [1.25115080, 16868.0296]),
    ],
)
def test_rank_regression(shared, file, ranks, method, expected):
    row = one(
        fit(
            shared / f"data/{file}.csv",
            method=method,
            ranks=ranks,
            intervals="midpoint",
            bounds="fixed-shape",
        )
    )
    assert list(row[["shape", "scale", "scale_lower", "scale_upper"]])[: len(expected)] == close(
        expected, 1e-6
    )
    assert 0.9 < row.r_squared < 1


def test_other_fits(shared):
    assert list(one(fit(shared / "data/component_a.csv", dist="normal"))[["mu", "sigma"]]) == close(
        [1916.65, 1111.38312]
    )
    two, three = fit(shared / "data/component_b.csv", dist=["weibull", "weibull3"], intervals="midpoint")[
        "fits"
    ].iloc
    assert list(two[["shape", "scale"]]) == close([2.42615094, 2850.68950])
    assert list(three[["shape", "scale", "location"]]) == close([2.10925, 2538.28, 274.22], 1e-4)
    assert three.loglik == close(-596.842813, 1e-8)
    fisher = one(fit(shared / "data/generator_fans.csv", bounds="fisher"))
    assert list(fisher[["shape_lower", "shape_upper", "scale_lower", "scale_upper"]]) == close(
        [0.697629, 1.605878, 12220.67, 56586.43], 1e-4
    )
    hazard = WEIBULL.cumulative_hazard(np.array([4.2525, 693332.6228]), np.array([150e3, 300e3, 600e3]))
    assert list(np.exp(-hazard).round(4)) == [0.9985, 0.9720, 0.5823]


def test_without_a_model(shared):
    fans = fit(shared / "data/generator_fans.csv")["points"]
    assert at(fans, "reliability", [2100, 4600, 8750]) == close([0.890622, 0.827234, 0.707038])
    assert at(fans, "reliability_lower", [2100, 4600, 8750]) == close([0.805272, 0.723441, 0.512042])
    assert at(fans, "reliability_upper", [2100, 4600, 8750]) == close([0.939925, 0.894831, 0.835647])
    breakers = fit(shared / "data/circuit_breakers.csv")["points"]
    assert at(breakers, "reliability", [30, 45, 60]) == close([0.962205, 0.883759, 0.722357])
    wheels = fit(shared / "data/turbine_wheels.csv")["points"]
    assert [1 - each for each in at(wheels, "reliability", [14, 30, 42])] == close(
        [0.069767, 0.222222, 0.581081]
    )
    seats = fit(shared / "data/valve_seats.csv", recurrent=True)
    assert list(seats["mcf"].set_index("age").mcf.asof([200, 400, 600])) == close(
        [0.268293, 0.658537, 1.014264]
    )
    assert list(one(seats, "growth")[["shape", "scale"]]) == close([1.399579, 553.6430])


def environment(data, settings):
    tables = run(write("job.toml", f"[environment]\n{settings}"), data)
    return tables["effects"].set_index("model"), tables["predictions"].set_index("model")


def components(shared):
    """The three component files as one table of intervals."""
    lab, field, other = (pd.read_csv(shared / f"data/component_{name}.csv") for name in ("a", "a_field", "b"))
    exact = [
        pd.DataFrame({"part": "a", "site": site, "lower": rows.hours, "upper": rows.hours, "count": 1})
        for site, rows in (("lab", lab), ("field", field))
    ]
    return pd.concat([*exact, other.assign(part="b", site="lab")])


def test_environment(shared):
    effects, _ = environment(
        components(shared).query("part == 'a'"), 'covariates = ["site"]\nbaseline = {site = "lab"}'
    )
    assert list(effects.loc["cox", ["term", "coefficient", "std_error"]]) == [
        "site=field",
        close(0.9249075),
        close(0.3545967),
    ]

    old = pd.read_csv(shared / "data/titan_gpus.csv").query("batch == 'old'")
    effects, predictions = environment(old, 'covariates = ["cage"]\nbaseline = {cage = 0}')
    assert list(effects.loc["cox"].coefficient) == close([1.1132166, 2.2850098])
    assert list(effects.loc["cox"].std_error) == close([0.0388950, 0.0418185])
    assert list(np.log(effects.loc["weibull"].hazard_ratio)) == close([1.1914716, 2.5222750])
    assert list(predictions.loc["weibull", ["shape", "scale"]]) == close([3.6676383, 8.4526234])

    effects, _ = environment(
        pd.read_csv(shared / "data/insulator_strings.csv"), 'covariates = ["pHCl", "pH2SO4", "HNO3"]'
    )
    assert list(effects.loc["cox"].coefficient) == close([4.4064878, -2.9853283, 3.8742887])
    assert list(effects.loc["cox"].std_error) == close([0.1219880, 0.3573037, 0.4447780])

    settings = 'covariates = ["temp"]\ntransform = {temp = "arrhenius"}\nuse = {temp = 130}'
    effects, predictions = environment(pd.read_csv(shared / "data/motor_insulation.csv"), settings)
    assert list(effects.coefficient[["weibull", "lognormal"]]) == close([0.8379391, 0.8552581])
    assert [predictions["shape"].weibull, predictions.sigma.lognormal] == close([3.0727225, 0.5967875])
    assert list(predictions["median"]) == close([42086.05, 47135.13])
    assert predictions.extrapolation.all()


def test_transfer(shared):
    job = '[data]\nby = ["part", "site"]\n[[transfers]]\nfrom = "a/lab"\nto = "a/field"\napply = ["b/lab"]'
    row = one(run(write("job.toml", job), components(shared)), "predictions")
    assert list(row[["shape_change", "log_factor", "shape", "scale"]]) == close(
        [-0.0714942, 1.4303655, 2.357453, 1952.933]
    )
    assert row.population == "b/lab" and row.extrapolation and "extrapolation" in row.reason
    assert row.b10_lower < row.b10 < row.b10_upper


def test_decisions(shared):
    breakers = run(
        write("job.toml", "[replacement]\nplanned_cost = 1\nfailure_cost = 5"),
        pd.read_csv(shared / "data/circuit_breakers.csv"),
    )
    assert list(
        one(breakers, "replacements")[["optimal_age", "cost_rate", "run_to_failure_cost_rate"]]
    ) == close([42.8503, 0.0322057, 0.0682494])
    fans = pd.read_csv(shared / "data/generator_fans.csv")
    row = one(run(write("job.toml", "[forecast]\nhorizon = 2000"), fans), "forecasts")
    assert [row.running, row.expected_failures, row.spares] == [58, close(4.114692), 8]
    for level, spares in ((0.948557, 7), (0.948559, 8)):  # P(at most 7) is 0.948558.
        assert (
            one(
                run(write("job.toml", f"[forecast]\nhorizon = 2000\nservice_level = {level}"), fans),
                "forecasts",
            ).spares
            == spares
        )


def test_a_fan_at_risk(shared):
    fans = pd.read_csv(shared / "data/generator_fans.csv").rename_axis("serial").reset_index()
    risks = run(write("job.toml", "[forecast]\nhorizon = 2000"), fans)["risks"]
    fan = risks[risks.age == 11_500].iloc[0]
    assert [fan.probability, fan.remaining_median, fan.remaining_b10] == close(
        [0.0741760, 17517.44, 2729.639]
    )
    assert [len(risks), risks.probability.sum()] == [58, close(4.114692)]


def test_titan_cages_compared(shared):
    path = shared / "data/titan_gpus.csv"
    new, old = fit(path, by=["batch", "cage"], time="years", status="dead", compare="cage")[
        "comparisons"
    ].itertuples()
    assert [new.group, new.chi_square, new.p_value, new.q_value] == [
        "new",
        close(2.258276),
        close(0.323312),
        close(0.323312),
    ]
    assert [old.group, old.chi_square, old.worst] == ["old", close(3626.5647, 1e-7), "2"]


@pytest.mark.parametrize("celery", [False, True])
def test_scenarios(shared, testbed, celery):
    broker = testbed.url if celery and testbed.start_worker(2) else None
    for model, rows in pd.read_csv(shared / "expected/scenarios.csv").groupby("model"):
        found = sweep(shared / f"models/{model}.toml", broker=broker)["scenarios"]
        intervals = found.filter(like="interval_").to_dict("records")
        found.index = [
            " ".join(f"{name.removeprefix('interval_')}={steps}" for name, steps in row.items())
            for row in intervals
        ]
        expected = rows.set_index("intervals").drop(columns="model")
        assert len(found) == len(expected)
        np.testing.assert_allclose(
            found.loc[expected.index, expected.columns].astype(float), expected, rtol=1e-9
        )
        if model == "two_latent_sweep":
            assert list(found.index[found.best]) == ["a=200 b=450"]


def test_layouts_with_covariates(shared):
    job = write("job.toml", '[environment]\ncovariates = ["load", "dropped"]\n')
    cox = run(job, pd.read_csv(shared / "layouts/separating_flag.csv"))["effects"].query("model == 'cox'")
    assert list(cox.status) == ["ok", "no_maximum"] and cox.coefficient.iloc[0] == close(0.0814358)
    motors = pd.read_csv(shared / "data/motor_insulation.csv")
    (name,) = motors.filter(like="temp")
    kelvin = motors.drop(columns=name).assign(kelvin=motors[name] + 273.15)
    job = write("job.toml", '[environment]\ncovariates = "kelvin"\ntransform.kelvin = "arrhenius"\n')
    assert run(job, kelvin)["effects"].query("model == 'weibull'").coefficient.item() == close(0.8379391)


def test_a_bad_batch(shared):
    data, text = pd.read_csv(shared / "thin/bad_batch.csv"), "[forecast]\nhorizon = 1000\n[fit]\ndist = {}"
    plain, tables = (
        run(write("job.toml", text.format(dist)), data)
        for dist in (["weibull"], ["weibull", "defective", "mixture"])
    )
    best = tables["fits"].query("best").iloc[0]
    assert best.distribution == one(plain).hint == "defective"
    assert list(best[["fraction", "shape", "scale", "loglik"]]) == close(
        [0.0438849, 1.407238, 303.5707, -1238.27363]
    )
    assert one(tables, "forecasts").expected_failures == close(14.6306)
    assert one(plain, "forecasts").expected_failures == close(59.19, 1e-4)


def test_two_kinds(shared):
    path = shared / "thin/two_kinds.csv"
    best = fit(path, dist=["weibull", "defective", "mixture"])["fits"].query("best").iloc[0]
    assert best.distribution == one(fit(path)).hint == "mixture"
    assert list(best[["fraction", "shape", "scale", "shape_2", "scale_2", "loglik"]]) == close(
        [0.258502, 1.130281, 439.2329, 4.802614, 3003.019, -2215.05568]
    )

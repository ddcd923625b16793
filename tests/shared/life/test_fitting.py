"""Maximum likelihood and its bounds, against SciPy's distributions, mpmath and plain optimisers."""

from functools import cache

import mpmath
import numpy as np
import pytest
import slow
from models import TRUTH
from scipy import integrate, optimize, stats
from support import close, records, suspended

from fleetrel.shared.life.families import FAMILIES
from fleetrel.shared.life.families.incomplete_gamma import tail_ratio
from fleetrel.shared.life.fitting import STATUS, maximum_likelihood
from fleetrel.shared.life.likelihood import Likelihood
from fleetrel.shared.life.models import B10, FitOptions, Model, Ranking

CENSORING = ("none", "right", "left", "interval", "late entry", "mixed")


def sample(name, censoring, size, seed=1):
    random = np.random.default_rng(seed)
    life = slow.DISTRIBUTIONS[name](*TRUTH[name]).rvs(size, random_state=random)
    kind = random.choice(CENSORING[:5], size) if censoring == "mixed" else np.full(size, censoring)
    look, phase = random.uniform(200, 2000, size), random.uniform(0, 150, size)
    before = np.floor((life - phase) / 150) * 150 + phase
    right, left, interval = (
        (kind == "right") & (life > look),
        (kind == "left") & (life < look / 2),
        kind == "interval",
    )
    lower = np.select([right, left, interval], [look, 0, np.maximum(before, 0)], life)
    upper = np.select([right, left, interval], [np.inf, look / 2, before + 150], life)
    lower[life > 1e200], upper[life > 1e200] = (
        2 * look[life > 1e200],
        np.inf,
    )  # the sound units beside a bad batch
    entry = np.where(kind == "late entry", np.maximum(look / 2 - 300, 0), 0)
    return records(tuple(each[life > entry] for each in (lower, upper, entry)))


@pytest.mark.parametrize("censoring", CENSORING)
@pytest.mark.parametrize("name", FAMILIES)
def test_each_family_recovers_known_parameters(name, censoring):
    data = sample(name, censoring, 4000)
    model = Model(FAMILIES[name], data, FitOptions(confidence=0.9999))
    columns = model.parameter_columns()
    assert columns["status"][0] == "ok"
    assert model.fit.loglik[0] == close(slow.loglik(name, model.fit.parameters[:, 0], data), 1e-10)
    for parameter, truth in list(zip(FAMILIES[name].parameters, TRUTH[name]))[name == "exponential" :]:
        assert columns[f"{parameter}_lower"][0] < truth < columns[f"{parameter}_upper"][0]
        assert columns[parameter][0] == close(truth, 0.4 if "early" in parameter else 0.15)


@pytest.mark.parametrize("name", FAMILIES)
def test_derivatives_match_differences(name):
    likelihood = Likelihood(FAMILIES[name], sample(name, "mixed", 200))
    theta, only = FAMILIES[name].starts(likelihood.initial())[0], np.arange(1)
    with np.errstate(all="ignore"):
        jet = likelihood(theta, only)
        for axis, step in enumerate(1e-6 * np.eye(len(theta))[:, :, None]):
            up, down = likelihood(theta + step, only), likelihood(theta - step, only)
            np.testing.assert_allclose(
                (up.value - down.value) / 2e-6, jet.gradient[axis], rtol=1e-6, atol=1e-5
            )
            np.testing.assert_allclose(
                (up.gradient - down.gradient) / 2e-6, jet.hessian[axis], rtol=1e-6, atol=1e-5
            )


@pytest.mark.parametrize("name", FAMILIES)
def test_distributions_match_scipy(name):
    family, p, known = (
        FAMILIES[name],
        np.array(TRUTH[name], dtype=float)[:, None],
        slow.DISTRIBUTIONS[name](*TRUTH[name]),
    )
    ages = np.array([350.0, 900, 1200 if name == "defective" else 2500])
    np.testing.assert_allclose(family.cumulative_hazard(p, ages), -known.logsf(ages), rtol=1e-10)
    np.testing.assert_allclose(
        family.hazard(p, ages), np.exp(known.logpdf(ages) - known.logsf(ages)), rtol=1e-10
    )
    np.testing.assert_allclose(family.age_at(p, -known.logsf(ages)), ages, rtol=1e-10)
    for age in (900, 5000 if family.endless else np.inf):
        area = integrate.quad(
            lambda t: np.exp(known.logsf(t)), 0, min(age, 1e5), points=[300, 800], epsrel=1e-11, limit=200
        )[0]
        with np.errstate(all="ignore"):
            assert family.service(p, age)[0] == close(area, 1e-8)


@pytest.mark.parametrize("k", [1e-3, 0.4, 3, 7, 40, 3e3, 1e6])
@pytest.mark.slow
def test_gamma_tails_match_mpmath(k):
    y = np.array([k / 50, max(k - 2 * k**0.5, k / 3), k, k + 2.9, k + 3.1 + k**0.5, 4 * k + 700])
    upper, found = tail_ratio(np.full(len(y), k), y)
    with mpmath.workdps(30):
        for place, (side, x) in enumerate(zip(upper, y)):
            # The ratio is the integral of exp(k·s − y·(e^s − 1)), and its derivatives in k are moments of s.
            width = 1 / (abs(k - x) + x**0.5) if side or k > 1 else 1 / k
            edges = [
                min(width * each, 12) if side else -width * each
                for each in (0, 1e-3, 0.01, 0.1, 1, 3, 10, 30, 200)
            ]
            integrand = cache(lambda s, x=x: mpmath.exp(k * s - x * mpmath.expm1(s)))
            m0, m1, m2 = (mpmath.quad(lambda s, n=n, f=integrand: s**n * f(s), edges) for n in range(3))
            expected = [float(mpmath.log(abs(m0))), float(m1 / m0), float(m2 / m0 - (m1 / m0) ** 2)]
            np.testing.assert_allclose(found[:, place], expected, rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize(
    "name", ["weibull", "lognormal", "normal", "gamma", "weibull3", "bathtub", "defective", "mixture"]
)
@pytest.mark.slow
def test_bounds_lie_where_the_profile_has_fallen(name):
    """With the reliability at an age held at a bound, the best that remains is χ²/2 below the maximum."""
    data = sample(name, "mixed", 25 if len(TRUTH[name]) == 2 else 400)
    model = Model(FAMILIES[name], data, FitOptions())
    estimate = model.fit.parameters[:, 0]
    held = [(age[0], 0.9) for age in model.region.life(B10)] + [
        (900, each[0]) for each in model.region.reliability(np.array([900.0]))
    ]
    for age, reliability in held:

        def excess(steps, age=age, reliability=reliability):
            return np.log(
                slow.DISTRIBUTIONS[name](*estimate * np.exp(steps)).logsf(age) / np.log(reliability)
            )

        def loss(steps):
            return min(-slow.loglik(name, estimate * np.exp(steps), data), 1e6) / 100

        with np.errstate(all="ignore"):
            best = optimize.minimize(
                loss,
                0 * estimate,
                method="SLSQP",
                constraints={"type": "eq", "fun": excess},
                options={"ftol": 1e-13},
            )
        assert model.fit.loglik[0] + 100 * best.fun == close(stats.chi2.ppf(0.9, 1) / 2, 1e-4)


@pytest.mark.parametrize(
    ("population", "status"),
    [
        (suspended([5, 9], [False, False]), "no_failures"),
        (suspended([9], [True]), "no_maximum"),
        (suspended([9, 9, 4], [True, True, False]), "no_maximum"),
        (([1, 2], [3, 4]), "no_maximum"),  # Both may have failed at 2.5.
        (([0, 0, 5, 9], [1, 2, np.inf, np.inf]), "no_maximum"),  # Only the young have failed: shape 0.
        (([10, 11, 1e4], [10, 11, np.inf], 9.9), "no_maximum"),  # The hazard falls faster than 1 / age.
        (suspended([9, 10], [True, False]), "ok"),
    ],
)
def test_whether_a_maximum_exists(population, status):
    fit = maximum_likelihood(FAMILIES["weibull"], records(population, suspended([3, 5, 8], True)))
    assert list(STATUS[fit.outcome]) == [status, "ok"]
    assert np.isfinite(fit.parameters[:, 0]).all() == (status == "ok")


def test_three_parameter_weibull_never_reports_its_edge():
    life = 500 + 1000 * np.random.default_rng(0).weibull(0.7, 200)
    assert (
        STATUS[maximum_likelihood(FAMILIES["weibull3"], records(suspended(life, True))).outcome[0]]
        == "no_maximum"
    )


@pytest.fixture(scope="module")
def awkward():
    random = np.random.default_rng(4)
    return records(*(slow.awkward_population(random) for _ in range(10_000)))


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.slow
def test_awkward_populations(name, awkward):
    """All must fit without a crash, and an optimiser tries to beat a sample. benchmarks/awkward.py tries 10,000."""
    size = {"gamma": 2500, "weibull3": 2500, "bathtub": 2500, "defective": 1500, "mixture": 600}.get(
        name, 10_000
    )
    data, random = awkward.take(np.arange(size)), np.random.default_rng(5)
    fit = maximum_likelihood(FAMILIES[name], data)
    assert np.isfinite(fit.parameters[:, fit.ok]).all()
    assert fit.ok.sum() > (size / 2 if len(TRUTH[name]) == 2 else 20)
    for place in random.choice(np.flatnonzero(fit.ok), 50):
        best = slow.best_loglik(name, fit.parameters[:, place], data.take(np.array([place])), random)
        assert best <= fit.loglik[place] + 1e-6, place


@pytest.mark.slow
def test_ranking_picks_the_true_family_and_goes_on_past_failures():
    names = ["weibull", "lognormal", "normal", "bathtub"]
    data = [sample(name, "right", 3000, seed=2) for name in names]
    ranking = Ranking(
        records(*((each.lower, each.upper) for each in data), suspended([4, 7], False)),
        FitOptions(dist=[*names, "gamma"]),
    )
    segment_ids, fits = ranking.fits()
    assert dict(zip(segment_ids[fits["best"]], fits["distribution"][fits["best"]])) == dict(enumerate(names))
    assert set(fits["status"][segment_ids == 4]) == {"no_failures"}
    assert fits["aicc"][0] == close(4 - 2 * fits["loglik"][0] + 12 / (3000 - 3), 1e-12)


def test_pattern_goes_by_the_bounds():
    random = np.random.default_rng(3)
    lives = [random.weibull(0.5, 100), random.weibull(3, 100), [1.0, 2.0, 4.5]]
    model = Model(FAMILIES["weibull"], records(*(suspended(life, True) for life in lives)), FitOptions())
    assert model.fit.parameters[0, 2] > 1.5
    assert list(model.pattern) == ["infant mortality", "wear-out", "random"]


@pytest.mark.parametrize("censoring", ["right", "interval", "late entry", "mixed"])
@pytest.mark.slow
def test_goodness_of_fit_holds_its_level_and_finds_mixtures(censoring):
    good = [sample("weibull", censoring, 150, seed) for seed in range(300)]
    mixed = [
        np.concatenate([getattr(good[0], end) / 12, getattr(good[1], end)])
        for end in ("lower", "upper", "entry")
    ]
    columns = Model(
        FAMILIES["weibull"],
        records(*((each.lower, each.upper, each.entry) for each in good), mixed),
        FitOptions(),
    ).columns()
    assert (columns["fit_p_value"][:-1] < 0.05).mean() <= 0.05
    assert columns["poor_fit"][-1] and columns["poor_fit"].sum() <= 2

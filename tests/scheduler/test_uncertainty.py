"""Uncertain inputs, carried through to a safety model's verdict."""

import numpy as np
import pytest
from models import VALVE
from scipy import optimize, stats
from support import assert_same_tables, cli, close, swept, write

from fleetrel.scheduler import InputError, sweep
from fleetrel.scheduler.analyses.safety import sampling
from fleetrel.scheduler.analyses.safety.wording import chance

GAMMA = "{ gamma = { shape = 1.5, rate = 1e6 } }"
TWO = """
    step_hours = 10
    life_steps = 600
    parameters.p.lognormal = { median = 2e-5, error_factor = 4 }
    components = { a.rate = "p", b.rate = "p", c.rate.gamma = { shape = 0.5, rate = 1e6 } }
    checks.ab = { repairs = ["a", "b"], every = { from = 20, to = 300, step = 20 }, cost = 2 }
    checks.c = { repairs = ["c"], every = { from = 30, to = 600, step = 30 }, cost = 1 }
    conditions.both = { fails_when = "a and b", limits = { unavailability = 1e-3, peak = 4e-3 } }
    conditions.third = { fails_when = "c", limits = { unavailability = 2e-3 } }
    conditions.any = { fails_when = "a or c" }
"""


def valve(rate=GAMMA, every=12, more=""):
    return write("m.toml", more + VALVE.format(rate=rate, every=every))


def exact_chance(months):
    """That of the valve with the rate `GAMMA`, whose PFDavg is 1 − (1 − e^(−λT)) / λT."""
    most = optimize.brentq(lambda x: 1 + np.expm1(-x) / x - 1e-2, 1e-9, 1)
    return stats.gamma.cdf(most / (730 * np.asarray(months)), 1.5, scale=1e-6)


def printed(*arguments, **options):
    return " ".join(cli(*arguments, **options).stdout.split())


def test_without_an_assurance_the_point_value_decides_and_the_chance_is_told():
    tables = sweep(valve())
    (row,) = tables["uncertainty"].to_dict("records")
    assert (row["measure"], row["samples"]) == ("unavailability", 4096)
    assert abs(row["chance_met"] - exact_chance(12)) < 5e-4
    assert row["mean"] == close(6.5224e-3, 1e-3)
    assert row["point"] == tables["scenarios"].unavailability[0]
    assert tables["scenarios"].best[0]
    assert 'Meets the limit with a chance of 80%. The rate of "valve" causes 100% of the doubt.' in printed(
        "sweep", "m.toml"
    )


@pytest.mark.parametrize("assurance", [0.5, 0.9, 0.99])
def test_the_best_is_the_cheapest_that_complies_with_the_assurance(assurance):
    months = np.array([1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 24, 30])
    scenarios = sweep(valve(every=months.tolist(), more=f"assurance = {assurance}"))["scenarios"]
    np.testing.assert_allclose(scenarios.chance_met, exact_chance(months), atol=5e-4)
    assert (
        list(scenarios.meets_target) == list(scenarios.chance_met >= assurance) == list(scenarios.margin <= 1)
    )
    assert list(scenarios[scenarios.best].interval_test) == [months[exact_chance(months) >= assurance].max()]


def test_a_miss_and_last_nights_best_are_judged_by_the_assurance_too():
    cli("sweep", valve(every=[6, 12], more="assurance = 0.75"))
    said = printed("sweep", valve(every=[6, 12], more="assurance = 0.9"))
    assert "test = 12 steps, no longer meet the target: a chance of 80% against 90%" in said
    assert "the best intervals are test = 6 steps" in said
    assert "no scenario complies with a chance of at least 90%" in printed(
        "sweep", valve(more="assurance = 0.9")
    )


def test_an_assumption_is_tried_at_the_assurance():
    text = valve(every=7, more="assurance = 0.97").read_text().replace("life_steps = 120", "life_steps = 10")
    assert "at the assurance, against 0.01" in sweep(write("m.toml", text))["scenarios"].reason[0]


def test_events_that_name_one_parameter_share_its_draws():
    def mean(other):
        text = f"""
            fails_when = "a and b"
            components = {{ a.probability = "p", b.probability = "{other}" }}
            parameters.p.beta = {{ alpha = 2, beta = 98 }}
            parameters.q.beta = {{ alpha = 2, beta = 98 }}
        """
        (row,) = sweep(write("m.toml", text))["uncertainty"].to_dict("records")
        assert (row["measure"], np.isnan(row["chance_met"])) == ("peak", True)
        return row["mean"]

    assert [mean("p"), mean("q")] == close([2 * 3 / (100 * 101), 0.02**2], 5e-3)


def test_shares_of_the_variance():
    text = """
        fails_when = "a or b"
        components.a.probability.gamma = { shape = 7, rate = 1e5 }
        components.b.probability.gamma = { shape = 3, rate = 1e5 }
    """
    rows = sweep(write("m.toml", text))["uncertainty_importance"]
    assert list(rows.input) == ["a", "b"]
    np.testing.assert_allclose(rows.share, [0.7, 0.3], atol=0.005)


def test_a_chain_takes_distributions():
    text = f"""
        step_hours = 730
        target = 1e-2
        target_on = "unavailability"
        initial = "up"
        failed = "down"
        transitions = [{{ from = "up", to = "down", rate = {GAMMA} }}]
        checks.test = {{ moves = {{ down = "up" }}, every = [6, 12] }}
    """
    np.testing.assert_allclose(
        sweep(write("m.toml", text))["scenarios"].chance_met, exact_chance([6, 12]), atol=5e-4
    )


def test_every_limit_must_hold_in_the_same_draw_and_the_shortcut_changes_nothing(monkeypatch):
    model = write("m.toml", "assurance = 0.8\nsamples = 512" + TWO)
    tables = sweep(model)
    assert_same_tables(tables, sweep(model, batch_size=7, jobs=2))
    chances = tables["conditions"].pivot(index="scenario", columns="condition", values="chance_met")
    assert chances["any"].isna().all()
    np.testing.assert_allclose(tables["scenarios"].chance_met, chances.both * chances.third, atol=0.015)
    monkeypatch.setattr(sampling, "PROBES", 10**6)
    in_full = swept(model, explain=False).uncertainty.tables()["uncertainty"]
    for name in ("mean", "p05", "p50", "p95", "chance_met"):
        np.testing.assert_allclose(tables["uncertainty"][name], in_full[name], rtol=1e-4)


def test_each_value_of_a_swept_input_gets_the_same_draws():
    text = (
        valve().read_text().replace('"valve"\n', '"valve and lever"\n')
        + "components.lever.probability = [1, 0.5]"
    )
    rows = sweep(write("m.toml", text))["uncertainty"]
    assert list(rows.rate_set) == [1, 2]
    assert rows.p95[1] == close(rows.p95[0] / 2, 1e-12)


@pytest.mark.parametrize(
    ("rate", "more", "words"),
    [
        ("1e-6", "assurance = 0.9", "assurance has no effect, since no input is uncertain"),
        (GAMMA, "assurance = 0.999", "too few to judge an assurance of 0.999. Set samples to 32768"),
    ],
)
def test_an_assurance_that_cannot_be_judged(rate, more, words):
    assert words in sweep(valve(rate, more=more))["runs"].warnings[0]


def test_too_many_draws_are_refused():
    with pytest.raises(InputError, match="1,000 scenarios times 1,048,576 samples are past the limit"):
        sweep(valve(every="{ from = 1, to = 1000 }", more="samples = 1048576"))


@pytest.mark.parametrize(
    ("share", "assurance", "words"),
    [
        (0.7962, np.nan, "80%"),
        (0.8996, 0.9, "89.96%"),
        (0.997, 0.9, "99.7%"),
        (1, 0.9, "over 99.9%"),
        (0, 0.9, "under 0.1%"),
        (0.9993, 0.9995, "99.9%"),
    ],
)
def test_a_chance_in_words_never_contradicts_the_verdict(share, assurance, words):
    assert chance(share, assurance) == words

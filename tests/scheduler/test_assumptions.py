"""Where a convention turns a miss into a pass, the run gives the other figure."""

import math
import re
from pathlib import Path

import pytest
from models import model_text
from support import cli, close, write

from fleetrel.scheduler import InputError, load, run, sweep

MONTHS = {"step_hours": 730, "life_steps": 240, "fails_when": "v", "target_on": "unavailability"}
TWO = {"a": {"rate": 2e-6}, "b": {"rate": 2e-6}}
GROUP = {"members": ["a", "b"], "beta": 0.1}


def rows(keys):
    return sweep(write("model.toml", model_text(keys)))["scenarios"]


def just_met(keys):
    """The model's one scenario, under a target that it only just meets."""
    return rows(keys | {"target": float(rows(keys)[keys["target_on"]][0]) * 1.0001}).iloc[0]


def other_figure(reason):
    return float(re.search(r"is (?:about )?(\S+) against", reason)[1])


def valve(rate, **check):
    return MONTHS | {"components": {"v": {"rate": rate}}, "checks": {"proof": {"repairs": "v", **check}}}


def pfd(rate, hours):
    return 1 + math.expm1(-rate * hours) / (rate * hours)


def test_the_verdict_the_warning_the_table_and_the_report_all_say_so():
    write("model.toml", model_text(valve(1e-6, every_hours=2900) | {"target": 1.2e-3}))
    done = cli("sweep", "model.toml", "--report")
    row = load("results")["scenarios"].iloc[0]
    assert row.meets_target and row.best and other_figure(row.reason) == close(pfd(1e-6, 2900), 1e-4)
    assert f"But {row.reason}." in done.stdout and row.reason in done.stderr
    (report,) = Path("results").glob("*/*.html")
    assert "But the limit is met only because" in report.read_text(encoding="utf-8")
    assert "from 2,900 to 2,190 hours" in cli("check", "model.toml").stderr


def test_several_rounded_intervals_against_finer_steps():
    checks = {"a": {"repairs": "a", "every_hours": 2000}, "b": {"repairs": "b", "every_hours": 4000}}
    keys = MONTHS | {"life_steps": 2400, "components": TWO, "fails_when": "a or b", "checks": checks}
    exact = rows(keys | {"step_hours": 10, "life_steps": 2400 * 73}).unavailability[0]
    assert other_figure(just_met(keys).reason) == close(exact, 5e-3)


def test_hours_that_are_whole_steps_are_not_rounded():
    keys = valve(1e-6, every_hours=5.7) | {"step_hours": 1.9}
    assert just_met(keys).isna().reason


def test_a_rounded_interval_without_a_stated_life():
    keys = valve(1e-6, every_hours=2900)
    del keys["life_steps"]
    assert other_figure(just_met(keys).reason) == close(pfd(1e-6, 2900), 1e-4)


@pytest.mark.parametrize("check", [{"every": 96}, {"every": 240, "offset": 100}, {"every": 300}])
def test_a_cycle_that_is_cut_short(check):
    reason = just_met(valve(3e-7, **check)).reason
    assert other_figure(reason) == close(pfd(3e-7, check["every"] * 730), 1e-4)


def test_whole_cycles_keep_the_life_of_what_no_check_sees():
    reason = just_met(valve(1e-8, every=96, coverage=0.9)).reason
    assert other_figure(reason) == close(pfd(9e-9, 96 * 730) + pfd(1e-9, 240 * 730), 3e-3)


def test_only_the_scenarios_that_need_an_assumption_have_a_reason():
    found = rows(valve(3e-7, every=[48, 72, 96, 120]) | {"target": 1e-2})
    assert list(found.meets_target) == [True, True, True, False]
    assert list(found.reason.notna()) == [False, False, True, False]


def test_no_pass_of_a_large_sweep_goes_unmarked():
    keys = valve(1e-9, every={"from": 1, "to": 900}) | {"life_steps": 1000, "target": 1e-9}
    keys |= {"target_on": "occurrence_per_hour", "fails_when": "v or w"}
    keys["components"] = {"v": {"rate": 1e-10}, "w": {"probability": 1e-3}}
    found = rows(keys)
    assert found.meets_target.all() and found.reason.notna().all()
    assert found.reason.str.contains("may be met only").sum() == 700


def uneven(**group):
    checks = {"often": {"repairs": "a", "every": 1}, "seldom": {"repairs": "b", "every": 60}}
    keys = {"components": TWO, "fails_when": "a and b", "common_cause": {"g": GROUP | group}}
    return MONTHS | keys | {"checks": checks}


def test_cleared_by_against_a_common_cause_written_as_a_component():
    stated = uneven(cleared_by=["seldom"])
    plain = MONTHS | {
        "components": {"a": {"rate": 1.8e-6}, "b": {"rate": 1.8e-6}, "g": {"rate": 2e-7}},
        "fails_when": "a and b or g",
        "checks": stated["checks"] | {"seldom": {"repairs": ["b", "g"], "every": 60}},
    }
    expected = rows(plain).unavailability[0]
    assert rows(stated).unavailability[0] == close(expected, 1e-12)
    assert other_figure(just_met(uneven()).reason) == close(expected, 1e-4)
    assert just_met(stated).isna().reason and "Warning" not in cli("check", "model.toml").stderr


def test_a_check_may_exist_for_the_common_cause_alone():
    keys = uneven(cleared_by="audit")
    keys["checks"]["audit"] = {"every": 60}
    assert rows(keys).unavailability[0] == close(rows(uneven(cleared_by="seldom")).unavailability[0], 1e-12)
    with pytest.raises(InputError, match=r'(?s)"seldon" is not a check.*seldom'):
        rows(uneven(cleared_by="seldon"))


def test_a_member_outside_the_rule_has_an_effect_through_its_check():
    said = cli("check", write("model.toml", model_text(uneven() | {"fails_when": "b"}))).stderr
    assert 'its checks mend the common cause "g"' in said and "no effect" not in said


def test_a_test_that_repair_hours_leaves_idle():
    keys = valve(5e-6, every=12)
    keys["components"]["v"]["repair_hours"] = 8
    assert other_figure(just_met(keys).reason) == close(pfd(5e-6, 8760), 1e-4)


@pytest.mark.parametrize(
    ("rule", "flagged"), [("a and b", True), ("(a and b) or v", True), ("a and v", False)]
)
def test_a_condition_that_holds_from_the_start(rule, flagged):
    parts = {"a": {"probability": 1e-3}, "b": {"probability": 1e-3}, "v": {"rate": 1e-10}}
    keys = MONTHS | {"step_hours": 2, "target": 1e-9, "target_on": "occurrence_per_hour"}
    row = rows(keys | {"components": parts, "fails_when": rule}).iloc[0]
    assert row.best and row.notna().reason == flagged
    assert not flagged or other_figure(row.reason) == close(5e-7, 1e-3)


def test_a_fault_that_is_mended_within_its_step():
    keys = MONTHS | {"target_on": "average_per_hour", "components": {"v": {"rate": 1e-6, "repair_hours": 8}}}
    assert other_figure(just_met(keys).reason) == close(1e-6, 1e-4)


def test_a_limit_on_pfd_that_is_judged_per_hour():
    keys = valve(1e-6, every=12) | {"target": 1e-3}
    del keys["target_on"]
    assert other_figure(rows(keys).reason[0]) == close(pfd(1e-6, 8760), 1e-4)


def test_a_warning_without_a_figure_is_named_too():
    keys = valve(1e-6, every=12, detection=0.6) | {"warnings": ["The rate is a guess."]}
    reason = just_met(keys).reason
    assert "repeats find every fault" in reason and "The rate is a guess" in reason


def test_a_search_names_the_assumption_that_its_best_needs():
    write("model.toml", model_text(valve(3e-7, every=[48, 72, 96]) | {"target": 1e-2}))
    assert (
        'But the limit is met only because a cycle of check "proof"'
        in cli("sweep", "model.toml", "--search").stdout
    )


@pytest.mark.parametrize(("failures", "expected"), [(0, 2.995732), (1, 4.743865), (2, 6.295794)])
def test_a_linked_rate_has_a_bound_of_95_percent_at_every_count(failures, expected):
    write("model.toml", model_text(valve(1e-6, every=12)))
    lines = [f"valve,250000,{int(unit < failures)}" for unit in range(4)]
    write("fleet.csv", "\n".join(["part,hours,status", *lines]))
    link = {"model": "model.toml", "rates": {"v": {"population": "valve"}}}
    tables = run(
        write("job.toml", model_text({"data": {"path": "fleet.csv", "by": "part"}, "sweeps": [link]}))
    )
    assert tables["scenarios"].rate_v[0] == close(expected / 1e6, 1e-6)
    assert tables["rates"].rate_upper[0] == close((expected if failures else 2.302585) / 1e6, 1e-6)


def test_a_common_cause_that_would_wear_beyond_all_bounds_is_named_without_a_figure():
    worn = {"weibull": {"shape": 60, "scale": 3000}}
    keys = uneven() | {"components": {"a": worn, "b": worn}, "fails_when": "a"}
    reason = just_met(keys | {"checks": {"swap": {"replaces": "a", "every": 2}}}).reason
    assert reason == 'a check of one member is taken to mend the common cause "g" for all'


def warnings(keys):
    return cli("sweep", write("model.toml", model_text(keys))).stderr


def test_the_advice_on_rounding_keeps_the_steps_under_a_limit_that_counts_them():
    keys = valve(1e-6, every_hours=2160) | {"target": 1e-3}
    assert "choose a step_hours" in warnings(keys)
    assert rows(keys | {"step_hours": 10, "life_steps": 216 * 80}).unavailability[0] == close(
        pfd(1e-6, 2160), 1e-9
    )
    said = warnings(keys | {"target_on": "average_per_hour", "target": 1.6e-6})
    assert "next larger number of steps" in said and "choose a step_hours" not in said


def test_the_advice_on_an_offset_points_to_the_figure_over_whole_cycles():
    said = warnings(valve(3e-7, every=120, offset=60) | {"target": 1.2e-2})
    assert "go by the figure over whole cycles" in said
    assert other_figure(said) == close(pfd(3e-7, 120 * 730), 1e-4)


def test_the_advice_on_faults_that_show_at_once_leaves_a_model_that_runs():
    keys = valve(5e-6, every=12)
    keys["components"]["v"]["repair_hours"] = 8
    assert "remove a check that is left with none" in warnings(keys)
    del keys["checks"]
    assert "Warning" not in warnings(keys)
    assert rows(keys).unavailability[0] == close(5e-6 / (5e-6 + 1 / 8), 1e-4)


def test_the_advice_on_a_peak_within_a_phase():
    keys = {"step_hours": 5, "life_steps": 1, "phases": {"climb": 1, "cruise": 4}}
    keys["components"] = {"v": {"rate": {"climb": 1e-4, "*": 1e-8}, "repair_hours": 0.5}}
    assert "one condition for each" in warnings(
        keys | {"fails_when": "v", "target": 1e-6, "target_on": "peak"}
    )
    conditions = {
        name: {"fails_when": "v", "phase": name, "limits": {"peak": 1e-6}} for name in keys["phases"]
    }
    row = rows(keys | {"conditions": conditions}).iloc[0]
    assert not row.meets_target and row.peak == close(-math.expm1(-2.0001) * 1e-4 / 2.0001, 1e-9)


def test_no_check_is_advised_for_a_first_test_that_comes_after_more_than_an_interval():
    keys = {"step_hours": 8640, "fails_when": "v", "components": {"v": {"periodic_test": [1e-5, 720, 2160]}}}
    assert "a rate and a check" not in warnings(keys | {"target": 1e-2, "target_on": "peak"})
    with pytest.raises(InputError, match="Keep the model to one step"):
        rows(keys | {"step_hours": 120, "life_steps": 72})

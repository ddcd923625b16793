"""The reference's safety models and industrial fault trees."""

import numpy as np
import pandas as pd
import pytest
from support import SHARED, assert_same_tables, cli, close

from fleetrel.scheduler import sweep

EXPECTED = SHARED / "trees/expected.csv"
TREES = (
    pd.read_csv(EXPECTED).dropna(subset="probability").to_dict("records")
    if EXPECTED.exists()
    else [{"file": ""}]
)


@pytest.mark.parametrize("model", ["shutdown", "worn_pump", "brakes"])
def test_safety_models(shared, model):
    tables = sweep(shared / f"safety/{model}.toml")
    expected = pd.read_csv(shared / "safety/expected.csv").query("model == @model")
    rows = tables["scenarios"]
    if len(tables["conditions"]):
        rows = tables["conditions"].merge(rows[["scenario", "cost_per_hour"]])
        assert list(rows.condition) == list(expected.condition)
    intervals = rows.filter(like="interval_").rename(columns=lambda name: name.removeprefix("interval_"))
    assert [
        " ".join(f"{key}={value}" for key, value in row.items()) for row in intervals.to_dict("records")
    ] == list(expected.intervals)
    measures = ["average_per_hour", "peak", "cost_per_hour", "unavailability"]
    np.testing.assert_allclose(rows[measures], expected[measures], rtol=1e-8)
    # The two pumps of the brakes have different checks.
    assert [("cleared_by" in each) for each in tables["runs"].warnings.dropna()] == [True] * (
        model == "brakes"
    )


@pytest.mark.parametrize(
    ("model", "figure"),
    [
        ("rounded_interval", "1.2949e-03"),
        ("one_member_tested", "1.2248e-03"),
        ("short_last_cycle", "0.010439"),
        ("idle_test", "0.021584"),
        ("never_entered", "5.0000e-07"),
    ],
)
def test_an_unsafe_pass_comes_with_the_other_figure(shared, model, figure):
    rows = sweep(shared / f"safety/unsafe/{model}.toml")["scenarios"]
    assert rows.reason.str.contains(figure).any() and rows.reason[rows.best].notna().all()


def test_twenty_checks(shared):
    tables = sweep(shared / "safety/twenty_checks.toml")
    search, best = tables["searches"].iloc[0], tables["scenarios"].query("best").iloc[0]
    assert search.proven and [search.cost_per_hour, search.uniform_cost_per_hour] == close(
        [2.8375, 4.795], 1e-12
    )
    assert best.average_per_hour == close(9.984504e-9, 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("tree", TREES, ids=lambda tree: tree["file"])
def test_trees(shared, tree):
    path = shared / "trees" / tree["file"]
    tables = sweep(path)
    assert float(f"{tables['scenarios'].peak[0]:.6g}") == close(tree["probability"], 1e-12)
    cli("import", path, "--out", f"{path.stem}.toml")
    assert_same_tables(tables, sweep(f"{path.stem}.toml"))
    counts = [tree[f"cut_sets_{order}"] for order in (1, 2, 3)]
    if sum(counts) > 0:
        # The likeliest sets need not be the smallest, so some more are asked for.
        orders = sweep(path, max_cut_sets=int(sum(counts)) + 1000)["cut_sets"].order
    else:
        orders = tables["cut_sets"].order
    assert np.isnan(counts).all() or [(orders == order).sum() for order in (1, 2, 3)] == counts


def test_a_tree_with_many_repeated_events(shared):
    assert sweep(shared / "trees/200_event.xml")["scenarios"].peak[0] == close(0.559854, 1e-6)


def test_the_average_of_periodic_tests(shared):
    row = sweep(shared / "trees/HIPPS.xml")["scenarios"].iloc[0]
    assert row.unavailability == close(1.2366e-2, 5e-5) and row.peak == close(0.00162091, 5e-6)


def test_a_private_name(shared):
    assert sweep(shared / "safety/unsafe/private_name.xml")["scenarios"].peak[0] == close(0.083953, 1e-5)


@pytest.mark.parametrize(("factors", "chance"), [("mgl", 1.37421e-4), ("alpha", 1.4391e-4)])
def test_two_of_three_with_common_causes(shared, factors, chance):
    assert sweep(shared / f"safety/two_of_three_{factors}.xml")["scenarios"].peak[0] == close(chance)


def test_deviates(shared):
    row = sweep(shared / "safety/shared_parameter.xml", uncertainty=True)["uncertainty"].iloc[0]
    assert row.point == close(1e-8) and abs(row["mean"] - 2.605e-8) < row.mean_error
    row = sweep(shared / "trees/BSCU.xml", uncertainty=True)["uncertainty"].iloc[0]
    assert [row["mean"], row.p95] == close([0.1143, 0.529], 0.02)


def test_event_trees(shared):
    rows = sweep(shared / "trees/events/bcd.xml")["sequences"]
    assert dict(zip(rows.sequence, rows.probability)) == close({"Success": 0.594, "Failure": 0.406})
    rows = sweep(sorted((shared / "trees/events").glob("gas_leak*.xml")))["sequences"].query(
        "initiator == 'Gas-Leak'"
    )
    assert list(rows.sort_values("sequence").probability) == close(
        [0.764335, 0.0422446, 0.0402282, 0.0022234, 0.0402282, 0.0022234, 0.00423985, 0.04739, 0.0568875]
    )

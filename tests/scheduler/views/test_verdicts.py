"""Pages must not mislead: a verdict leads, misses come first, and what is left out is said."""

import base64
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from browsers import follow, plots, viewer_page
from models import GEAR, model_text
from support import cli, close, fleet, viewer, write

from fleetrel.scheduler import fit, run, sweep
from fleetrel.scheduler.presentation.plot_style import labels
from fleetrel.scheduler.presentation.wording import against, between, percent

pytestmark = pytest.mark.slow


@pytest.fixture
def page():
    with viewer_page() as page:
        yield page


def drawing(page, kind, number=0):
    source = page.locator(f"img[data-kind={kind}]").nth(number).get_attribute("src")
    return base64.b64decode(source.partition(",")[2]).decode()


def cells(page, caption, column):
    return page.get_by_role("table", name=caption).locator(f"td:nth-child({column})").all_text_contents()


def test_a_comparisons_worst_member_is_listed_first_and_drawn(page):
    """The last operator's units have half the life, but are so young that their crude rate is the lowest."""
    random, operator = np.random.default_rng(0), np.arange(12).repeat(1500)
    is_young = operator == 11
    life, served = (
        np.where(is_young, 500, 1000) * random.weibull(4, len(operator)),
        np.where(is_young, 250, 1200),
    )
    rows = pd.DataFrame({"part": "fan", "operator": [f"op{each:02}" for each in operator]})
    rows = rows.assign(hours=np.minimum(life, served), status=life < served, mode="wear")
    rows.loc[(operator < 3) & (rows.index % 50 == 0), "mode"] = "crack"
    tables = fit(rows, by=["part", "operator"], mode="mode", compare="operator", store="results")
    assert tables["rates"].query("mode == 'wear'").nsmallest(1, "rate").operator.item() == "op11"
    with viewer() as address:
        page.goto(f"{address}comparisons")
        assert page.locator("tr.miss td:nth-child(2)").all_text_contents() == ["differs"] * 2
        follow(page, "fan/wear")
        assert 'They differ by "operator"' in page.inner_text(
            "main"
        ) and 'The worst is "op11"' in page.inner_text("main")
        assert cells(page, "those expected", 1)[0] == "op11" and "op11" in drawing(page, "survival")
        assert cells(page, "Their rates", 1)[0] == "fan/op11/wear"
        follow(page, "fan/op11/wear")
        follow(page, "Its comparison")
        assert page.inner_text("h1") == "Comparison fan/wear"
        page.goto(f"{address}comparison?name=fan/crack")
        assert (
            cells(page, "those expected", 3).count("0") == 9 and len(cells(page, "those expected", 1)) == 12
        )
    by_set = tables["comparison_members"].groupby("group")
    assert list(by_set.expected.sum()) == close(list(tables["comparisons"].failures), 1e-9)
    assert list(by_set.expected.first()) == list(tables["comparisons"].worst_expected)


def test_a_set_that_does_not_differ_has_no_worst(page):
    cli("example", ".")
    run("nightly.toml", store="results")
    with viewer() as address:
        page.goto(f"{address}comparisons")
        assert not page.locator("tr.miss").count() and "fan/north" not in page.inner_text("main")
        follow(page, "fan")
        assert 'No difference by "operator" is shown: q is 0.0823' in page.inner_text("main")
        assert cells(page, "those expected", 3) == ["55", "47"] and "Worst" not in page.inner_text("main")


def model(rate, hazards=1, limit=1e-3):
    return {
        "step_hours": 10,
        "components": {"valve": {"rate": rate}, **{f"c{each}": {"rate": 1e-9} for each in range(hazards)}},
        "checks": {"test": {"repairs": ["valve"], "every": [5, 10, 50]}},
        "life_steps": 100,
        "conditions": {
            f"h{each}": {
                "fails_when": f"valve or c{each}",
                "limits": {"peak": limit if each == hazards - 1 else 0.5},
            }
            for each in range(hazards)
        },
    }


def test_a_model_that_misses_with_one_set_of_rates(page):
    write("fine.toml", model_text(model(1e-7)))
    write("swept.toml", model_text(model([1e-6, 9e-6, 2e-4])))
    run(
        write("job.toml", "[[sweeps]]\nmodel = 'fine.toml'\n[[sweeps]]\nmodel = 'swept.toml'"),
        store="results",
    )
    with viewer() as address:
        page.goto(f"{address}models")
        assert page.locator("h2").all_text_contents() == ["swept", "fine"]
        assert "with 1 of its 3 sets of rates" in page.inner_text(".warnings")
        follow(page, "swept")
        assert "With test = 10 steps, it misses at 1 set, and is at 19.8 times its limit" in page.inner_text(
            "main"
        )
        assert cells(page, "Each set of rates", 2) == ["missed", "met", "met"]
        assert cells(page, "at rates valve = 9.00e-06", 5) == ["met"]
        with page.expect_download() as download:
            page.get_by_role("link", name="Its best schedule").click()
        assert list(pd.read_csv(download.value.path()).interval_hours) == [500, 100]


def test_the_hazard_that_misses_comes_first_and_is_drawn(page):
    sweep(write("many.toml", model_text(model(1e-4, 34))), store="results")
    with viewer() as address:
        page.goto(f"{address}model?name=many")
        assert len(cells(page, "Hazards", 1)) == 34 and page.locator("tr.miss td").first.inner_text() == "h33"
        assert "c33" in drawing(page, "gates") and "the worst 6 of 34 hazards" in page.inner_text("main")
        follow(page, "h20")
        assert "c20" in drawing(page, "gates") and cells(page, "Leading cut sets", 1) == ["valve", "c20"]


def test_a_trees_common_causes_warnings_and_cut_sets(page):
    write("gear.toml", GEAR.replace('cleared_by = ["walk", "test"]', ""))
    write("other.toml", model_text(model(1e-7)))
    job = "[[sweeps]]\nmodel = 'gear.toml'\nname = 'nose'\nmax_cut_sets = 3\n[[sweeps]]\nmodel = 'other.toml'"
    run(write("job.toml", job), store="results")
    with viewer() as address:
        page.goto(f"{address}model?name=nose")
        assert "cleared_by" in page.inner_text(".warnings") and "The run stopped at 3" in page.inner_text(
            "main"
        )
        trees = [drawing(page, "gates", number) for number in range(2)]
        assert any(
            "Single points of failure: pumps" in each and "common cause pumps" in each for each in trees
        )
        follow(page, re.compile(r"Its \d likeliest cut sets"))
        assert "only the likeliest cut sets" in page.inner_text(".warnings")
        page.goto(f"{address}model?name=other")
        assert "cleared_by" not in page.inner_text("main")
        follow(page, "All its cut sets")
        assert not page.locator(".warnings").count()


def test_folded_gates_open_and_long_names_stay_apart(page):
    sides = [f"main landing gear retraction actuator, {side} hand" for side in ("left", "right")]
    gates = {f"g{level}": f"c{level} {'or' if level % 2 else 'and'} g{level + 1}" for level in range(6)}
    tree = {"fails_when": "g0", "gates": gates | {"g6": f'"{sides[0]}" or "{sides[1]}"'}}
    tree["components"] = {
        name: {"probability": 0.01} for name in (*sides, *(f"c{each}" for each in range(6)))
    }
    sweep(write("tree.toml", model_text(tree)), store="results")
    with viewer() as address:
        page.goto(f"{address}model?name=tree")
        assert plots(page) == ["gates"] and "left" not in drawing(page, "gates")
        follow(page, "Open g4")
        assert "left" in drawing(page, "gates") and "right" in drawing(page, "gates")
        follow(page, "Open g5")
        follow(page, "Open g6")
        assert cells(page, "All its inputs", 1) == sides


def test_all_warnings_are_in_sight_and_beside_what_they_are_about(page):
    rows = fleet(120, 8)
    job = write("job.toml", "[data]\nby = 'part'\n[forecast]\nhorizon = 900")
    warnings = run(job, rows.assign(serial=rows.index), store="results")["runs"].warnings[0].split("\n")
    with viewer() as address:
        page.goto(address)
        assert page.locator(".warnings li:visible").all_text_contents() == warnings
        (thin,) = (re.search(r'"(p\d+)"', each)[1] for each in warnings if "overstated" in each)
        for path in ("units", f"population?name={thin}"):
            page.goto(address + path)
            assert "overstated" in page.inner_text(".warnings")


def test_the_mtbf_a_trend_and_savings_in_money(page):
    cli("example", ".")
    rows = run("nightly.toml", store="results")["replacements"].dropna(subset="optimal_age")
    assert list(rows.fleet_saving) == close(list(rows.running * rows.saving * rows.run_to_failure_cost_rate))
    rates = fit("repairs.csv", recurrent=True, store="results")["rates"]
    with viewer() as address:
        page.goto(f"{address}?job=nightly")
        assert cells(page, "Largest savings", 1) == list(rows.sort_values("fleet_saving").population[::-1])
        page.goto(f"{address}population?job=repairs&name=all")
        assert f"an MTBF of {rates.mtbf[0]:,.0f}" in page.inner_text("main")
        assert "Its units are worsening" in page.inner_text("main")


def test_a_heat_map_has_no_axis_below_zero():
    checks = {name: {"repairs": [name], "every": [1, 400]} for name in "ab"}
    pair = {"step_hours": 1, "fails_when": "a and b", "components": {name: {"rate": 1e-5} for name in "ab"}}
    sweep(write("pair.toml", model_text(pair | {"checks": checks})), store="results")
    cli("plot", "heatmap", "--out", "map.svg")
    assert not re.search(r">[-−]\d", Path("map.svg").read_text())


@pytest.mark.parametrize(
    ("value", "limit", "texts"),
    [
        (6.987e-9, 6.9851e-9, ("6.987e-09", "6.985e-09")),
        (1.000001e-3, 1e-3, ("1.000001e-03", "1.00e-03")),
        (0.5, 0.5, ("0.5", "0.5")),
        (2e-9, np.nan, ("2.000e-09", "")),
    ],
)
def test_rounding_never_contradicts_a_verdict(value, limit, texts):
    assert against(value, limit) == texts


def test_small_numbers_in_words():
    assert [percent(each) for each in (9.83e-5, 0.0123, 1e-9, 0)] == [
        "0.0098%",
        "1.23%",
        "under 0.0001%",
        "0%",
    ]
    assert between({"n": 0.2, "n_lower": -0.0, "n_upper": 1}, "n") == "0.2 (0 to 1)"


def test_labels_keep_what_tells_names_apart():
    names = [
        f"hydraulic pump assembly for the {gear} landing gear door actuator, {side} hand"
        for gear in ("main", "nose")
        for side in ("left", "right")
    ]
    assert len(set(labels(names, 24).values())) == 4
    for pair, words in ((names[:2], ("left", "right")), (names[::2], ("main", "nose"))):
        assert all(
            word in label and len(label) <= 24 for word, label in zip(words, labels(pair, 24).values())
        )

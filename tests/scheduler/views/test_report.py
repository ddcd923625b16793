"""The report, in a real browser."""

import os
import urllib.request
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from browsers import watched_page
from calendars import YEAR, MadeUpFleet
from histories import job
from models import GEAR, model_text
from programmes import programme
from support import cli, fleet, viewer, write

from fleetrel.scheduler import fit, run, sweep
from fleetrel.scheduler.views.plot import PLOTS

pytestmark = pytest.mark.slow


@pytest.fixture
def browse():
    """Opens a file. At the end of the test it must have raised no error and asked for nothing else."""

    def is_own(request):
        return request.is_navigation_request() or request.url.startswith("data:")

    with watched_page(is_own, offline=True) as page:

        def open_file(name):
            page.goto(Path(name).resolve().as_uri())
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            return page

        yield open_file


def column(page, number):
    return page.locator(f"#populations tbody td:nth-child({number})").all_text_contents()


def test_the_example_shows_each_kind_of_plot_and_sorts_and_searches(browse):
    cli("example", ".")
    fit("fleet_last_month.csv", by=["part", "operator"], store="results", name="nightly")
    assert cli("run", "nightly.toml", "--report").stdout.endswith("results/nightly/report.html\n")
    page = browse("results/nightly/report.html")
    assert set(page.evaluate("[...document.images].map(image => image.dataset.kind)")) == PLOTS.keys() - {
        "mcf",
        "pareto-removals",
        "pareto-cost",
        "pareto-downtime",
        "periods",
        "outlook",
        "pfd",
        "stock",
        "uncertainty",
    }
    assert page.locator("h3").all_text_contents()[:5] == [
        "Alerts",
        "Warnings",
        "Worst populations",
        "Since the last run",
        "Recommended intervals",
    ]
    assert column(page, 1)[0].startswith("pump")
    for descending in (False, True):
        page.get_by_role("button", name="Rate per hour").click()
        rates = [float(text.split()[0]) for text in column(page, 4)]
        assert rates == sorted(rates, reverse=descending) and len(rates) == 12
    page.get_by_role("button", name="Population").click()
    page.get_by_label("Search").fill("FAN/")
    assert column(page, 1) == ["fan/north", "fan/south"]


def test_units_at_risk_and_comparisons(browse):
    rows = fleet(2, 200).assign(operator=lambda rows: np.where(rows.index % 2, "east", "west"))
    rows.loc[(rows.part == "p001") & (rows.operator == "west"), "hours"] /= 3
    job = "[data]\nby = ['part', 'operator']\n[fit]\ncompare = 'operator'\n[forecast]\nhorizon = 100"
    risks = run(write("job.toml", job), rows.assign(serial=rows.index), store="results")["risks"]
    cli("report")
    page = browse("results/job/report.html")
    units = page.get_by_role("table", name="Units most at risk").first
    assert units.locator("td:nth-child(2)").all_text_contents() == list(risks.sort_values("rank").id[:25])
    differences = page.get_by_role("table", name="Clearest differences")
    assert differences.get_by_role("link").all_text_contents() == ["p001/west"]
    assert 'Failures differ by "operator" in 1 of 2 sets' in page.locator("body").inner_text()


def test_hazards_cut_sets_importance_and_gates(browse):
    name = "<img src=x onerror=alert(1)> $a$"
    text = GEAR.replace("lever = ", f"'{name}' = ").replace(
        '"right or bottle or lever"', f"""'right or bottle or "{name}"'"""
    )
    cli("sweep", write("gear.toml", text), "--report")
    page = browse("results/gear/report.html")
    assert page.locator("img[data-kind=gates]").count() == 2
    hazards, cut_sets, importance = (page.locator("article table").nth(place) for place in range(3))
    assert hazards.locator("tr").nth(1).locator("td").all_text_contents()[::3] == ["stuck", "1.41e-07"]
    assert cut_sets.locator("td").first.text_content() == "pumps[0-70%]"
    assert name in importance.locator("td").all_text_contents()
    cli("plot", "gates", "--out", "gates.svg")
    assert all(word in Path("gates.svg").read_text() for word in ("spare", "AND", "bottle", "&lt;img"))


def test_a_search_shows_its_schedule_and_front(browse):
    model, name = programme(8, 10, 0) | {"target": 3e-9}, "<img src=x onerror=alert(1)>"
    model["checks"][name] = model["checks"].pop("c07")
    tables = sweep(write("model.toml", model_text(model)), search=True, store="results")
    cli("report")
    page = browse("results/model/report.html")
    schedule, front = (page.locator("article table").nth(place) for place in range(2))
    assert schedule.locator("td:nth-child(1)").all_text_contents() == list(model["checks"])
    assert schedule.locator("td:nth-child(2)").all_text_contents() == [
        f"{steps:,}" for steps in tables["schedules"].interval
    ]
    assert set(front.locator("td:last-child").all_text_contents()) == {"misses", "best", "complies"}
    assert "against the best uniform interval" in page.locator("article").inner_text()
    assert set(page.evaluate("[...document.images].map(image => image.dataset.kind)")) == {
        "trace",
        "pareto",
        "gates",
    }


def test_names_stay_text(browse):
    names = [
        "<script>alert(1)</script>",
        '<img src=x onerror="alert(1)">',
        r"$\frac{a$ & $b$",
        "{{ 7 * 7 }}",
        "_ポンプ\x01",
    ]
    data = fleet(5).assign(part=lambda rows: [names[int(part[1:])] for part in rows.part])
    fit(data, by="part", store="results", name="<b>job")
    cli("report", "--out", "report.html")
    page = browse("report.html")
    assert sorted(column(page, 1)) == sorted(name.replace("\x01", r"\x01") for name in names)
    assert page.locator("h1").text_content() == "<b>job" and page.locator("script").count() == 1
    cli("plot", "survival", "--population", names[2], "--out", "one.svg")
    assert r"$\frac{a$ &amp; $b$" in Path("one.svg").read_text()


SHAPES = {
    "totals": (pd.DataFrame({"exposure": [100.0], "failures": [0]}), ""),
    "no exposure": (pd.DataFrame({"hours": [0.0], "status": [0]}), ""),
    "one failure": (pd.DataFrame({"hours": [5.0, 9], "status": [1, 0]}), ""),
    "no maximum": (pd.DataFrame({"hours": [5.0], "status": [1]}), ""),
    "held shape": (pd.DataFrame({"hours": [5.0], "status": [1]}), "[fit]\nshape = 2"),
    "inspections": (
        pd.DataFrame({"lower": [0, 2, 4, 6], "upper": [2, 4, 6, None], "count": 9}),
        '[fit]\ndist = "all"\nat = [0]',
    ),
    "normal": (fleet(1), '[fit]\ndist = "normal"'),
    "repairs": (pd.DataFrame({"id": 1, "time": [3, 7, 9], "status": [1, 1, 0]}), "recurrent = true"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_thin_results_still_give_a_page(browse, shape):
    data, settings = SHAPES[shape]
    run(
        write(
            "job.toml",
            f"[data]\n{settings}\n[forecast]\nhorizon = "
            f"3\n[replacement]\nplanned_cost = 1\nfailure_cost = 9\nlife = 50",
        ),
        data,
        store="results",
    )
    assert cli("report").stderr == ""
    text = browse("results/job/report.html").locator("body").inner_text()
    assert "all" in text and not {"nan", "None", "<NA>", "inf"} & set(
        text.replace(".", " ").replace(",", " ").split()
    )


def test_a_large_fleet_gives_a_small_page_that_says_what_it_left_out():
    fit(fleet(10_000, 12), by="part", store="results")
    cli("report", "--out", "report.html")
    assert (
        os.path.getsize("report.html") < 10e6
        and "Plotted here: 12 of 10,000" in Path("report.html").read_text()
    )
    cli("report", "--out", "report.html", "--population", "p9999")
    assert 'alt="Hazard by age: p9999"' in Path("report.html").read_text()
    cli("plot", "--out", "one.png")
    assert Path("one.png").read_bytes().startswith(b"\x89PNG")


def test_the_reliability_report_has_every_part_with_those_in_alert_first(browse):
    def factor(part, day):
        return np.where((part == 27) & (day > 2.75 * YEAR), 6, 1)

    fleet = MadeUpFleet(parts=30, positions=150, factor=factor, years=3, run_in=3)
    cli("run", job(**fleet.sections(), periods={"per": 1000, "ahead": 3}), "--report")
    page = browse("results/job/report.html")
    sheet = page.locator(".own-page")
    headings = [
        "Population",
        "Removals",
        "Failures",
        "MTBUR (days)",
        "Rate",
        "3 months",
        "12 months",
        "Alert level",
        "Status",
    ]
    assert sheet.locator("th").all_text_contents() == headings and "Removals in 2017-12" in sheet.inner_text()
    first, statuses = (
        sheet.locator("tbody tr").first.locator("td"),
        sheet.locator("td:last-child").all_text_contents(),
    )
    assert (first.first.inner_text(), statuses[0], statuses[-1], len(statuses)) == (
        "27",
        "Alert, and a trend",
        "Normal",
        30,
    )
    kinds = (
        page.locator("article")
        .first.locator("img")
        .evaluate_all("images => images.map(each => each.dataset.kind)")
    )
    assert {"periods", "outlook"} <= set(kinds) and "back-tests" in page.locator("article").first.inner_text()
    page.emulate_media(media="print")
    assert sheet.evaluate("each => getComputedStyle(each).breakBefore") == "page"
    with viewer() as address:
        shown = urllib.request.urlopen(f"{address.rstrip('/')}/periods?job=job").read().decode()
    assert shown.count(">Normal</td>") == statuses.count("Normal") and "Alert, and a trend" in shown


def test_the_list_to_buy_can_be_saved_and_its_names_stay_text(browse):
    rows = "part,demand_per_year,turnaround_days,price\n=1+1,20,30,5\n<b>seal</b>,9,30,2\nengine,1,30,900\nlost,,30,1"
    cli("run", job(stock={"rows": rows, "budget": 30}), "--report")
    page = browse("results/job/report.html")
    assert page.evaluate("[...document.images].map(image => image.dataset.kind)") == ["stock"]
    assert "<b>seal</b>" in page.locator("table", has_text="To buy").inner_text()
    assert "it has no records" in page.locator("table", has_text="Without advice").inner_text()
    with page.expect_download() as download:
        page.get_by_role("link", name="The list to buy as CSV").click()
    saved = pd.read_csv(download.value.path())
    assert list(saved.part) == ["'=1+1", "<b>seal</b>"] and saved.cost.sum() == 30

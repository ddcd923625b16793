"""`fleetrel view`, in a real browser."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from browsers import follow, listed, plots, viewer_page
from models import GEAR
from support import ROOT, cli, close, fleet, viewer, write

from fleetrel.scheduler import fit, load, run, sweep

pytestmark = pytest.mark.slow

LAPTOP, PHONE = 1280, 375


@pytest.fixture
def page():
    """At the end of the test it must have raised no error, and asked for nothing but the viewer's pages."""
    with viewer_page() as page:
        yield page


@pytest.fixture
def nightly():
    cli("example", ".")
    fit("fleet_last_month.csv", by=["part", "operator"], store="results", name="nightly")
    return run("nightly.toml", store="results")


def tab_to(page, words):
    """Press Tab until the focus is on what has these words. It must be seen to be there."""
    name = "(each => each.ariaLabel || each.innerText)(document.activeElement)"
    for _ in range(200):
        page.keyboard.press("Tab")
        if page.evaluate(name) == words:
            assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") == "solid"
            return
    pytest.fail(f"Tab never reaches {words}")


def enter(page):
    with page.expect_navigation():
        page.keyboard.press("Enter")


@pytest.mark.parametrize("width", [LAPTOP, PHONE])
def test_the_morning_after_a_run(page, nightly, width):
    page.set_viewport_size({"width": width, "height": 800})
    by_rank = nightly["risks"].sort_values("rank")
    with viewer() as address:
        page.goto(address)
        assert plots(page) == ["funnel", "shapes"]
        assert page.locator(".alerts a").all_text_contents() == list(nightly["alerts"].message)
        units, savings = (
            page.get_by_role("table", name=name) for name in ("Units most at risk", "Largest savings")
        )
        assert units.locator("td:nth-child(2)").all_text_contents() == list(by_rank.id[:10])
        assert (
            savings.get_by_role("link").first.inner_text()
            == nightly["replacements"].nlargest(1, "fleet_saving").population.item()
        )
        assert follow(page, "fan/north") == ["probability", "survival", "hazard", "cost", "trend", "effects"]
        follow(page, "All its running units")
        follow(page, "Next")
        assert listed(page, 2) == list(by_rank.id[by_rank.population == "fan/north"][50:100])
        follow(page, listed(page, 2)[0])
        assert "fan/north" in page.get_by_role("table", name="Running now").inner_text()
        follow(page, "Comparisons")
        assert follow(page, "pump") == ["probability", "survival", "hazard"]
        assert page.locator("img").first.get_attribute("alt") == "Probability plot: pump/south, pump/north"
        follow(page, "Models")
        assert follow(page, "latent") == ["trace", "heatmap", "pareto", "gates"]
        assert "sensor, valve" in page.get_by_role("table", name="Leading cut sets").inner_text()
        follow(page, "Systems")
        assert follow(page, "cooling") == ["system"]
        follow(page, "Tables")
        with page.expect_download() as download:
            page.get_by_role("link", name="risks.csv").click()
        saved = pd.read_csv(download.value.path())
        assert list(saved.id) == list(nightly["risks"].id)
        assert list(saved.probability) == close(list(nightly["risks"].probability), 1e-12)


@pytest.mark.parametrize("width", [LAPTOP, PHONE])
def test_search_sort_and_overlay_by_keyboard_alone(page, nightly, width):
    page.set_viewport_size({"width": width, "height": 800})
    with viewer() as address:
        page.goto(address)
        tab_to(page, "Find a population, unit or model")
        page.keyboard.type("SOUTH fan")
        enter(page)
        tab_to(page, "fan/south")
        enter(page)
        tab_to(page, "Overlay with others")
        enter(page)
        for ascending in (True, False):
            tab_to(page, "Failures")
            enter(page)
            failures = [int(text) for text in listed(page, 4)]
            assert failures == sorted(nightly["rates"].failures, reverse=not ascending)
        tab_to(page, "Overlay valve/north")
        page.keyboard.press("Space")
        tab_to(page, "Overlay those ticked")
        enter(page)
        assert plots(page) and page.locator("img").first.get_attribute("alt").endswith(
            ("fan/south, valve/north", "valve/north, fan/south")
        )
        bookmark, shown = page.url, page.content()
        page.goto("about:blank")
        page.goto(bookmark)
        assert page.content() == shown


def test_a_units_history_among_several_jobs(page):
    cli("example", ".")
    lives = run("work_orders.toml", store="results")["lives"].query("id == 'T001'")
    sweep("generators.toml", search=True, store="results")
    sweep(write("gear.toml", GEAR), store="results")
    fit("repairs.csv", recurrent=True, store="results")
    with viewer() as address:
        page.goto(address)
        follow(page, "work_orders")
        page.get_by_role("searchbox").fill("t001")
        follow(page, "Find", "button")
        follow(page, "T001")
        ages = page.get_by_role("table", name="Its lives").locator("td:nth-child(5)").all_text_contents()
        assert sorted(float(age.replace(",", "")) for age in ages) == pytest.approx(
            sorted(lives.age), abs=0.5
        )
        for job, table in (("generators", "front that was found"), ("gear", "Hazards")):
            for link in ("fleetrel", job, "Models", job):
                follow(page, link)
            assert page.get_by_role("table", name=table).count()
        page.goto(f"{address}overlay?job=repairs&name=all")
        assert plots(page) == ["hazard", "mcf"]


def test_a_models_uncertainty_and_sequences(page):
    cli("example", ".")
    cli("sweep", "valves.toml", "--report")
    sweep("fire.xml", uncertainty=True, store="results")
    with viewer() as address:
        page.goto(address)
        for job, table, cell in (
            ("valves", "Causes of the doubt", "sensor"),
            ("fire", "Sequences", "unwarned"),
        ):
            for link in ("fleetrel", job, "Models", job):
                follow(page, link)
            assert "uncertainty" in plots(page)
            assert cell in page.get_by_role("table", name=table).inner_text()
    assert "Meets the limit with a chance of" in Path("results/valves/report.html").read_text()


@pytest.mark.parametrize("width", [LAPTOP, PHONE])
def test_from_the_bad_actors_to_a_rogues_installations(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    cli("example", ".")
    rows = run("airline.toml", store="results")["installations"].query("id == 'display/107'")
    with viewer() as address:
        page.goto(address)
        assert follow(page, "Bad actors") == ["pareto-removals", "pareto-cost", "pareto-downtime"]
        assert 'Rogue: "display/107"' in page.locator("main").inner_text()
        follow(page, "display/107")
        assert "It is a rogue" in page.locator("main").inner_text()
        cells = page.locator("table", has_text="Its installations").locator("tbody tr")
        shown = list(
            zip(*(cells.locator(f"td:{end}-child").all_text_contents() for end in ("first", "last")))
        )
        assert shown == list(zip(rows.carrier, rows.status))


def test_a_run_that_is_published_meanwhile(page):
    def publish(populations, **options):
        fit(fleet(populations), by="part", store="results", **options)

    publish(2)
    with viewer() as address:
        page.goto(f"{address}populations")
        following = page.url
        follow(page, "Link to this run")
        publish(3)
        page.reload()
        assert len(listed(page, 2)) == 2 and "There is a later one" in page.inner_text("main")
        pinned = page.url
        follow(page, "show the latest")
        assert len(listed(page, 2)) == 3
        publish(4, keep=1)
        page.goto(following)
        assert len(listed(page, 2)) == 4
        gone = page.request.get(pinned)
        assert gone.status == 404 and "pruned" in gone.text()


def test_names_stay_text(page):
    names = [
        "<script>alert(1)</script>",
        '"><img src=x onerror=alert(1)>',
        "{{ 7 * 7 }}",
        "../a?b=c&d#e%2F+",
        "=1\nポ",
    ]
    rows = fleet(5).assign(part=lambda rows: [names[int(part[1:])] for part in rows.part])
    rows["serial"] = rows.part + rows.index.astype(str)
    job = write("job.toml", "[data]\nby = 'part'\n[fit]\ncompare = 'part'\n[forecast]\nhorizon = 9")
    run(job, rows, store="results", name="<b>job & co")
    with viewer() as address:
        for name in (name.replace("\n", r"\n") for name in names):
            page.goto(f"{address}populations")
            assert follow(page, name) and page.inner_text("h1") == f"Population {name}"
            unit = page.get_by_role("table", name="Units most").get_by_role("link").first.inner_text()
            follow(page, unit)
            assert page.inner_text("h1") == f"Unit {unit}" and not page.locator("script, b, img").count()
        follow(page, "Populations")
        for box in page.get_by_role("checkbox").all():
            box.check()
        follow(page, "Overlay those ticked", "button")
        assert page.get_by_role("table", name="Their rates").get_by_role("link").count() == 5
        page.get_by_role("searchbox").fill(names[1])
        follow(page, "Find", "button")
        assert page.get_by_role("table", name="Populations").get_by_role("link").all_text_contents() == [
            names[1]
        ]
        assert "'=1\n" in page.request.get(f"{address}download?name=rates").text()


def test_every_page_of_a_store_of_format_1(page):
    shutil.copytree(ROOT / "tests/store_v1", "results")
    tables = load()
    pages = [
        "populations",
        "tables",
        "runs",
        "models",
        "search?q=a",
        *(f"table?name={name}" for name in tables),
    ]
    pages += [f"population?name={name}" for name in tables["rates"].population]
    pages += [f"model?name={tables['scenarios'].model[0]}", f"system?name={tables['systems'].system[0]}"]
    with viewer() as address:
        for each in pages:
            assert page.goto(address + each).ok, each
            plots(page)
        page.goto(address)
        assert plots(page) == ["funnel", "shapes"]


@pytest.mark.parametrize("width", [LAPTOP, PHONE])
def test_the_stock_page_and_a_part_without_records(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    write("parts.csv", "part,demand_per_year,turnaround_days,price\np000,,30,5\nnew,4,30,2")
    text = '[data]\nby = "part"\n[forecast]\nhorizon = 500\n[stock]\npath = "parts.csv"\nbudget = 60\n'
    text += "service_per_day = 8"
    rows = run(write("job.toml", text), fleet(2), store="results")["stock"]
    with viewer() as address:
        page.goto(address)
        assert "stock" in plots(page) and follow(page, "Stock") == ["stock"]
        with page.expect_download() as download:
            page.get_by_role("link", name="The list to buy as CSV").click()
        assert list(pd.read_csv(download.value.path()).to_buy) == list(rows.to_buy[[1, 0]])
        follow(page, "All parts")
        assert page.locator("#listing td a").all_text_contents() == ["p000", "p001"]
        follow(page, "p000")
        assert page.locator("table", has_text="Spares to own").count() == 1

"""Filters, downloads and search in the viewer, and `--where`."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from browsers import follow, listed, viewer_page
from support import cli, fleet, viewer, write

from fleetrel.scheduler import fit, load, run, sweep
from fleetrel.scheduler.store.filters import Filter, passing
from fleetrel.scheduler.store.selecting import InMemory
from fleetrel.scheduler.store.word_search import containing

TABLE = pd.DataFrame(
    {
        "part": pd.array(["pump", "pump 2", "Écrou", None, "Straße"], "str"),
        "events": pd.array(["e1, e10", "e10", 'e2, "a, e1, b"', "x.e1, e1", "a(b"], "str"),
        "age": [500, 500.3, 1500.0, np.nan, 0.0742],
        "count": pd.array([1, 2, 3, None, 12345], "Int64"),
        "overdue": pd.array([True, False, None, True, False], "boolean"),
        "day": pd.to_datetime(["2024-01-05", "2024-02-05", None, "2025-01-01", "2025-01-02"], utc=True),
    }
)


@pytest.mark.parametrize(
    ("texts", "rows"),
    [
        (["part=pump"], [0]),
        (["part=pump", "part=Écrou"], [0, 2]),
        (["part=PUMP"], [0]),
        (["part="], [3]),
        (["age=500"], [0]),
        (["age>=500", "age<=1,499"], [0, 1]),
        (["age<=7.5%"], [4]),
        (["count>=2.5"], [2, 4]),
        (["overdue=yes"], [0, 3]),
        (["overdue=False", "count=2"], [1]),
        (["day>=2024-02-05", "day<=2025-01-01"], [1, 3]),
        (["event=e1"], [0, 3]),
        (["event=a, e1, b"], [2]),
        (["event=a(b"], [4]),
        (["events=e10"], [1]),
    ],
)
def test_filters(texts, rows):
    assert list(np.flatnonzero(passing(InMemory(TABLE), list(map(Filter.parsed, texts))))) == rows


@pytest.mark.parametrize(
    ("words", "digits", "rows"),
    [
        ("500", 3, [0, 1]),
        ("500", 6, [0]),
        ("1,500", 3, [2]),
        ("7.42%", 3, [4]),
        ("12345", 6, [4]),
        ("True", 6, [0, 3]),
        ("pump no", 3, [1]),
        ("ecrou", 3, [2]),
        ("E\u0301CROU", 3, [2]),
        ("e1", 3, [0, 3]),
        ("2024-02", 3, [1]),
        ("1e999", 3, []),
    ],
)
def test_words_find_what_is_on_the_screen(words, digits, rows):
    assert list(np.flatnonzero(containing(InMemory(TABLE), list(TABLE), words, digits))) == rows


@pytest.fixture
def nightly():
    cli("example", ".")
    return run("nightly.toml", store="results")


def test_show_and_export_with_where(nightly):
    risks, where = (
        nightly["risks"],
        ["--where", "part=fan", "--where", "overdue=true", "--where", "age>=7000"],
    )
    wanted = list(risks.id[(risks.part == "fan") & risks.overdue.fillna(False) & (risks.age >= 7000)])
    shown = pd.read_csv(io.StringIO(cli("show", "risks", "--format", "csv", *where).stdout))
    cli("export", "--table", "risks", "--out", "risks.csv", *where)
    assert list(shown.id) == list(pd.read_csv("risks.csv").id) == wanted != []
    said = cli("export", "--out", "pumps.xlsx", "--where", "population=pump/north").stderr
    sheets = pd.read_excel("pumps.xlsx", sheet_name=None)
    assert {"rates", "risks"} < sheets.keys() and "Left out" in said and "scenarios" in said
    assert all(set(rows.population) <= {"pump/north"} for rows in sheets.values())
    assert "Values must match in full" in cli("show", "rates", "--where", "population=pump").stderr
    for text, words in {
        "prat=fan": 'Did you mean "part"',
        "fan": "does not name a column and a value",
        "age=0,5": "is not a number",
        "overdue=maybe": "is not yes or no",
        "part>=a": "has no range",
    }.items():
        assert words in cli("show", "risks", "--where", text, expect=2).stderr
    assert "no table has column" in cli("export", "--out", "all", "--where", "x=1", expect=2).stderr


@pytest.fixture
def page():
    with viewer_page() as page:
        yield page


def downloaded(page):
    with page.expect_download() as download:
        page.get_by_role("link", name=re.compile("Download th")).click()
    return download.value.suggested_filename, pd.read_csv(download.value.path())


def on_all_pages(page, column):
    cells = listed(page, column)
    while page.get_by_role("link", name="Next", exact=True).count():
        follow(page, "Next")
        cells += listed(page, column)
    return cells


@pytest.mark.slow
def test_a_download_equals_its_filtered_list(page, nightly):
    risks, run_id = nightly["risks"], nightly["runs"].run_id[0]
    with viewer() as address:
        page.goto(address)
        assert f"has {risks.overdue.sum()} overdue units" in page.inner_text("main")
        follow(page, "The overdue units")
        page.get_by_text("By column").click()
        page.get_by_label("part", exact=True).fill("pump")
        page.get_by_label("Chance to fail from").fill("30%")
        follow(page, "Apply these", "button")
        follow(page, "Age (hours)")
        wanted = risks[(risks.part == "pump") & risks.overdue.fillna(False) & (risks.probability >= 0.3)]
        name, saved = downloaded(page)
        assert name == f"nightly-{run_id}-risks.csv" and len(wanted) > 50
        assert on_all_pages(page, 2) == list(saved.id) == list(wanted.sort_values("age", kind="stable").id)
        follow(page, "Clear the filters")
        assert f"of {len(risks):,}" in page.get_by_role("status").inner_text()
        for path, column, key in (
            ("populations?q=fan", 2, "population"),
            ("comparisons?max.q_value=0.5", 1, "group"),
            ("table?name=fits&q=True+pump", 1, "population"),
            ("cut_sets?is.event=valve", 4, "events"),
        ):
            page.goto(address + path)
            assert on_all_pages(page, column) == list(downloaded(page)[1][key]) != []


@pytest.mark.slow
def test_ticks_outlast_filtering_sorting_and_paging(page):
    fit(fleet(60, 20), by="part", store="results")
    with viewer() as address:
        page.goto(f"{address}populations")
        ticked = []
        for step in ("Next", "Failures", "Apply", "Overlay those ticked"):
            ticked.append(next(name for name in listed(page, 2) if name not in ticked))
            page.get_by_label(f"Overlay {ticked[-1]}").check()
            if step == "Apply":
                page.get_by_label("Filter", exact=True).fill("p05")
            follow(page, step, "button")
        assert sorted(page.locator("table td a").all_text_contents()) == sorted(ticked)
        page.goto(f"{address}overlay?name=p001&name=gone")
        assert page.locator("img").count() and '"gone"' in page.inner_text(".warnings")


@pytest.mark.slow
def test_search(page):
    long = "a b c d e f g h i j"
    names = [f"pump{number}" for number in range(70)] + ["big pump", "pump", long, "Écrou"]
    rows = fleet(len(names), 12).assign(part=lambda rows: [names[int(part[1:])] for part in rows.part])
    rows.loc[rows.part.isin(["pump", "big pump"]), "hours"] *= 100
    write("m.toml", 'components = { seal.rate = 1e-5 }\n[conditions.leak]\nfails_when = "seal"')
    job = write("job.toml", "[data]\nby = 'part'\n[forecast]\nhorizon = 9\n[[sweeps]]\nmodel = 'm.toml'")
    run(job, rows.assign(serial="SN" + rows.index.astype(str).str.zfill(4)), store="results")
    with viewer() as address:

        def found(words):
            page.goto(address)
            page.get_by_role("searchbox").fill(words)
            follow(page, "Find", "button")
            return page.locator("main td:first-child").all_text_contents()

        assert found("pump")[:2] == ["pump", "big pump"]
        follow(page, "All populations that show this")
        assert listed(page, 2)[:2] == ["pump", "big pump"] and "of 72" in page.inner_text(".pager")
        for words, name in (
            (long, long),
            ("ecrou", "Écrou"),
            ("E\u0301crou", "Écrou"),
            ("leak", "leak"),
            ("seal", "seal"),
        ):
            assert found(words) == [name]
        assert not found(f"SN{rows.status.idxmax():04}")
        assert "only the units that are still running" in page.inner_text("main")


@pytest.mark.slow
def test_an_event_leads_to_exactly_its_cut_sets(page, shared):
    sweep(shared / "trees/chinese.xml", store="results")
    with viewer() as address:
        for path in ("model?name=chinese", "table?name=event_importance"):
            page.goto(address + path)
            follow(page, "e1")
            assert len(sets := listed(page, 4)) == 40 and all("e1" in each.split(", ") for each in sets)
        page.goto(f"{address}table?name=cut_sets&q=e1")
        assert "1 to 40 of 40" in page.inner_text(".pager")


@pytest.mark.slow
def test_the_runs_and_a_damaged_table(page):
    for populations in (2, 3):
        fit(fleet(populations), by="part", store="results")
    finished = f"{load()['runs'].finished_at[0]:%Y-%m-%d %H:%M:%S}"
    Path("results/dataframe/latest/points.parquet").write_bytes(b"damaged")
    with viewer() as address:
        page.goto(f"{address}runs")
        assert page.locator("tr[aria-current] td").first.inner_text() == f"{finished} (open now)"
        assert list(downloaded(page)[1].populations) == [3, 2]
        follow(page, "Tables")
        assert "It is damaged" in page.inner_text("tr.miss")
        follow(page, "rates")
        assert len(listed(page, 1)) == 3

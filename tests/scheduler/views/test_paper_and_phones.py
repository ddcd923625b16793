"""Every table can be read in full: on A4 and Letter, on a laptop and on a phone."""

import contextlib
import io
import re
import unicodedata
from pathlib import Path

import pytest
from browsers import viewer_page, watched_page
from models import GEAR
from pdfminer.converter import PDFPageAggregator
from pdfminer.layout import LTChar
from pdfminer.pdfinterp import PDFPageInterpreter, PDFResourceManager
from pdfminer.pdfpage import PDFPage
from support import cli, fleet, viewer, write

from fleetrel.scheduler import fit, run, sweep

pytestmark = pytest.mark.slow

LEAST_POINTS = 8
TABLES = """[...document.querySelectorAll("table")].map(table => [...table.rows].map(
    row => [...row.cells].map(cell => cell.textContent)))"""
CUT_OFF = """[...document.querySelectorAll("td, caption")].filter(
    cell => cell.getBoundingClientRect().right > innerWidth + 1).map(cell => cell.textContent)"""


def bare(text):
    return re.sub(r"\s", "", unicodedata.normalize("NFKC", text))


def printed(page, paper):
    """For each sheet of a print, the letters that lie on it and are large enough to read, in the order of the page."""
    resources, sheets = PDFResourceManager(), []
    device = PDFPageAggregator(resources)
    for sheet in PDFPage.get_pages(io.BytesIO(page.pdf(format=paper))):
        PDFPageInterpreter(resources, device).process_page(sheet)
        layout = device.get_result()
        letters = [each for each in layout if isinstance(each, LTChar) and each.x1 <= layout.width]
        sheets.append(bare("".join(each.get_text() for each in letters if each.size >= LEAST_POINTS)))
    return sheets


@contextlib.contextmanager
def report_page(job):
    cli("report", "--name", job)
    with watched_page(lambda request: request.url.startswith(("data:", "file:"))) as page:
        page.goto(Path(f"results/{job}/report.html").resolve().as_uri())
        yield page


@pytest.mark.parametrize("job", ["nightly", "airline", "plant", "all"])
def test_a_print_has_every_table_whole_and_large_enough(job):
    cli("example", ".")
    if job == "all":
        fit(fleet(2), by="part", dist="all", store="results", name=job)
    else:
        run(f"{job}.toml", store="results")
    with report_page(job) as page:
        tables = page.evaluate(TABLES)
        assert len(tables) > 4 and not page.evaluate(CUT_OFF)
        for paper in ("A4", "Letter"):
            text = "".join(printed(page, paper))
            assert [row for table in tables for row in table if bare("".join(row)) not in text] == []


def test_a_long_table_repeats_its_headings_and_a_filter_shows():
    fit(fleet(150, 12), by="part", store="results", name="many")
    with report_page("many") as page:
        page.get_by_label("Search").fill("p0")
        (headings, *rows), *_ = (table for table in page.evaluate(TABLES) if len(table) == 101)
        sheets = [text for text in printed(page, "A4") if any(bare("".join(row)) in text for row in rows)]
    assert len(sheets) > 1 and all(bare("".join(headings)) in text for text in sheets)
    assert bare('Only the 100 of 150 rows that show "p0".') in "".join(sheets)


@pytest.mark.parametrize("width", [390, 1280])
def test_no_cell_is_off_the_screen(width):
    cli("example", ".")
    for job in ("nightly", "plant"):
        run(f"{job}.toml", store="results")
    sweep(write("gear.toml", GEAR), store="results")
    with viewer() as address, viewer_page() as page:
        page.set_viewport_size({"width": width, "height": 800})
        for path in (
            "?job=nightly",
            "populations?job=nightly",
            "population?job=nightly&name=fan/north",
            "units?job=nightly",
            "comparison?job=nightly&name=fan",
            "tables?job=nightly",
            "runs?job=nightly",
            "model?job=gear&name=gear",
            "functions?job=plant",
            "function?job=plant&name=Tank+overfill",
        ):
            assert page.goto(address + path).ok and page.locator("td").count()
            assert page.evaluate(CUT_OFF) == [], path

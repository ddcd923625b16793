"""Whatever the project's own parsers are given, they give a result or a clean refusal."""

import contextlib
import datetime as dt
import tomllib
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from damage import mutated
from hypothesis import given, settings
from hypothesis import strategies as st
from models import GEAR, diagram_of, toml
from support import read

from fleetrel.scheduler import InputError
from fleetrel.scheduler.check import check
from fleetrel.scheduler.cli.example import write_example
from fleetrel.shared.systems.boolean_expression import RuleError
from fleetrel.worker.progress import Reporter
from fleetrel.worker.reading.cells.chunk import Cells
from fleetrel.worker.reading.cells.dates import Dates, readings
from fleetrel.worker.reading.cells.headers import true_means
from fleetrel.worker.reading.cells.numbers import Numbers
from fleetrel.worker.reading.cells.status import UNKNOWN, meanings, spelling
from fleetrel.worker.reading.recognition.usual_names import find_header
from fleetrel.worker.reading.scanning.description import rejected_rows

pytestmark = pytest.mark.slow
many = settings(max_examples=300)


def soup(*pieces):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=9).map("".join)


@many
@given(
    st.lists(soup(*"0123456789.,'-+e: h", "000", "inf", "nan", "٣", "²"), min_size=1, max_size=4),
    st.sampled_from([None, ".", ","]),
)
def test_numbers(cells, mark):
    found = Numbers(";", mark, "hours").read(Cells(pa.array(cells)), "c", np.arange(len(cells)), age=True)
    assert all(
        np.isnan(value) or np.isinf(value) or any(map(str.isdigit, cell))
        for cell, value in zip(cells, found, strict=True)
    )


@many
@given(st.integers(0, 10**11), st.integers(0, 4), st.sampled_from([",.", ".,", " ,", "'."]))
def test_written_numbers_come_back(digits, places, marks):
    value = digits / 10**places
    written = f"{value:,.{places}f}".translate(str.maketrans(",.", marks))
    assert Numbers(";", marks[1], None).read(Cells(pa.array([written])), "c", np.arange(1))[0] == value


@many
@given(
    st.lists(soup(*"0129/-.: TZ+", "2024", "12", "31", "Jan", "märz", "pm", "٣", "²"), min_size=1, max_size=4)
)
def test_dates(cells):
    found = Dates(None).read(Cells(pa.array(cells)), "c", np.arange(len(cells)))
    assert (np.isnan(found) | (np.abs(found) < 1e5)).all()


@many
@given(st.dates(dt.date(1900, 1, 1), dt.date(2100, 1, 1)))
def test_written_dates_come_back(day):
    number = (day - dt.date(1970, 1, 1)).days
    assert (
        readings(f"{day:%d/%m/%Y}")[0]
        == readings(f"{day:%m-%d-%Y}")[1]
        == readings(f"{day:%a, %d %b %Y}")[0]
        == number
    )


@many
@given(
    st.lists(
        st.lists(
            soup("hours", "not ", "censored", "(", ")", "1=", "status", " ", "_", "F", "T", "1"), max_size=4
        ),
        max_size=4,
    )
)
def test_headers_and_status(rows):
    assert 0 <= find_header(rows, ["x"], [])[0] <= max(len(rows) - 1, 0)
    for row in filter(None, rows):
        assert true_means(row[0]) in ("failure", "suspension", "unclear")
        assert set(meanings(set(map(spelling, row)), row[0], row[1:2]).values()) <= set(range(UNKNOWN + 1))


@many
@given(soup("a", "b", " and ", " or ", "atleast(", "2", ",", "(", ")", '"', "(" * 60))
def test_rules(text):
    with contextlib.suppress(RuleError):
        diagram = diagram_of(text)
        ones = np.ones((len(diagram.names), 1))
        assert diagram.probability(ones, 0 * ones)[0] == 1 and diagram.probability(0 * ones, ones)[0] == 0


def test_damaged_files():
    random, results = np.random.default_rng(0), 0
    samples = [
        b"part,hours,status,count\na,1.5,F,2\nb,2000,S,1\na,30,F,1\nTotal,2031.5,,\n",
        b"lower;upper;entry\n0;1,5;0\n2;;1\n3;3;\n",
        b"id\tinstalled\tremoved\nx\t13/01/2020\t02/03/2021\ny\t2020-01-01\t\n",
        b"exposure,failures\n100,2\n",
    ]
    pieces = [
        b"",
        *(bytes([each]) for each in b',;\t\n\r" .-019\0\xff\xc3e'),
        b"\n\n",
        b"Total",
        b"1e999",
        b"sep=,\n",
        b"\xff\xfe",
        b"\x1f\x8b",
    ]
    for number in range(2000):
        Path("a.csv").write_bytes(mutated(random, samples[number % 4], pieces))
        with contextlib.suppress(InputError):
            found = read("a.csv", max_rejected=1, as_of="2022-01-01" if number % 4 == 2 else None)
            rows = found.records(0, 1)
            assert np.isfinite(rows.lower).all() and (rows.lower >= 0).all()
            assert found.scan.rows_rejected == len(rejected_rows(found.scan).get("row", ()))
            results += 1
    assert 500 < results < 2000


def test_job_and_model_files_with_a_wrong_value_anywhere():
    write_example(Path())
    Path("fleet.csv").write_text("".join(Path("fleet.csv").read_text().splitlines(keepends=True)[::10]))
    refusals = 0

    def variations(node):
        for key in range(len(node)) if isinstance(node, list) else node if isinstance(node, dict) else ():
            for value in (*variations(node[key]), -1, 0, 1e300, "x", "", True, [], [[]], {}, {"x": 1}):
                yield (
                    [*node[:key], value, *node[key + 1 :]] if isinstance(node, list) else node | {key: value}
                )

    Path("gear.toml").write_text(GEAR)
    for name in ("nightly.toml", "latent.toml", "generators.toml", "gear.toml"):
        for given_ in variations(tomllib.loads(Path(name).read_text())):
            Path("odd.toml").write_text("\n".join(f"{key} = {toml(value)}" for key, value in given_.items()))
            try:
                assert check("odd.toml", {}, Reporter())
            except InputError:
                refusals += 1
    assert refusals > 1000

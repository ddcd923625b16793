"""What the viewer refuses, odd stores, and the paging of long tables."""

import html
import re
import shutil
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
from support import cli, fleet, viewer, write

from fleetrel.scheduler import fit, run
from fleetrel.scheduler.presentation.paging import ListQuery, Selection
from fleetrel.scheduler.store import parquet
from fleetrel.scheduler.store.frames import coded, plain
from fleetrel.scheduler.store.selecting import InMemory
from fleetrel.scheduler.views.viewer.app import application
from fleetrel.scheduler.views.viewer.run_cache import RunCache


def client():
    app = application(RunCache(Path("results"), None))
    app.testing = True  # so that a fault is raised here
    return app.test_client()


def files():
    return {path: path.read_bytes() for path in Path("results").rglob("*") if path.is_file()}


@pytest.mark.slow
def test_it_only_reads_and_answers_only_to_its_own_name():
    fit(fleet(), by="part", store="results")
    before = files()
    with viewer() as address:
        port = urlsplit(address).port

        def ask(path="/", method="GET", host=f"localhost:{port}"):
            connection = HTTPConnection("127.0.0.1", port)
            connection.request(method, path, headers={"Host": host})
            response = connection.getresponse()
            return response.status, b"p000" in response.read()

        assert ask() == ask(host="127.0.0.1:1") == ask("/download?name=rates") == (200, True)
        for host in ("example.invalid", f"localhost.example.invalid:{port}", ""):
            assert ask(host=host) == ask("/download?name=rates", host=host) == (403, False)
        assert {ask(method=method) for method in ("POST", "PUT", "DELETE")} == {(405, False)}
        said = cli("view", "--port", port, expect=1).stderr
        assert "already in use" in said and "--port 0" in said
        # Another address of this machine's loopback does not reach it.
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.2", port))
    assert files() == before


def test_nothing_outside_the_store_is_served():
    for store in ("results", "other"):
        fit(fleet(), by="part", store=store, name="job")
    ask, run_id = client().get, next(Path("results/job/history/runs").iterdir()).stem
    for address in (
        "/?job=../other/job",
        "/download?name=../../../other/job/latest/rates",
        "/table?name=rates&run=../../../../other/job/latest/rates",
        "/table?name=rates&run=*",
        "/static/app.py",
        "/../other/job/latest/rates.parquet",
    ):
        assert ask(address).status_code == 404, address
    for link in (
        Path("results/job/history/rates", f"{run_id}.parquet"),
        Path("results/job/history/rates"),
        Path("results/job"),
    ):
        link.rename("kept")
        link.symlink_to(Path("other/job").resolve() if link.name == "job" else Path("kept").resolve())
        refused = client().get("/download?name=rates")
        assert refused.status_code == 404 and "leads out of the store" in refused.text
        link.unlink()
        Path("kept").rename(link)
    assert ask("/").status_code == 200


def test_bad_addresses_and_damaged_tables_get_a_message():
    assert "no finished run" in cli("view", expect=2).stderr
    fit(fleet(), by="part", store="results")
    assert "there is no job" in cli("view", "--name", "other", expect=2).stderr
    ask = client().get
    messages = {
        "/population?name=x": "there is no population",
        "/unit?name=x": "there is no unit",
        "/units": "there is no table",
        "/comparison?name=x": "there is no comparison",
        "/model?name=x": "there is no model",
        "/overlay": "no population is chosen",
        "/populations?sort=-x": "there is no column",
        "/populations?page=0": "whole number",
        "/populations?min.rate=x": "is not a number",
        "/populations?is.x=1": "there is no such column",
        "/gate?model=x&node=1": "there is no gate",
    }
    for address, words in messages.items():
        assert words in ask(address).text, address
    assert "No rows" in ask("/populations?page=9&_external=1&_anchor=x").text
    Path("results/dataframe/latest/points.parquet").write_bytes(b"damaged")
    assert "Restore it from a backup" in client().get("/population?name=p000").text
    shutil.rmtree("results")
    assert "no finished run" in ask("/").text


ODD = {
    "totals": (pd.DataFrame({"exposure": [100.0], "failures": [0]}), ""),
    "demands": (pd.DataFrame({"demands": [100], "failures": [2]}), ""),
    "no exposure": (pd.DataFrame({"id": "1", "hours": [0.0], "status": [0]}), ""),
    "nothing runs": (pd.DataFrame({"id": "1", "hours": [5.0], "status": [1]}), ""),
    "no ids": (
        pd.DataFrame({"id": ["1", "", ""], "hours": [5.0, 7, 9], "status": [1, 0, 0]}),
        "[fit]\npool = 'all'",
    ),
    "inspections": (pd.DataFrame({"id": "1", "lower": [0, 2, 4], "upper": [2, 4, None], "count": 9}), ""),
    "taken names": (
        fleet(2).assign(group="", position=lambda rows: rows.part, serial=range(120)),
        "by = ['group', 'position']\n[fit]\ncompare = 'position'",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("shape", ODD)
def test_every_link_of_an_odd_run_leads_to_a_page(shape):
    rows, settings = ODD[shape]
    decisions = "[forecast]\nhorizon = 3\n[replacement]\nplanned_cost = 1\nfailure_cost = 9"
    name = run(write("job.toml", f"[data]\n{settings}\n{decisions}"), rows, store="results")[
        "rates"
    ].population[0]
    ask, waiting, seen = client().get, ["/", f"/overlay?name={name}", "/search?q=1"], set()
    while waiting:
        answer = ask(address := waiting.pop())
        assert answer.status_code == 200, address
        for link in map(html.unescape, re.findall(r'href="(/[^"]*)"', answer.text)):
            kind = re.sub(r"(unit\?.*name=|sort=-?).*", r"\1", link)  # One of each of these is enough.
            if kind not in seen and "run=" not in link and "page=" not in link:
                seen.add(kind)
                waiting.append(link)
    assert len(seen) > 20


@pytest.mark.slow
def test_pages_hold_while_runs_are_published_and_pruned():
    fit(fleet(2), by="part", store="results")
    ask, statuses, done = client().get, [], threading.Event()

    def browse():
        while not done.is_set():
            statuses.extend(ask(page).status_code for page in ("/populations", "/runs", "/table?name=fits"))

    with ThreadPoolExecutor(1) as thread:
        browsing = thread.submit(browse)
        try:
            for _ in range(15):
                fit(fleet(2), by="part", store="results", keep=1)
        finally:
            done.set()
        browsing.result()
    assert set(statuses) == {200}


@pytest.mark.parametrize("sort", ["", "id", "-part", "size", "-size", "flag"])
def test_pages_of_a_file_in_parts_are_those_that_pandas_gives(sort, monkeypatch):
    monkeypatch.setattr(parquet, "_ROWS_PER_GROUP", 70)
    random = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "id": pd.array([f"Ü{number}" for number in random.permutation(400)], "str"),
            "part": coded(random.integers(4, size=400), ["Pump", "fan", None, "big pump"]),
            "size": np.where(random.random(400) < 0.2, np.nan, random.integers(9, size=400)),
            "flag": pd.array(random.choice([True, False, None], 400), "boolean"),
        }
    )
    parquet.write(Path("a.parquet"), table)
    table, file = plain(table), parquet.TableFile(Path("a.parquet"))
    for words, rows in (("", table), ("PUMP ü", table[table.part.isin(["Pump", "big pump"])])):
        if sort:
            rows = rows.sort_values(sort.lstrip("-"), ascending=sort[0] != "-", kind="stable")
        for source in (file, InMemory(table)):
            selections = [
                Selection(source, ListQuery(words, sort, number), list(table)) for number in range(1, 10)
            ]
            pages, (whole,) = [each.page() for each in selections], selections[0].parts()
            pd.testing.assert_frame_equal(whole.reset_index(drop=True), rows.reset_index(drop=True))
            shown = pd.concat([page.rows for page in pages], ignore_index=True)
            pd.testing.assert_frame_equal(shown, rows.reset_index(drop=True))
            assert pages[0].found == len(rows)

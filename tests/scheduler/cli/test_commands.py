"""The command line and the Python interface, as users meet them."""

import csv
import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import click
import openpyxl
import pandas as pd
import pytest
from support import FLEETREL, assert_same_tables, cli, close, fleet, process, write

from fleetrel.scheduler import InputError, fit, load
from fleetrel.scheduler import cli as commands
from fleetrel.scheduler.analyses.comparisons.settings import CompareKeys
from fleetrel.scheduler.analyses.pools.settings import PoolKeys
from fleetrel.scheduler.jobs.fit import FitSection
from fleetrel.worker.messages.data_keys import DataSection


@pytest.fixture
def data():
    fleet(3).to_csv("fleet.csv", index=False)
    return "fleet.csv"


@pytest.mark.parametrize(("command", "needed"), [("run", set()), ("fit", {"pydantic"})])
def test_help_loads_no_numeric_library(command, needed):
    """The flags of `fit` are made from the declarations of the keys, which are pydantic's."""
    code = (
        f"import sys; from fleetrel.scheduler.cli import main; main([{command!r}, "
        "'--help'], standalone_mode=False); print(*sys.modules)"
    )
    loaded = set(
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stdout.split()
    )
    assert "click" in loaded and loaded & {"numpy", "scipy", "pandas", "pydantic", "celery", "rich"} == needed


def test_every_key_is_a_flag():
    fit = commands.main.commands["fit"]
    sections = DataSection, FitSection, PoolKeys, CompareKeys
    flags = {option.name for option in fit.get_params(click.Context(fit))}
    assert {key for section in sections for key in section.model_fields} - flags == {"path"}


@pytest.mark.slow
def test_summary_goes_to_standard_output_and_progress_to_a_log(data):
    done = process("fit", data, "--by", "part")
    assert all(
        words in done.stdout
        for words in ("3 populations from 180 rows", "rate per hour", "wear-out", "results/fleet/latest")
    )
    assert "Populations analysed: 3 of 3" in done.stderr and "\x1b" not in done.stderr
    assert_same_tables(load(), fit(data, by="part"))
    quiet = process("fit", data, "--by", "part", "--quiet", env=os.environ | {"FLEETREL_STORE": "other"})
    assert quiet.stdout == quiet.stderr == "" and Path("other/fleet/latest").is_dir()


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar(data):
    ours, theirs = pty.openpty()
    subprocess.run(
        [FLEETREL, "fit", data],
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        check=True,
        env=os.environ | {"TERM": "xterm"},
    )
    assert "━" in os.read(ours, 10**5).decode(errors="ignore")


def test_json_logs(data):
    lines = [json.loads(line) for line in cli("fit", data, "--log-format", "json").stderr.splitlines()]
    assert {"level": "info", "stage": "Rows read", "done": 180}.items() <= lines[0].items()
    assert json.loads(cli("fit", "missing.csv", "--log-format", "json", expect=2).stderr)["exit"] == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fit flet.csv --name fleet", 'Did you mean "fleet.csv"'),
        ("fit fleet.csv --by prt", 'Did you mean "part"'),
        ("fit fleet.csv --by part --by Part", "named twice"),
        ("fit fleet.csv --dist weibul", 'option --dist: "weibul" is not a distribution'),
        ("fit fleet.csv --confidence 90", "option --confidence"),
        ("fit fleet.csv --method rry --bounds fisher", "curvature"),
        ("fit fleet.csv --method rrx --dist gamma", "probability paper"),
        ("fit fleet.csv --dist normal --shape 2", "option --shape"),
        ("fit fleet.csv --time hours --lower hours", "no layout"),
        ("fit fleet.csv --unit days", "is in hours"),
        ("fit fleet.csv --store fleet.csv", "a file is in the way"),
        ("run fleet.csv", "not valid TOML"),
        ("show fit", 'Did you mean "fits"'),
        ("show fits --name flet", 'Did you mean "fleet"'),
        ("runs --store nowhere", "no finished run"),
        ("plot heatmap --out a.png", "has no model"),
        ("report --population p9", "no population"),
        ("export --format csv --out one.csv", "--table"),
        ("worker", "FLEETREL_BROKER"),
    ],
)
@pytest.mark.slow
def test_bad_usage_says_why_and_leaves_the_last_results(data, arguments, words):
    before = fit(data, store="results")
    assert words in cli(*arguments.split(), expect=2).stderr
    assert load()["runs"].run_id[0] == before["runs"].run_id[0]


def test_rank_regression_refuses_data_without_an_order():
    with pytest.raises(InputError, match="--intervals midpoint"):
        fit(pd.DataFrame({"lower": [1, 3], "upper": [2, 4]}), method="rry")
    with pytest.raises(InputError, match="late entry"):
        fit(fleet(1).assign(entry=1), method="rry")


def test_check_says_what_it_understood_and_writes_nothing():
    write(
        "a.csv", "Report\nPart;Operating Hours (h);Censored;Note\nä;1,5;1;x\nb;20;0;y\nb;-2;0;z\n", "cp1252"
    )
    said = cli("check", "a.csv", "--by", "part", "--max-rejected", 0.5).stdout
    expected = (
        "encoding: cp1252",
        "header row: 2",
        'time: column "Operating Hours (h)"',
        "decimal mark: comma",
        "Unit: hours",
    )
    assert all(
        words in said
        for words in (*expected, 'Status failure: "0" (2 rows)', "3 read, 2 used, 1 rejected", "a.csv, row 5")
    )
    assert os.listdir() == ["a.csv"]


def test_example_never_writes_over_a_users_file():
    cli("example", "here")
    write("here/fleet.csv", "mine")
    cli("example", "here", expect=2)
    assert Path("here/fleet.csv").read_text() == "mine"


NAMES = ["=1+1", "@SUM(A1)", "-2", "{=1+1}", "007", "\x1b[31mred\rx", "[bold]x[/]", "http://example.invalid"]


@pytest.mark.slow
def test_users_text_stays_text():
    fleet(len(NAMES)).assign(part=lambda rows: [NAMES[int(part[1:])] for part in rows.part]).to_parquet(
        "a.parquet"
    )
    for done in (
        cli("fit", "a.parquet", "--by", "part"),
        cli("show", "rates"),
        cli("check", "a.parquet", "--by", "part"),
    ):
        assert "\x1b" not in done.stdout + done.stderr and "[bold]x[/]" in done.stdout
    assert sorted(
        row["part"] for row in json.loads(cli("show", "rates", "--format", "json").stdout)
    ) == sorted(NAMES)
    rates = load()["rates"]

    cli("export", "--format", "xlsx", "--out", "all.xlsx")
    header, *rows = openpyxl.load_workbook("all.xlsx")["rates"].rows
    columns = {title.value: cells for title, cells in zip(header, zip(*rows))}
    assert {cell.data_type for cell in columns["part"]} == {"s"} and {"=1+1", "007"} < {
        cell.value for cell in columns["part"]
    }
    assert [cell.value for cell in columns["rate"]] == close(list(rates.rate), 1e-15)

    cli("export", "--format", "csv", "--out", "all")
    with open("all/rates.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["part"] for row in rows} == {"'" + name if name[0] in "=@-" else name for name in NAMES}
    assert [float(row["rate"]) for row in rows] == list(rates.rate)
    assert pd.read_csv("all/fits.csv").loglik.max() < 0


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_prints_nothing(data):
    script = """
        import pandas as pd
        from fleetrel.scheduler import fit
        tables = fit(pd.read_csv("fleet.csv"), by="part", at=range(100, 400, 100), jobs=2, batch_size=60)
        assert len(tables["curves"]) == 9
        open("ran", "a").write("once")
    """
    done = subprocess.run([sys.executable, write("script.py", script)], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr, Path("ran").read_text()) == (0, "", "", "once")
    assert sorted(os.listdir()) == ["fleet.csv", "ran", "script.py"]
    with pytest.raises(InputError, match='Did you mean "confidence"'):
        fit(data, confidance=0.8)

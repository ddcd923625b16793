"""`fleetrel init` writes a job that names every role. All data is made up."""

import os
import pty
import sqlite3
import subprocess
import tomllib
from pathlib import Path

import exports
import numpy as np
import pandas as pd
import pytest
from support import FLEETREL, cli, read, write

from fleetrel.scheduler import load
from fleetrel.scheduler.first_job import first_job
from fleetrel.worker.storage.addresses import spells_out_password

SOUND = "serial,hours,status,site\na,5,1,x\nb,9,1,y\nc,12,0,x\n"
TWO_AGES = "hours,cycles,status\n5,50,1\n9,70,1\n12,300,0\n"


def keys(path):
    return tomllib.loads(Path(path).read_text())


def test_a_job_names_every_role_and_runs_from_its_own_folder():
    cli("init", write("data/a.csv", SOUND), "--out", "jobs/a.toml", "--dist", "lognormal")
    data = {"path": "../data/a.csv", "time": "hours", "status": "status", "id": "serial"}
    assert keys("jobs/a.toml") == {"data": data, "fit": {"dist": ["lognormal"]}}
    assert '# Columns that are not used: "site".' in Path("jobs/a.toml").read_text()
    cli("run", "jobs/a.toml")
    assert load()["rates"].exposure.item() == 26


@pytest.mark.parametrize("layout", exports.LAYOUTS)
def test_the_job_reads_each_layout_as_the_flags_did(layout):
    table, given = exports.export(layout, np.random.default_rng(3), language=0, harmless=False)
    table.to_csv("a.csv", index=False)
    data = tomllib.loads(first_job("a.csv", given, Path("a.toml"), None)[0])["data"]
    assert read(data.pop("path"), **data).column_roles() == read("a.csv", **given).column_roles()


def test_without_a_terminal_it_lists_its_questions_and_the_other_readings_become_comments():
    said = cli("init", write("a.csv", TWO_AGES), "--out", "a.toml", expect=2).stderr
    assert (
        "--time hours (3 units" in said and "--time cycles (3 units" in said and not Path("a.toml").exists()
    )
    cli("init", "a.csv", "--out", "a.toml", "--time", "hours")
    assert '#   time = "cycles"' in Path("a.toml").read_text() and keys("a.toml")["data"]["time"] == "hours"


@pytest.mark.slow
@pytest.mark.parametrize("typed", ["7\n2\n", "--tim x\n--time 'cyc\n--time cycles\n"])
def test_at_a_terminal_it_asks_until_it_has_an_answer(typed):
    ours, theirs = pty.openpty()
    os.write(ours, typed.encode())
    command = [FLEETREL, "init", write("a.csv", TWO_AGES), "--out", "a.toml"]
    done = subprocess.run(command, stdin=theirs, capture_output=True, text=True, timeout=60, check=True)
    os.close(ours), os.close(theirs)
    assert "2. If" in done.stderr and keys("a.toml")["data"]["time"] == "cycles"


def test_a_file_that_is_there_is_kept():
    assert (
        "there already" in cli("init", write("a.csv", SOUND), "--out", write("a.toml", "#"), expect=2).stderr
    )
    assert Path("a.toml").read_text() == "#"


def test_a_header_stays_text():
    cli("init", write("a.csv", 'hours,status,"x\n[fit]\\"\n5,1,a\n6,0,b\n'), "--out", "a.toml")
    assert list(keys("a.toml")) == ["data"]


def test_a_database_is_named_from_the_job():
    with sqlite3.connect("a.db") as database:
        pd.read_csv(write("a.csv", SOUND)).to_sql("lives", database, index=False)
    database.close()
    cli("init", "sqlite:///a.db", "--query", "SELECT * FROM lives", "--out", "jobs/a.toml")
    assert keys("jobs/a.toml")["data"]["database"] == "sqlite:///../a.db"


def test_a_password_is_not_written():
    said = cli(
        "init", "postgresql://me:secret@127.0.0.1:1/db", "--query", "SELECT 1", "--out", "a.toml", expect=2
    )
    assert "${NAME}" in said.stderr and "secret" not in said.stderr


def test_a_password_in_a_variable_is_taken_even_if_the_address_has_its_letters(monkeypatch):
    monkeypatch.setenv("SECRET", "postgres")
    assert not spells_out_password("postgresql://me:${SECRET}@host/db")
    assert spells_out_password("postgresql://me:postgres@host/db")


def test_filters_and_a_lone_id_are_written_as_in_the_manual():
    write("a.csv", "serial,hours,status,site\nA,5,failed,N\nB,7,running,N\nC,9,failed,S\n")
    cli("init", "a.csv", "--out", "job.toml", "--id", "serial", "--where", "site=N")
    assert {'id = "serial"', 'where = { site = ["N"] }'} <= set(Path("job.toml").read_text().splitlines())

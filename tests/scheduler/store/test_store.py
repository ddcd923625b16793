"""The store: whole runs only, the same types always, and readable by other tools and later releases."""

import csv
import io
import json
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import datafusion
import duckdb
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from support import FLEETREL, ROOT, assert_same_tables, cli, fleet, process, write

from fleetrel.scheduler import InputError, fit, load, run
from fleetrel.scheduler.analyses.catalog import all_tables
from fleetrel.scheduler.cli.dictionary import dictionary
from fleetrel.scheduler.store import atomic

# Publishes again and again, each time killed one file operation later, and reports what a reader finds.
KILLED_AT_EVERY_STEP = """
import itertools, os, shutil, signal, sys
from pathlib import Path
import pandas as pd
from fleetrel.scheduler.store import atomic
from fleetrel.scheduler.store.frames import repeated
from fleetrel.scheduler.store.job_store import JobStore

CHANGES = ("os.rename", "os.link", "os.symlink", "os.mkdir", "os.remove", "os.rmdir")
if sys.argv[1] == "link":
    atomic.exchange = lambda *_: False
template = JobStore(Path("results"), "dataframe").read()
template = {name: table.filter(["run_id", "format_version", "input_hash", "rate"]) for name, table in template.items()}

def publish(store, run_id, names):
    with store.locked():
        tables = {name: template[name].assign(run_id=repeated(run_id, len(template[name]))) for name in names}
        store.publish(tables)
        store.prune(2, ["runs"])

def kill_when_due(event, given):
    if event in CHANGES or (event == "open" and "parquet" in str(given[0])):
        if not next(left):
            os.kill(os.getpid(), signal.SIGKILL)

publish(JobStore(Path("first"), "job"), "1", ["runs", "rates", "fits"])
for step in itertools.count():
    shutil.rmtree("killed", ignore_errors=True)
    store = JobStore(Path("killed"), "job")
    shutil.copytree("first", "killed", symlinks=True)
    if not (child := os.fork()):
        left = itertools.count(step, -1)
        sys.addaudithook(kill_when_due)
        publish(store, "2", ["runs", "rates", "curves"])
        os._exit(0)
    status = os.waitpid(child, 0)[1]
    found = {path.stem: set(pd.read_parquet(path, engine="fastparquet").run_id) for path in store.latest.iterdir()}
    assert found in ({"runs": {"1"}, "rates": {"1"}, "fits": {"1"}}, {"runs": {"2"}, "rates": {"2"}, "curves": {"2"}})
    last = found["runs"].pop()
    assert {path.stem for path in store.history.glob("*/*")} <= {"1", last} and store.run_ids()[-1] == last
    publish(store, "3", ["runs", "rates"])
    assert store.run_ids() == [last, "3"] and len(store.read(last)) == 3 and not store.work.exists()
    print(last)
    if not status:
        break
"""


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.mark.parametrize("way", ["exchange", "link"])
@pytest.mark.slow
def test_a_kill_at_any_step_of_publishing_leaves_one_whole_run(way):
    fit(fleet(2), store="results")
    done = subprocess.run([sys.executable, "-c", KILLED_AT_EVERY_STEP, way], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("1") > 5 and done.stdout.count("2") > 5


@pytest.mark.slow
def test_a_store_in_a_lower_layer_of_overlayfs_takes_new_runs():
    first = fit(fleet(2), store="lower/results", name="fleet")["runs"].run_id[0]
    fleet(2).to_csv("fleet.csv", index=False)
    for folder in ("upper", "work", "merged"):
        Path(folder).mkdir()
    mount = "mount -t overlay overlay -o lowerdir=lower,upperdir=upper,workdir=work,redirect_dir=off merged"
    own_mounts = ["unshare", "--mount", "sh", "-ec"]
    if not shutil.which("unshare") or subprocess.run([*own_mounts, mount], capture_output=True).returncode:
        pytest.skip("this user cannot mount an overlayfs")
    command = f"{FLEETREL} fit fleet.csv --by part -q --store merged/results"
    script = f"{mount}; {command}; {command}; cp -a merged/results results"
    done = subprocess.run([*own_mounts, script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert load()["runs"].run_id[0] > first and len(list(Path("results/fleet/history/fits").iterdir())) == 3


def test_a_kill_while_a_folder_makes_way_for_a_link_is_mended_by_the_next_run(monkeypatch):
    fit(fleet(2), store="results")
    monkeypatch.setattr(atomic, "exchange", lambda *_: False)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        remove = shutil.rmtree
        patch.setattr(
            shutil,
            "rmtree",
            lambda path, **how: (
                remove(path, **how) if how else signal.default_int_handler(signal.SIGINT, None)
            ),
        )
        fit(fleet(3), by="part", store="results")
    assert len(fit(fleet(3), by="part", store="results")["changes"]) == 3
    assert len(list(Path("results/dataframe/history/fits").iterdir())) == 3 and len(load()["rates"]) == 3


@pytest.mark.slow
def test_duckdb_datafusion_and_pyarrow_read_every_table_with_types_that_never_vary():
    cli("example", ".")
    for _ in range(2):
        tables = run("nightly.toml", store="results")
    assert_same_tables(tables, load())
    fit("fleet.csv", by=["part", "operator"], pool="part", store="results", name="pooled")
    fit("repairs.csv", recurrent=True, store="results")
    run("work_orders.toml", store="results")
    run("airline.toml", store="results")
    cli("sweep", "generators.toml", "--search")
    cli("sweep", "fire.xml", "--uncertainty")
    cli("sil", "register.csv")
    fit("fleet*.csv", by="part", repeats="latest", store="results", name="undated lives")
    odd = pd.DataFrame({"part": ["", "x"], "operator": "", "exposure": [0, -1], "failures": 0})
    fit(odd, by=["part", "operator"], max_rejected=0.5, store="results", name="odd")
    kinds = {
        "text": pa.string(),
        "number": pa.float64(),
        "whole": pa.int64(),
        "flag": pa.bool_(),
        "time": pa.timestamp("us", "UTC"),
    }
    paths = list(Path("results").glob("*/latest/*.parquet"))
    assert {path.stem for path in paths} == all_tables().keys()
    for path in paths:
        table, declared = parquet.read_table(path), dict(all_tables()[path.stem].names())
        assert (
            duckdb.sql(f"select count(*) from (select distinct * from '{path}')").fetchall()[0][0]
            == table.num_rows
        )
        assert datafusion.SessionContext().read_parquet(path).to_arrow_table().num_rows == table.num_rows
        for column in table.schema:
            kind = declared.get(column.name) or declared.get(column.name.partition("_")[0] + "_*", "text")
            assert column.type == kinds[kind], (path, column)
            if kind == "number":
                assert (
                    duckdb.sql(
                        f"select count(*) from '{path}' where not isfinite(\"{column.name}\")"
                    ).fetchall()[0][0]
                    == 0
                )
    assert duckdb.sql("select population, part, rate from 'results/odd/latest/rates.parquet'").fetchall() == [
        ("(blank)/(blank)", None, None)
    ]


def test_the_data_dictionary_is_current():
    assert (ROOT / "docs/reference/tables.md").read_text() == dictionary(), "run `make docs`"


def test_by_columns_with_taken_names_get_a_prefix():
    data = fleet(2).assign(Rate="high", model="m1", load=lambda rows: rows.index % 3)
    tables = run(
        write("job.toml", '[data]\nby = ["Rate", "model"]\n[environment]\ncovariates = ["load"]'), data
    )
    assert list(tables["fits"].columns[:4]) == ["run_id", "population", "group_Rate", "model"]
    assert list(tables["effects"].columns[:5]) == [
        "run_id",
        "population",
        "group_Rate",
        "group_model",
        "model",
    ]


@pytest.mark.slow
def test_history_is_listed_shown_and_pruned():
    fleet(2).to_csv("fleet.csv", index=False)
    for confidence in (0.7, 0.8, 0.9):
        cli("fit", "fleet.csv", "--confidence", confidence, "--keep", 2, "--store", "odd [*] store")
    runs = json.loads(cli("runs", "--format", "json", "--store", "odd [*] store").stdout)
    assert [each["confidence"] for each in runs] == [0.8, 0.9] and runs[0]["input_hash"] == runs[1][
        "input_hash"
    ]
    assert all(runs[0][f"{stage}_seconds"] > 0 for stage in ("read", "compute", "collect", "publish"))
    assert {path.stem for path in Path("odd [*] store").glob("fleet/history/*/*")} == {
        each["run_id"] for each in runs
    }
    shown = cli(
        "show", "rates", "--format", "csv", "--run", runs[0]["run_id"], "--store", "odd [*] store"
    ).stdout
    assert (
        float(next(csv.DictReader(io.StringIO(shown)))["rate_upper"])
        == fit("fleet.csv", confidence=0.8)["rates"].rate_upper[0]
    )
    cli("show", "rates", "--run", "../../latest/rates", "--store", "odd [*] store", expect=2)


@pytest.mark.parametrize("limit", [2_000, 20_000, 120_000])
@pytest.mark.slow
def test_a_full_disk_leaves_earlier_results_whole(limit):
    """Writes fail past a size: among the checkpoints, or while the tables are written."""
    fleet(2).to_csv("fleet.csv", index=False)
    cli("fit", "fleet.csv", "--by", "part")
    before = snapshot("results/fleet/latest") | snapshot("results/fleet/history")
    fleet(300).to_csv("fleet.csv", index=False)
    command = "fit", "fleet.csv", "--by", "part", "--batch-size", 600
    said = process(
        *command, expect=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    ).stderr
    assert "Earlier results are whole" in said
    assert snapshot("results/fleet/latest") | snapshot("results/fleet/history") == before
    cli(*command)
    assert len(load()["rates"]) == 300


@pytest.mark.parametrize(
    "name", ["../outside", "/tmp/outside", "..", ".work", "a\\b", "a\nb", " ", "x" * 300]
)
def test_a_name_cannot_lead_outside_the_store(name):
    with pytest.raises(InputError, match="job name"):
        fit(fleet(1), store="inside/results", name=name)
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_a_store_of_version_1_opens_and_takes_new_runs():
    """tests/store_v1 was written by the first release from made-up records. Never write it again."""
    shutil.copytree(ROOT / "tests/store_v1", "results")
    tables = load()
    assert tables["runs"].format_version[0] == 1
    assert tables["rates"].set_index("population").failures.to_dict() == {"p000": 13, "p001": 17}
    assert tables.keys() == {path.stem for path in Path("results/first/latest").iterdir()}
    for command in (["runs"], ["show", "fits"], ["report"], ["export", "--out", "all.xlsx"]):
        cli(*command)
    assert list(fit(fleet(2, 30), by="part", store="results", name="first")["changes"].new_failures) == [0, 0]
    assert_same_tables(load(run=tables["runs"].run_id[0]), tables)


def test_a_newer_store_is_refused_untouched():
    shutil.copytree(ROOT / "tests/store_v1", "results")
    path = "results/first/latest/runs.parquet"
    pd.read_parquet(path).assign(format_version=2).to_parquet(path)
    fleet(2).to_csv("first.csv", index=False)
    before = snapshot("results")
    for command in (["fit", "first.csv"], ["runs"], ["show", "rates"], ["report"]):
        assert "format_version 2" in cli(*command, expect=2).stderr
    assert snapshot("results") == before

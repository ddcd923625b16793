"""Copies in a real PostgreSQL and a real S3 server equal the store, and a failed one changes nothing."""

import io
import json
import shlex
import shutil
import subprocess
import threading
import time
import zlib
from pathlib import Path

import pandas as pd
import psycopg
import pytest
from psycopg.sql import SQL, Identifier
from support import ROOT, cli, fleet, write
from testbed import FLEETREL, free_port, until
from warehouses import DATABASE_PASSWORD, SECRET, in_front_of

from fleetrel.scheduler import InputError, RunError, fit, load, run
from fleetrel.worker.storage import postgres as connections
from fleetrel.worker.storage import s3

pytestmark = pytest.mark.slow

TYPES = {
    "str": "text",
    "float64": "float8",
    "Int64": "int8",
    "boolean": "bool",
    "datetime64[us, UTC]": "timestamptz",
}


def job(*targets, by="part", seed=0, schema="bi"):
    fleet(3, seed=seed).assign(site="north").to_csv("fleet.csv", index=False)
    own = {False: "", True: f"schema = {json.dumps(schema)}\n"}
    copies = "".join(f'[[publish]]\nto = "{to}"\n{own[str(to).startswith("postgres")]}' for to in targets)
    return write("nightly.toml", f'[data]\npath = "fleet.csv"\nby = {json.dumps(by)}\n{copies}')


def rows_of(frame):
    return sorted((tuple(None if pd.isna(cell) else cell for cell in row) for row in frame.values), key=str)


def assert_copied(database, tables, schema="bi"):
    with psycopg.connect(str(database)) as connection:
        for name, table in tables.items():
            columns = SQL(", ").join(map(Identifier, table.columns))
            cursor = connection.execute(SQL("SELECT {} FROM {}").format(columns, Identifier(schema, name)))
            found = pd.DataFrame(cursor.fetchall(), columns=table.columns, dtype=object).astype(table.dtypes)
            assert [column.type_display for column in cursor.description] == [
                TYPES[str(each)] for each in table.dtypes
            ]
            assert rows_of(found) == rows_of(table), name


def run_ids(database, table):
    return [each for (each,) in database.ask(f"SELECT DISTINCT run_id FROM bi.{table} ORDER BY 1")]


def advised(message):
    return shlex.split(message.split("fleetrel publish ")[1].splitlines()[0])


def in_bucket(bucket):
    """The tables that latest.json names."""
    named = json.loads(bucket.read("bi/nightly/latest.json"))
    files = {name: io.BytesIO(bucket.read(f"bi/nightly/{key}")) for name, key in named["tables"].items()}
    return named["run_id"], {name: pd.read_parquet(file) for name, file in files.items()}


def test_every_table_of_the_examples_arrives_exactly_and_with_its_types(database):
    cli("example", ".")
    for name in ("nightly", "work_orders"):
        tables = run(f"{name}.toml", store="results")
        cli("publish", "--to", database, "--schema", name, "--name", name)
        assert_copied(database, tables, name)
        assert_copied(database, {f"{table}_history": rows for table, rows in tables.items()}, name)


def test_a_store_of_version_1_can_be_published(database):
    shutil.copytree(ROOT / "tests/store_v1", "old")
    for folder in Path("old").glob("*/latest"):
        name = folder.parent.name
        cli("publish", "--to", database, "--schema", name, "--store", "old", "--name", name)
        assert_copied(database, load("old", name=name), name)


def test_the_latest_run_is_replaced_under_a_view_and_the_history_grows(database, bucket):
    first = run(job(database, f"{bucket}/bi"), store="results")
    database.ask("CREATE VIEW bi.worst AS SELECT max(rate) FROM bi.rates")
    said = cli("run", job(database, f"{bucket}/bi", by=["part", "site"], seed=1))
    second = load()
    both = [tables["runs"].run_id[0] for tables in (first, second)]
    for _ in range(2):
        assert_copied(database, second)
        assert run_ids(database, "fits_history") == both and database.ask(
            "SELECT count(*) FROM bi.rates_history"
        ) == [(6,)]
        assert database.ask("TABLE bi.worst") == [(second["rates"].rate.max(),)]
        run_id, tables = in_bucket(bucket)
        assert (
            run_id == both[1]
            and tables.keys() == second.keys()
            and rows_of(tables["fits"]) == rows_of(second["fits"])
        )
        assert {f"bi/nightly/history/rates/{each}.parquet" for each in both} <= set(bucket.keys())
        for to in (database, f"{bucket}/bi"):  # Neither doubles a row, and the earlier run stays history.
            cli("publish", "--to", to)
            assert "later one" in cli("publish", "--to", to, "--run", both[0]).output
    kept = said.output + second["runs"].settings[0] + str(database.ask("TABLE bi.runs_history"))
    assert DATABASE_PASSWORD not in kept and SECRET not in kept and "Copied run" in said.output


def test_jobs_share_a_schema_and_a_table_that_a_run_lacks_is_emptied(database):
    with job(database).open("a") as file:
        file.write("[forecast]\nhorizon = 100\n")
    other = run("nightly.toml", store="results", name="other")["runs"].run_id[0]
    run("nightly.toml", store="results")
    own = run(job(database), store="results")["runs"].run_id[0]
    assert run_ids(database, "rates") == [other, own] and run_ids(database, "forecasts") == [other]


def test_names_like_sql_stay_text(database):
    column, schema = 'x"; DROP TABLE rates; -- %s {0}', "a'b\"; DROP SCHEMA public; -- %s"
    names = ["'); DROP TABLE fits; --", "\\N", "NULL", 'a,"b"\n\\.\nc', "\\.", "%(x)s é😀\\", None]
    records = pd.DataFrame({column: names, "hours": 5.0, "status": 1})
    tables = fit(records, by=column, store="results", name="it's; --")
    for _ in range(2):
        cli("publish", "--to", database, "--schema", schema)
        assert_copied(database, tables, schema)
    assert set(tables["rates"][column].dropna()) == set(names[:-1])


def test_names_that_postgresql_cannot_hold_are_kept_apart(database):
    columns = ["é" * 40 + "a", "é" * 40 + "b", "xmin"]
    records = pd.DataFrame([["a", "b", "c\0", 5.0, 1]], columns=[*columns, "hours", "status"])
    fit(records, by=columns, store="results")
    for _ in range(2):
        cli("publish", "--to", database)
    assert [row[2:5] for row in database.ask("TABLE public.rates")] == [("a", "b", "c\ufffd")]


def test_a_table_of_somebody_else_is_left_alone(database):
    database.ask("CREATE SCHEMA bi; CREATE TABLE bi.alerts AS SELECT 'theirs' AS run_id")
    assert "fleetrel did not make it" in cli("run", job(database), expect=1).stderr
    assert database.ask("TABLE bi.alerts") == [("theirs",)]
    assert database.ask("SELECT tablename FROM pg_tables WHERE schemaname = 'bi'") == [("alerts",)]


@pytest.mark.parametrize("fault", ["refusal", "lock", "connection cut"])
def test_a_failed_copy_leaves_the_earlier_run_whole_and_can_be_repeated(database, bucket, monkeypatch, fault):
    monkeypatch.setenv("PGPASSWORD", DATABASE_PASSWORD)
    address = str(database).replace(f":{DATABASE_PASSWORD}", "")
    first = run(job(address), store="results")
    monkeypatch.setattr(connections, "LOCK_SECONDS", 0.2 if fault == "lock" else 60)
    cut = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event_type = 'Lock'"
    if fault == "refusal":
        database.ask("ALTER TABLE bi.runs ADD CONSTRAINT no CHECK (false) NOT VALID")
    with psycopg.connect(
        str(database)
    ) as other:  # The last table is held, so all others are written by then.
        if fault != "refusal":
            other.execute("SELECT FROM bi.runs FOR UPDATE")
        if fault == "connection cut":
            threading.Thread(target=until, args=[lambda: database.ask(cut)]).start()
        said = cli("run", job(address, f"{bucket}/bi", seed=1), expect=1).stderr
    assert_copied(database, first)
    assert len(run_ids(database, "fits_history")) == 1 and in_bucket(bucket)[0] == load()["runs"].run_id[0]
    database.ask("ALTER TABLE bi.runs DROP CONSTRAINT IF EXISTS no")
    cli("publish", *advised(said))
    assert_copied(database, load())


def test_a_bucket_that_goes_away_during_a_copy_still_names_the_earlier_run(bucket, monkeypatch):
    first, upload = run(job(f"{bucket}/bi"), store="results"), s3.Bucket.upload

    def then_gone(self, key, file):
        upload(self, key, file)
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_port()}")

    with monkeypatch.context() as patch, pytest.raises(RunError, match="Cannot reach") as error:
        patch.setattr(s3, "RETRY_SECONDS", 0.2)
        patch.setattr(s3.Bucket, "upload", then_gone)
        run(job(f"{bucket}/bi", seed=1), store="results")
    assert rows_of(in_bucket(bucket)[1]["rates"]) == rows_of(first["rates"])
    cli("publish", *advised(str(error.value)))
    assert rows_of(in_bucket(bucket)[1]["rates"]) == rows_of(load()["rates"])


def test_a_target_that_cannot_be_used_is_exit_1_and_shows_no_password(database, bucket):
    fit(fleet(1), store="results")
    database.ask(f"CREATE ROLE {database.name} LOGIN PASSWORD 'other-secret'")
    for to, words in (
        (str(database).replace(DATABASE_PASSWORD, "wrong-secret"), "password authentication failed"),
        (
            str(database).replace(f"writer:{DATABASE_PASSWORD}", f"{database.name}:other-secret"),
            "needs the right",
        ),
        (f"{bucket}-absent", "There is no bucket"),
    ):
        said = (
            cli("publish", "--to", to, "--schema", "bi", expect=1)
            if "@" in to
            else cli("publish", "--to", to, expect=1)
        )
        assert words in said.stderr and "secret" not in said.stderr


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('to = "results2"', "not an address"),
        ('to = "sqlite:///a.db"', "cannot be copied to sqlite://"),
        ('to = "s3://lake"\nschema = "bi"', "no schemas"),
        ('to = "s3://key:secret@lake"', "takes no keys"),
        ('to = "postgresql://a:secret@127.0.0.1/b?speed=1"', "cannot be understood"),
        (f'to = "postgresql://a:secret@127.0.0.1/b"\nschema = "{"x" * 64}"', "at most 63 bytes"),
        ('to = "s3://lake"\nshema = "bi"', 'Did you mean "schema"'),
    ],
)
def test_a_bad_target_is_refused_before_the_run(keys, words):
    with job().open("a") as file:
        file.write(f"[[publish]]\n{keys}")
    said = cli("run", "nightly.toml", expect=2).stderr
    assert words in said and "publish[1]" in said and "secret" not in said and not Path("results").exists()


def test_check_and_a_run_without_a_store_copy_nothing_and_say_so(bucket):
    assert f"It would be copied to {bucket}" in cli("check", job(bucket)).output
    assert "not copied" in run("nightly.toml")["runs"].warnings[0] and not bucket.keys()


def test_an_address_is_no_store(monkeypatch):
    job()
    for address in ("s3://lake/results", "postgresql://a:secret@db/bi"):
        for command in (("run", "nightly.toml", "--store"), ("runs", "--store"), ("export", "--out")):
            said = cli(*command, address, expect=2).stderr
            assert "[[publish]]" in said and "secret" not in said
        for call in (lambda store: run("nightly.toml", store=store), lambda store: load(Path(store))):
            with pytest.raises(InputError, match=r"\[\[publish\]\]"):
                call(address)
    monkeypatch.setenv("FLEETREL_STORE", "s3://lake/results")
    cli("run", "nightly.toml", expect=2)
    assert {path.name for path in Path().iterdir()} == {"fleet.csv", "nightly.toml"}
    shutil.copytree(ROOT / "tests/store_v1", "s3:/lake")  # An earlier release made such folders.
    cli("runs", "--store", "./s3:/lake")


def test_two_first_copies_at_once_take_turns_under_a_stricter_isolation(database):
    database.ask(f"ALTER DATABASE {database.name} SET default_transaction_isolation = 'repeatable read'")
    run(job(database), store="results")
    for (table,) in database.ask("SELECT tablename FROM pg_tables WHERE schemaname = 'bi'"):
        database.ask(f"DELETE FROM bi.{table}")
    command = [FLEETREL, "publish", "--to", str(database), "--schema", "bi"]
    with psycopg.connect(str(database)) as holder:
        holder.execute("SELECT pg_advisory_xact_lock(%s)", [zlib.crc32(b"fleetrel bi")])
        copies = [subprocess.Popen(command) for _ in range(2)]
        until(lambda: database.ask("SELECT count(*) FROM pg_locks WHERE NOT granted") == [(2,)])
    assert [copy.wait(60) for copy in copies] == [0, 0]
    assert_copied(database, load())


@pytest.mark.parametrize("made_earlier", [False, True])
def test_tables_that_the_database_replicates(database, made_earlier):
    database.ask("CREATE PUBLICATION everything FOR ALL TABLES")
    run(job(database), store="results")
    if made_earlier:
        for (table,) in database.ask("SELECT tablename FROM pg_tables WHERE schemaname = 'bi'"):
            database.ask(f"ALTER TABLE bi.{table} REPLICA IDENTITY DEFAULT")
    assert_copied(database, run(job(database, seed=1), store="results"))


def test_a_long_upload_is_tried_again_when_the_store_is_busy(bucket, monkeypatch):
    monkeypatch.setattr(s3, "RETRY_SECONDS", 0.2)
    refusals = [(503, b"<Error><Code>SlowDown</Code></Error>")] * 2

    def slow_and_busy(request):
        if request.command == "PUT" and refusals:
            time.sleep(0.4)
            return refusals.pop()
        return None

    with in_front_of(bucket.store, slow_and_busy) as address:
        monkeypatch.setenv("AWS_ENDPOINT_URL", address)
        tables = run(job(f"{bucket}/bi"), store="results")
    assert not refusals and in_bucket(bucket)[0] == tables["runs"].run_id[0]

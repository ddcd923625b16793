"""What real buckets, databases and Delta tables may do, and a plain file never does."""

import contextlib
import os
import shutil
import sqlite3
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from deltalake import write_deltalake
from reading import lives, refusal, warned
from support import cli, write
from warehouses import in_front_of

from fleetrel.scheduler import fit, run
from fleetrel.worker.reading.formats import database as queries

ROWS = pd.DataFrame({"part": ["a", "a", "b"], "hours": [5, 6, 7], "status": 1})
EMPTY_PAGE = b"""<ListBucketResult><IsTruncated>true</IsTruncated>
<NextContinuationToken>start</NextContinuationToken></ListBucketResult>"""


@pytest.mark.slow
def test_numeric_labels_do_not_depend_on_their_batch(database, monkeypatch):
    monkeypatch.setattr(queries, "FETCHED_ROWS", 3)
    sizes = ["2.50", "10", "20", "10", "10.0", "20", "NaN"]
    database.fill("lives", "size numeric, hours numeric, status int", ROWS[:0])
    for size in sizes:
        database.ask("INSERT INTO lives VALUES (%s, 1.234, 1)", size)
    database.ask("INSERT INTO lives VALUES (10, 'NaN', 1)")
    options = {"database": str(database), "query": "SELECT * FROM lives", "by": "size", "max_rejected": 0.5}
    tables = fit(**options)
    rates = tables["rates"].set_index("population")
    assert dict(rates.units) == {"(blank)": 1, "10": 3, "2.5": 1, "20": 2} and len(tables["rejected"]) == 1
    assert rates.exposure["2.5"] == 1.234
    fixed = fit(**options | {"query": "SELECT size::numeric(4, 1), hours, status FROM lives"})
    assert "10.0" in set(fixed["rates"].population)
    keys = "\n".join(f"{key} = {value!r}" for key, value in options.items())
    tables = run(write("job.toml", f'[data]\n{keys}\n[alerts]\nrate_limit = {{ "10.0" = 1e-9 }}'))
    assert list(tables["alerts"].subject) == ["10"]


def test_sqlite_labels_do_not_depend_on_their_batch(monkeypatch):
    monkeypatch.setattr(queries, "FETCHED_ROWS", 2)
    sqlite3.connect("fleet.db").close()
    query = "SELECT value AS size, 5 AS hours, 1 AS status FROM json_each('[10.0, \"large\", 10.0, 10]')"
    assert lives("sqlite:///fleet.db", query=query, by="size") == {("10", 5, 5): 3, ("large", 5, 5): 1}


@pytest.mark.slow
def test_columns_that_python_cannot_hold_do_no_harm_unless_they_are_used(database):
    database.ask(f"ALTER DATABASE {database.name} SET IntervalStyle = iso_8601")
    query = "SELECT 5 AS hours, 1 AS status, interval '3 days' AS wait, time '24:00' AS shift, timetz '24:00+1' AS z"
    assert lives(str(database), query=query, by="shift") == {("24:00:00", 5, 5): 1}
    assert lives(str(database), query=query, time="wait", unit="hours") == {("all", 72, 72): 1}


@pytest.mark.slow
def test_a_statement_timeout_is_no_lost_server_and_its_advice_works(database):
    database.ask(f"ALTER DATABASE {database.name} SET statement_timeout = '300ms'")
    query = "SELECT 5 AS hours, 1 AS status FROM pg_sleep(0.6)"
    said = cli("fit", "--database", database, "--query", query, expect=1).stderr
    assert "refuses to go on" in said and "server is up" not in said
    (option,) = (word for word in said.split() if word.startswith("options="))
    cli("fit", "--database", f"{database}?{option}", "--query", query)


@contextlib.contextmanager
def without_the_right_to_write(folder):
    is_root = os.geteuid() == 0
    for path in [*folder.iterdir(), folder]:
        path.chmod(0o555)
    if is_root:
        os.seteuid(65534)
    try:
        yield
    finally:
        if is_root:
            os.seteuid(0)
        folder.chmod(0o755)


@pytest.mark.parametrize("endings", [[""], ["", "-wal"], ["", "-wal", "-shm"]])
def test_a_wal_database_in_a_folder_that_cannot_be_written(endings):
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(sqlite3.connect("fleet.db")) as writer:
        writer.execute("PRAGMA journal_mode = WAL")
        ROWS.to_sql("lives", writer, index=False)
        expected = lives("sqlite:///fleet.db", query="SELECT * FROM lives")
        if len(endings) == 1:  # Otherwise the rows are in the log alone.
            writer.close()
        for ending in endings:
            shutil.copy(f"fleet.db{ending}", folder)
        with without_the_right_to_write(Path(folder)):
            assert lives(f"sqlite:///{folder}/fleet.db", query="SELECT * FROM lives") == expected


def test_the_advice_on_a_write_that_was_broken_off():
    with contextlib.closing(sqlite3.connect("written.db")) as writer:
        ROWS.to_sql("lives", writer, index=False)
        writer.execute("PRAGMA cache_size = 1")  # so that the unfinished write reaches the file
        writer.executemany("INSERT INTO lives VALUES ('c', 1, 1)", [()] * 50_000)
        for ending in ("", "-journal"):
            shutil.copy(f"written.db{ending}", f"fleet.db{ending}")
    query = "SELECT * FROM lives"
    said = cli("fit", "--database", "sqlite:///fleet.db", "--query", query, expect=1).stderr
    assert "Query one of its tables" in said
    with contextlib.closing(sqlite3.connect("fleet.db")) as program:
        program.execute(query)
    assert sum(lives("sqlite:///fleet.db", query=query).values()) == len(ROWS)


@pytest.mark.parametrize(
    "query", ["CREATE TEMP TABLE t (a)", "PRAGMA query_only = OFF", "ATTACH 'new.db' AS new"]
)
def test_sqlite_still_only_reads(query):
    sqlite3.connect("fleet.db").close()
    assert "it may only read" in refusal("sqlite:///fleet.db", query=query)


def superseded(folder, **options):
    write_deltalake("written", ROWS.assign(hours=1), partition_by="part", **options)
    write_deltalake("written", ROWS, partition_by="part", mode="overwrite")
    return Path("written").rename(folder)


@pytest.mark.slow
def test_an_empty_page_is_not_the_end_of_a_list(bucket, monkeypatch):
    address = bucket.upload(superseded("table"))

    def first_page_empty(request):
        if "list-type" in request.path and "continuation-token" not in request.path:
            return 200, EMPTY_PAGE
        return None

    with in_front_of(bucket.store, first_page_empty) as endpoint:
        monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)
        assert lives(f"{address}/part=a", by="part") == {("a", 5, 5): 1, ("a", 6, 6): 1}


@pytest.mark.slow
def test_keys_with_an_empty_part_are_read(bucket):
    keys = ["fleet/a.csv", "fleet//b.csv", "fleet/./c.csv", "fleet/site=x///d.csv"]
    for hours, key in enumerate(keys, 1):
        bucket.store.client.put_object(
            Bucket=bucket.name, Key=key, Body=f"hours,status\n{hours},1\n".encode()
        )
    for address, count in (("fleet", 4), ("fleet/*.csv", 3), ("fleet/**/*.csv", 4), ("*/*/*.csv", 1)):
        assert sum(lives(f"{bucket}/{address}").values()) == count


@pytest.mark.slow
def test_aws_region_is_used(bucket, monkeypatch):
    signed = []
    ROWS.to_csv("fleet.csv", index=False)
    with in_front_of(
        bucket.store, lambda request: signed.append(request.headers["Authorization"])
    ) as endpoint:
        monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)
        monkeypatch.setenv("AWS_REGION", "eu-north-1")
        lives(bucket.upload("fleet.csv"))
    assert signed and all("/eu-north-1/s3/" in each for each in signed)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a%41b", "run#7", "a b+c", "größe 50%"])
def test_a_delta_table_under_any_name(bucket, name):
    expected = {("a", 5, 5): 1, ("a", 6, 6): 1, ("b", 7, 7): 1}
    assert lives(superseded(name), by="part") == lives(bucket.upload(name), by="part") == expected


def test_files_with_random_prefixes_keep_their_partition():
    table = superseded("table")
    for part, prefix in (("a", "Xq"), ("b", "7f")):
        (table / f"part={part}").rename(table / prefix)
        for log in table.glob("_delta_log/*.json"):
            log.write_text(log.read_text().replace(f"part={part}/", f"{prefix}/"))
    assert lives("table/X*/*.parquet", by="part") == {("a", 5, 5): 1, ("a", 6, 6): 1}


def test_an_id_and_a_population_that_swap_their_texts_are_no_repeat():
    write("fleet.csv", "id,part,hours,status\n15,40,5,1\n40,15,6,1\n15,15,7,1\n40,40,8,1\n")
    assert not warned("fleet.csv", by="part")

"""Records from a bucket or a query give the tables that the same records give from a file."""

import gzip
import signal
import sqlite3
import sys
from pathlib import Path

import pandas as pd
import pytest
from deltalake import write_deltalake
from reading import lives, refusal
from support import assert_same_tables, cli, fleet, write
from testbed import family, free_port, send
from warehouses import DATABASE_PASSWORD, KEY, SECRET

from fleetrel.scheduler import RunError, fit, load, run
from fleetrel.worker.reading.formats import database as queries
from fleetrel.worker.storage import postgres as connections
from fleetrel.worker.storage import s3

pytestmark = pytest.mark.slow

COLUMNS = "part text, hours double precision, status integer"
ALL = "SELECT * FROM lives"


@pytest.fixture
def records(monkeypatch):
    monkeypatch.setattr(queries, "FETCHED_ROWS", 100)
    return fleet()


def in_sqlite(frame, name="fleet.db"):
    with sqlite3.connect(name) as connection:
        frame.to_sql("lives", connection, index=False)
    return f"sqlite:///{name}"


def stored():
    return (
        b"".join(path.read_bytes() for path in Path("results").rglob("*") if path.is_file())
        + str(load()["runs"].to_dict()).encode()
    )


def test_every_format_from_a_bucket(bucket, records):
    records.to_csv("fleet.csv", index=False)
    Path("fleet.csv.gz").write_bytes(gzip.compress(Path("fleet.csv").read_bytes()))
    records.to_excel("fleet.xlsx", index=False)
    records.to_parquet("hive", partition_cols=["part"])
    write("hive/_SUCCESS", "")
    write("hive/_temporary/0/part-0.parquet", "unfinished")
    write_deltalake("delta", records.assign(hours=1.0))
    write_deltalake("delta", records, mode="overwrite")
    expected = fit(records, by="part")
    addresses = [bucket.upload(name) for name in ("fleet.csv", "fleet.csv.gz", "fleet.xlsx", "hive", "delta")]
    patterns = [
        f"{bucket}/{each}" for each in ("hive/", "hive/**/*.parquet", "hive/part=*", "delta/*.parquet")
    ]
    for address in addresses + patterns:
        assert_same_tables(fit(address, by="part"), expected)
    assert fit(addresses[0])["runs"].input_hash[0] == fit("fleet.csv")["runs"].input_hash[0]


def test_a_large_object_is_read_a_range_at_a_time(bucket, monkeypatch):
    fleet(40, 10_000).to_csv("fleet.csv", index=False)
    sizes, get = [], s3.Bucket.get
    monkeypatch.setattr(s3.Bucket, "get", lambda *given: sizes.append(given[3] - given[2]) or get(*given))
    assert lives(bucket.upload("fleet.csv"), by="part") == lives("fleet.csv", by="part")
    assert max(sizes) <= 2**22 < Path("fleet.csv").stat().st_size


def test_troubles_with_a_bucket(bucket, records, monkeypatch):
    records.to_csv("fleet.csv", index=False)
    address = bucket.upload("fleet.csv")
    assert 'Did you mean "fleet.csv"' in cli("fit", f"{bucket}/fleat.csv", expect=2).stderr
    assert "There is no bucket s3://absent" in cli("fit", "s3://absent/fleet.csv", expect=1).stderr
    said = cli("fit", f"s3://{KEY}:{SECRET}/x@{bucket.name}/fleet.csv", expect=2).stderr
    assert "AWS_ACCESS_KEY_ID" in said and KEY not in said and SECRET not in said
    assert "those that speak S3" in cli("fit", "gs://lake/fleet.csv", expect=2).stderr
    with monkeypatch.context() as patch:
        patch.delenv("AWS_ACCESS_KEY_ID"), patch.delenv("AWS_SECRET_ACCESS_KEY")
        assert "There are no keys" in cli("fit", address, expect=1).stderr
    monkeypatch.setattr(s3, "RETRY_SECONDS", 0.3)
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_port()}")
    assert "Cannot reach s3://" in cli("fit", address, expect=1).stderr
    assert not Path("results").exists()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "boto3", None)
    monkeypatch.setitem(sys.modules, "psycopg", None)
    assert 'pip install "fleetrel[s3]"' in refusal("s3://lake/fleet.csv")
    assert 'pip install "fleetrel[postgres]"' in refusal("postgresql://127.0.0.1:1/fleet", query=ALL)


def test_queries(database, records):
    database.fill("lives", COLUMNS, records)
    expected = fit(records, by="part")
    for address in (str(database), in_sqlite(records)):
        assert_same_tables(fit(database=address, query=f"{ALL};", by="part"), expected)
    query = (
        "SELECT part, hours::numeric AS hours, status = 1 AS failed FROM lives WHERE part LIKE 'p%' -- all"
    )
    said = cli("fit", "--database", database, "--query", query, "--by", "part")
    assert_same_tables(load(name=database.name), expected)
    assert DATABASE_PASSWORD not in said.output and DATABASE_PASSWORD.encode() not in stored()
    assert "PostgreSQL query" in cli("check", database, "--query", ALL).stdout


def test_a_history_from_tables_with_dates_and_nulls(database):
    write("orders.csv", "asset,done,status\na,2021-03-01,1\nb,2021-07-01,1\na,2022-01-15,0\na,2022-09-01,1\n")
    write("assets.csv", "asset,installed,removed\na,2020-01-01,\nb,2020-02-01,2023-01-01\nc,2020-03-01,\n")
    database.fill("orders", "asset text, done timestamptz, status smallint", pd.read_csv("orders.csv"))
    database.fill("assets", "asset text, installed date, removed date", pd.read_csv("assets.csv"))
    database.ask("UPDATE assets SET removed = 'infinity' WHERE asset = 'c'")
    database.ask(f"ALTER DATABASE {database.name} SET timezone = 'Asia/Tokyo'")
    database.ask(f"ALTER DATABASE {database.name} SET datestyle = 'SQL, DMY'")
    job = '[data]\n{}\nrepeats = "renewals"\nas_of = 2024-01-01\n[assets]\n{}\n'
    tables = "orders", "assets"
    from_files = run(write("files.toml", job.format(*(f'path = "{name}.csv"' for name in tables))))
    sources = (f'database = "{database}"\nquery = "SELECT * FROM {name}"' for name in tables)
    from_tables = run(write("tables.toml", job.format(*sources)))
    for each in (from_files, from_tables):
        each["lives"] = each["lives"].drop(columns=["file", "row"])
    assert_same_tables(from_tables, from_files)


def test_sqlite_cells_keep_their_own_types():
    with sqlite3.connect("fleet.db") as connection:
        connection.execute("CREATE TABLE lives (part, hours, status)")
        rows = [("a", 1.234, 1), (7, "2,5", "0"), ("a", None, 1), ("a", "worn", 1), ("a", 2**62, 0)]
        connection.executemany("INSERT INTO lives VALUES (?, ?, ?)", rows)
    options = {"query": ALL, "by": "part", "max_rejected": 0.5}
    inf = float("inf")
    assert lives("sqlite:///fleet.db", **options) == {
        ("a", 1.234, 1.234): 1,
        ("7", 2.5, inf): 1,
        ("a", 2.0**62, inf): 1,
    }
    assert list(fit("sqlite:///fleet.db", **options)["rejected"].row) == [3, 4]


def test_a_query_only_reads(database, records):
    database.fill("lives", COLUMNS, records)
    local = in_sqlite(records)
    changes = [
        "DROP TABLE lives",
        f"{ALL}; DROP TABLE lives",
        "DELETE FROM lives RETURNING *",
        f"{ALL}; COMMIT; DROP TABLE lives",
    ]
    for address in (str(database), local):
        for query in [*changes, "SELECT * FROM lifes"]:
            assert "refuses this query" in refusal(address, query=query)
        assert "no records" in refusal(address, query=f"{ALL} WHERE hours < 0")
        assert sum(lives(address, query=ALL).values()) == len(records)
    assert "refuses this query" in refusal(local, query="VACUUM INTO 'copy.db'")
    assert "no file" in refusal("sqlite:///absent.db", query=ALL)
    assert [path.name for path in Path().iterdir()] == ["fleet.db"]


@pytest.mark.parametrize("password", ["p@ss/w:rd?#; ü", "50%25"])
def test_passwords_from_the_environment(database, records, monkeypatch, password):
    database.fill("lives", COLUMNS, records)
    database.ask(f"CREATE ROLE {database.name} LOGIN SUPERUSER PASSWORD '{password}'")
    where = f"127.0.0.1:{database.server.port}/{database.name}"
    job = f'[data]\ndatabase = "postgresql://{database.name}:${{SECRET}}@{where}"\nquery = "{ALL}"\n'
    assert "no variable SECRET" in cli("run", write("job.toml", job), expect=2).stderr
    monkeypatch.setenv("SECRET", f"not {password}")
    said = cli("run", "job.toml", expect=1).stderr
    assert "password authentication failed" in said and password[:3] not in said
    monkeypatch.setenv("SECRET", password)
    cli("run", "job.toml")
    assert password.encode() not in stored()
    monkeypatch.setenv("PGPASSWORD", password)
    assert lives(f"postgresql://{database.name}@{where}", query=ALL)


@pytest.mark.parametrize(
    "lines",
    [
        'database = "host=127.0.0.1 password=hunter2"\nquery = "x"',
        'database = "postgresql://u:hunter2@127.0.0.1:1/db"',
        'database = ["postgresql://u:hunter2@127.0.0.1:1/db"]\nquery = "x"',
        'database = "postgresql://127.0.0.1:1/db?password=hunter2&odd=%"\nquery = "x"',
        'database = "mysql://u:hunter2@127.0.0.1:1/db"\nquery = "x"',
        'path = "postgresql://u:hunter2@127.0.0.1:1/db"',
        'database = "x"\ndatabase = "postgresql://u:hunter2@127.0.0.1:1/db"',
    ],
)
def test_no_refusal_repeats_a_password(lines):
    assert "hunter2" not in cli("run", write("job.toml", f"[data]\n{lines}\n"), expect=2).stderr


def test_a_server_that_freezes_during_a_query_is_given_up(database, records, monkeypatch):
    database.fill("lives", COLUMNS, records)
    monkeypatch.setattr(connections, "WATCH_SECONDS", 0.2)
    monkeypatch.setattr(connections, "CONNECT_SECONDS", 2)
    slow = f"{ALL} WHERE (SELECT pg_sleep(3)) IS NOT NULL"
    assert lives(str(database), query=slow)
    packed, server = queries.batch_bytes, database.server.process
    monkeypatch.setattr(
        queries, "batch_bytes", lambda *given: send(family(server), signal.SIGSTOP) or packed(*given)
    )
    try:
        with pytest.raises(RunError, match="Lost postgresql://writer@127"):
            lives(str(database), query=ALL)
    finally:
        send(family(server), signal.SIGCONT)

"""Runs whose workers read the input, and pass all through an exchange. Real workers, Redis and S3."""

import json
import signal
from pathlib import Path

import pytest
from deltalake import write_deltalake
from faulty import finishes_undisturbed
from support import assert_same_tables, cli, fleet, write
from testbed import PASSWORD, family, send, until
from warehouses import DATABASE_PASSWORD, KEY, SECRET

from fleetrel.scheduler import InputError, RunError, fit, load, run
from fleetrel.scheduler.execution import exchanges, task_runner

pytestmark = pytest.mark.slow

FIT = ("fit", "fleet.csv", "--by", "part", "--batch-size", 60, "--exchange", "exchange")


def reader(testbed, env=None, allow=""):
    """A worker that may read all in the test's folder, or all in its folder `allow`."""
    flags = "--exchange", testbed.folder / "exchange", "--allow", testbed.folder / allow
    return testbed.start_worker(1, *flags, env=env)


def left_over():
    return list(Path("exchange").iterdir())


def test_the_same_tables_from_a_file_a_bucket_or_a_query_with_or_without_an_exchange(
    testbed, bucket, database
):
    records = fleet()
    records.to_csv("fleet.csv", index=False)
    records.to_parquet("hive", partition_cols=["part"])
    write_deltalake("delta", records, partition_by="part")
    database.fill("lives", "part text, hours double precision, status integer", records)
    sources = [{"data": "fleet.csv"}, {"database": str(database), "query": "SELECT * FROM lives"}]
    sources += [{"data": bucket.upload(name)} for name in ("fleet.csv", "hive", "delta")]
    options, uploaded = {"by": "part", "pool": "all", "batch_size": 100}, bucket.keys()
    expected = fit(records, **options)
    for exchange in (testbed.folder / "exchange", f"{bucket}/exchange"):
        worker = testbed.start_worker(1, "--exchange", exchange, "--allow", testbed.folder, "--allow", bucket)
        for source in sources:
            assert_same_tables(fit(**source, **options, broker=testbed.url, exchange=exchange), expected)
        assert_same_tables(fit("fleet.csv", **options, broker=testbed.url), expected)
        worker.terminate()
        worker.wait(60)
    assert not left_over() and bucket.keys() == uploaded and testbed.work_keys() == []


def test_every_kind_of_job_gives_the_same_tables_with_an_exchange():
    cli("example", ".")
    for job in ("nightly.toml", "work_orders.toml"):
        assert_same_tables(run(job, exchange="exchange"), run(job))
    assert not left_over()


def test_the_local_pool_reads_large_input_in_splits(monkeypatch):
    fleet().to_csv("fleet.csv", index=False)
    whole = fit("fleet.csv", by="part", batch_size=60)
    monkeypatch.setattr(task_runner, "LEAST_BYTES", 1000)
    for store in (None, "results"):
        shared = fit("fleet.csv", by="part", batch_size=60, jobs=2, store=store)
        assert_same_tables(shared, whole)
        assert shared["runs"].batches[0] >= whole["runs"].batches[0] + 3
    assert not Path("results/fleet/.work").exists()


def test_redis_carries_no_records_and_no_message_holds_a_secret(testbed, bucket, database, monkeypatch):
    records = fleet(2, 2000)
    records.to_csv("fleet.csv", index=False)
    database.fill("lives", "part text, hours double precision, status integer", records)
    worker, sent, send_reference = (
        testbed.start_worker(1, "--exchange", bucket),
        [],
        exchanges.ExchangeExecutor.send,
    )
    monkeypatch.setattr(
        exchanges.ExchangeExecutor,
        "send",
        lambda self, key, message: [sent.append(message), send_reference(self, key, message)],
    )
    for source in ({"data": bucket.upload("fleet.csv")}, {"database": str(database), "query": "TABLE lives"}):
        fit(**source, by="part", broker=testbed.url, exchange=str(bucket))
    everything = b"".join(sent) + worker.log.read_bytes()
    assert not any(secret.encode() in everything for secret in (KEY, SECRET, PASSWORD, DATABASE_PASSWORD))
    sizes = [
        int(line.split("(")[1].split()[0])
        for line in worker.log.read_text().splitlines()
        if "Computing" in line
    ]
    assert len(sizes) == len(sent) and max(sizes) < 300


def test_a_split_whose_reader_dies_is_read_again(testbed, faults):
    reader(testbed, faults.env | {"FAULTS_IN_READING": "1"})
    faults.hold(after=2)
    started = testbed.run(*FIT)
    send([faults.held()], signal.SIGKILL)
    faults.release()
    assert finishes_undisturbed(started).batches_resent == 1 and not left_over()


@pytest.mark.parametrize("loss", ["all", "half", "damaged"])
def test_what_is_lost_from_the_exchange_is_made_again(testbed, faults, loss):
    fleet(12, 300).to_csv("fleet.csv", index=False)  # More pieces than a run has starts.
    reader(testbed, faults.env)
    faults.hold(after=2)
    started = testbed.run(*FIT)
    faults.held()
    blobs = sorted(Path("exchange").glob("*/*-*"))
    if loss == "all":
        Path("exchange").rename("lost")  # in one step, since the scheduler may still be writing there
    for blob in {"all": [], "half": blobs[::2], "damaged": blobs}[loss]:
        blob.unlink() if loss == "half" else blob.write_bytes(blob.read_bytes()[::-1])
    faults.release()
    finishes_undisturbed(started)
    assert not left_over()


@pytest.mark.parametrize("changed", [False, True])
def test_a_killed_run_resumes_without_reading_again_unless_its_input_has_changed(testbed, faults, changed):
    reader(testbed, faults.env)
    faults.hold(after=2)
    started = testbed.run(*FIT)
    faults.held()
    send(family(started), signal.SIGKILL)
    faults.release()
    read = faults.pieces_read()
    if changed:
        Path("fleet.csv").write_text(Path("fleet.csv").read_text().replace(",1\n", ",0\n", 1))
    assert read >= 4 and left_over()
    finishes_undisturbed(testbed.run(*FIT))
    assert faults.pieces_read() == read * (2 if changed else 1)
    until(lambda: not left_over(), seconds=10)


def test_a_file_that_changes_while_it_is_read_stops_the_run(testbed, faults):
    reader(testbed, faults.env | {"FAULTS_IN_READING": "1"})
    faults.hold(after=2)
    started = testbed.run(*FIT)
    faults.held()
    fleet(12, seed=1).to_csv("fleet.csv", index=False)
    faults.release()
    assert started.wait(60) == 1 and "changed while it was read" in started.log.read_text()
    finishes_undisturbed(testbed.run(*FIT))


def test_bad_input_leaves_the_exchange_empty():
    write("fleet.csv", "hours,status\n" + "5,1\n" * 50 + "soon,1\n" * 50)
    with pytest.raises(InputError, match="soon"):
        fit("fleet.csv", exchange="exchange", store="results")
    assert not left_over() and not Path("results").exists()


def test_a_worker_reads_nothing_outside_its_roots(testbed):
    write("data/own.csv", "hours\n5\n7\n")
    write("private/other.csv", "hours\n5\n7\n")
    Path("data/link.csv").symlink_to("../private/other.csv")
    for folder in ("data/table", "private/table"):
        write_deltalake(folder, fleet(1))
    log = Path("data/table/_delta_log/00000000000000000000.json")
    (own,), (other,) = (Path(folder).glob("*.parquet") for folder in ("data/table", "private/table"))
    entry = log.read_text()
    reader(testbed, allow="data")
    options = {"broker": testbed.url, "exchange": "exchange"}
    assert fit("data/own.csv", **options)["rates"].failures[0] == 2
    for path in ("private/other.csv", "data/../private/other.csv", "data/link.csv"):
        with pytest.raises(RunError, match="outside the roots"):
            fit(path, **options)
    for name in (f"../../{other}", other.absolute().as_uri(), str(other.absolute())):
        log.write_text(entry.replace(json.dumps(own.name), json.dumps(name)))
        with pytest.raises(RunError, match="outside the roots"):
            fit("data/table", **options)
    assert not left_over()


def test_workers_without_this_exchange_are_named_as_the_cause(testbed, faults):
    for flags, words in (((), "started without one"), (("--exchange", "another"), "not the same as")):
        worker = testbed.start_worker(1, *flags)
        assert words in cli(*FIT, "--broker", testbed.url, expect=1).stderr
        worker.terminate()
        worker.wait(60)
    reader(testbed)
    finishes_undisturbed(testbed.run(*FIT))
    assert not left_over() and len(load()["rates"]) == 12

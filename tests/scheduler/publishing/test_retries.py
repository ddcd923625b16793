"""A retry gives the same alerts and exit status as the first try would have, and leaves every copy with every run."""

import json
import os
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from nights import with_jump
from support import assert_same_tables, cli, fleet, write
from warehouses import DATABASE_PASSWORD

from fleetrel.scheduler import RunError, load, pipeline, run
from fleetrel.scheduler.publishing import copies
from fleetrel.scheduler.store.job_store import JobStore

pytestmark = pytest.mark.slow

BEFORE = fleet(3, 200)
AFTER = with_jump(BEFORE, "p001")


def night(rows, *targets):
    rows.to_csv("fleet.csv", index=False)
    copied = "".join(f'[[publish]]\nto = "{to}"\n' for to in targets)
    return write("job.toml", f'[data]\npath = "fleet.csv"\nby = "part"\n[guard]\n{copied}')


def stored():
    return JobStore(Path("results"), "job").run_ids()


def copied(database, table="runs_history"):
    return [each for (each,) in database.ask(f"SELECT DISTINCT run_id FROM {table} ORDER BY 1")]


def in_bucket(bucket):
    history = sorted(Path(key).stem for key in bucket.keys() if "/history/runs/" in key)  # noqa: SIM118
    return history, json.loads(bucket.read("bi/job/latest.json"))["run_id"]


@pytest.mark.parametrize("keep", [1, 9])
@pytest.mark.parametrize("fault", ["the database refuses", "stopped before the copy"])
def test_a_retry_loses_no_alert(database, bucket, monkeypatch, fault, keep):
    targets, flags = (database, f"{bucket}/bi"), ("--fail-on-alert", "--keep", keep)
    cli("run", night(BEFORE, *targets), *flags)
    all_runs = stored()

    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        if fault == "stopped before the copy":
            patched.setattr(copies, "publish", stop)
        database.ask("ALTER TABLE runs_history ADD CONSTRAINT no CHECK (false) NOT VALID")
        for _ in range(2):
            cli("run", night(AFTER, *targets), *flags, expect=1)
            all_runs.append(stored()[-1])
    first_try = load()
    database.ask("ALTER TABLE runs_history DROP CONSTRAINT no")
    for _ in range(2):
        cli("run", "job.toml", *flags, expect=3)
        all_runs.append(stored()[-1])
        assert_same_tables(load(), first_try)
        assert copied(database) == all_runs and copied(database, "alerts_history") == all_runs[1:]
        assert database.ask("SELECT run_id, kind, subject FROM alerts") == [(all_runs[-1], "change", "p001")]
        assert in_bucket(bucket) == (all_runs, all_runs[-1]) and stored() == all_runs[-keep:]
    cli(
        "run", night(with_jump(AFTER, "p001", 0), *targets), *flags
    )  # The next night is compared with that one.


def test_a_held_night_leaves_the_copies_as_they_were(database, bucket):
    cli("run", night(BEFORE, database, f"{bucket}/bi"))
    cli("run", night(BEFORE[:99], database, f"{bucket}/bi"), expect=4)
    assert copied(database) == copied(database, "rates") == stored() == in_bucket(bucket)[0]


def test_a_new_target_gets_the_history_but_for_a_damaged_run(database):
    for _ in range(3):
        run(night(BEFORE), store="results")
    Path(f"results/job/history/fits/{stored()[0]}.parquet").write_bytes(b"damaged")
    said = cli("publish", "--to", database)
    assert copied(database) == stored()[1:] and copied(database, "runs") == stored()[-1:]
    assert "Copied 1 earlier run" in said.stdout and f"Run {stored()[0]} cannot be copied" in said.stderr
    assert DATABASE_PASSWORD not in said.output


@pytest.mark.parametrize("same_store", [True, False])
def test_one_run_with_a_wrong_clock_does_not_freeze_the_copies(database, bucket, monkeypatch, same_store):
    class Ahead(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(days=30)

    with monkeypatch.context() as patched:
        patched.setattr(pipeline, "datetime", Ahead)
        cli("run", night(BEFORE, database, f"{bucket}/bi"), "--store", "results" if same_store else "lost")
    said = cli("run", night(AFTER, database, f"{bucket}/bi")).stderr
    latest = load()["runs"].run_id[0]
    assert copied(database, "rates") == [latest] and in_bucket(bucket)[1] == latest
    assert latest == max(stored()) and ("is dated in the future" in said) == same_store


def test_a_report_that_fails_does_not_stop_the_copy(database):
    Path("results/job/report.html").mkdir(parents=True)
    assert (
        "is published, but has no report" in cli("run", night(BEFORE, database), "--report", expect=1).stderr
    )
    assert copied(database, "rates") == stored()


def test_pruning_makes_room_before_anything_is_written(monkeypatch):
    for rows in (BEFORE, BEFORE, AFTER):
        alerts = run(night(rows), store="results")["alerts"]

    def full(*_, **__):
        raise OSError(28, os.strerror(28))

    with monkeypatch.context() as patched, pytest.raises(RunError, match="No space left"):
        patched.setattr(JobStore, "publish", full)
        run("job.toml", store="results", keep=1)
    assert len(stored()) == 1
    assert list(run("job.toml", store="results", keep=1)["alerts"].message) == list(alerts.message) != []


def test_a_kill_while_pruning_costs_a_retry_no_alert():
    run(night(BEFORE), store="results")
    oldest = Path(f"results/job/history/runs/{stored()[0]}.parquet")
    content, alerts = oldest.read_bytes(), run(night(AFTER), store="results", keep=1)["alerts"]
    oldest.write_bytes(content)  # `runs` is the last of its tables to be deleted.
    assert list(run("job.toml", store="results", keep=1)["alerts"].message) == list(alerts.message) != []

"""A bad night is held, and an ordinary one is not. `python -m benchmarks.guard` runs whole years of ordinary ones."""

import hashlib
import json
import os
import shutil
import time
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pandas as pd
import pytest
from histories import job, warnings_of
from nights import ORDINARY, with_jump
from support import ROOT, cli, fleet, viewer, write

from fleetrel.scheduler import HeldError, InputError, RunError, fit, load, run
from fleetrel.worker.progress import Reporter
from fleetrel.worker.runtime import build

GOOD = fleet(6, 200).reset_index(names="serial")
BAD = {
    "cut off": (GOOD[:799], "had 1,200 rows in the last published run, and has 799 now"),
    "one row": (GOOD[:1], 'and there are 1 now, without "p001"'),
    "appended twice": (pd.concat([GOOD, GOOD]), "and has 2,400 now"),
    "a page repeated": (
        pd.concat([GOOD, GOOD[:50]]),
        "0 ids filled several rows in the last published run, and 50",
    ),
    "minutes": (GOOD.assign(hours=GOOD.hours * 60), "The mean age was"),
    "miles for kilometres": (GOOD.assign(hours=GOOD.hours / 1.609), "The mean age was"),
    "minutes by name": (
        GOOD.assign(hours=GOOD.hours * 60).rename(columns={"hours": "age (minutes)"}),
        'The unit of age was "hours" in the last published run, and is "minutes" now',
    ),
    "no status": (
        GOOD.drop(columns="status"),
        'status came from column "status" in the last published run, and',
    ),
    "all failed": (GOOD.assign(status=1), "and 100.0% have now"),
    "none failed": (GOOD.assign(status=0), "and 0.0% have now"),
    "renamed parts": (GOOD.assign(part=GOOD.part + "x"), 'and there are 6 now, without "p000"'),
    "a label in every row": (
        GOOD.assign(part=GOOD.part.mask(GOOD.index % 9 == 0, GOOD.serial.astype(str))),
        'now, with "',
    ),
}


def night(rows, guard=(), **data):
    sections = {} if guard is None else {"guard": dict(guard)}
    return job(data={"rows": rows.to_csv(index=False), "by": "part", **data}, **sections)


def published(rows=GOOD, **settings):
    return run(night(rows, **settings), store="results")


@pytest.mark.parametrize("fault", BAD)
def test_a_bad_night_is_held_until_it_is_accepted(fault):
    (rows, words), first = BAD[fault], published()["runs"].run_id[0]
    for _ in range(2):  # The next night is compared with the published run too.
        heading, *findings = cli("run", night(rows), "--fail-on-alert", "-q", expect=4).stderr.splitlines()
        assert heading == 'Error: Job "job" was held, and nothing was published.'
        assert words in "".join(findings) and all(each.endswith("again with --accept.") for each in findings)
        assert load()["runs"].run_id[0] == first and len(os.listdir("results/job/history/runs")) == 1
    cli("run", "job.toml", "--accept")
    assert words in warnings_of(load()) and not Path("results/job/held.json").exists()
    assert "accepted" not in warnings_of(published(rows))


def test_without_a_guard_a_job_warns_and_fit_does_not():
    published(guard=None)
    assert "has 799 now; with [guard] in the job" in warnings_of(published(GOOD[:799], guard=None))
    cli("run", night(GOOD[:300], guard=None), "--guard", expect=4)
    assert "last published" not in warnings_of(fit(GOOD[:9], store="results", name="job"))


def test_the_limits_can_be_set():
    published()
    with pytest.raises(HeldError, match="has 1,199 now"):
        published(GOOD[1:], guard={"max_shrink": 0})
    published(GOOD[::2], guard={"max_shrink": 0.5})
    published(guard={"max_growth": 1})
    assert len(run(night(GOOD[:9]), store="results", accept=True)["rates"]) == 1
    with pytest.raises(InputError, match="this section needs records"):
        run(write("alone.toml", "[guard]"))


def test_each_section_of_a_history_is_watched():
    export = ORDINARY["A work-order log"](np.random.default_rng(0))
    inputs = run(export(300), store="results")["inputs"]
    assert sorted(inputs.section) == ["assets", "data"]
    write("data.csv", "".join(Path("data.csv").read_text().splitlines(keepends=True)[:-8]))
    with pytest.raises(HeldError, match=r"\[data\] had"):
        run("job.toml", store="results")


def test_modes_do_not_hide_a_change_in_the_share_that_failed():
    rows = GOOD.assign(cause=np.resize(["leak", "crack", "wear"], len(GOOD)))
    published(rows, mode="cause")
    with pytest.raises(HeldError, match=r"and 100\.0% have now"):
        published(rows.assign(status=1), mode="cause")


def test_a_stale_export_is_held_even_if_it_was_written_again():
    path, two_days_ago = night(GOOD, guard={"max_age_hours": 36}), time.time() - 48 * 3600
    os.utime("data.csv", (two_days_ago, two_days_ago))
    with pytest.raises(HeldError, match="48 hours ago, and max_age_hours is 36"):
        run(path, store="results")
    run(path, store="results", accept=True)
    with pytest.raises(HeldError, match="48 hours ago"):
        published(guard={"max_age_hours": 36})
    assert "The records are the same as in the last published run" in warnings_of(published())
    assert "same as" not in warnings_of(published(GOOD[1:], guard={"max_age_hours": 36}))


def test_a_real_jump_is_an_alert_and_is_published():
    published()
    alerts = published(with_jump(GOOD, "p002"))["alerts"]
    assert list(zip(alerts.kind, alerts.subject)) == [("change", "p002")]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_nights_are_published(kind):
    export = ORDINARY[kind](np.random.default_rng(1))
    for day in range(1, 7):
        assert "last published run," not in warnings_of(run(export(day), store="results"))


@pytest.mark.parametrize("appended", ["9999,p000,5,1\n", '"'])
def test_a_file_that_changes_while_it_is_read_is_refused(monkeypatch, appended):
    def append(self, amount):
        with Path("data.csv").open("a") as file:
            file.write(appended)

    night(GOOD)
    monkeypatch.setattr(Reporter, "advance", append)
    with pytest.raises(RunError, match=r"data\.csv changed while it was read"):
        fit("data.csv", by="part")


def test_inputs_lists_each_file():
    for part, rows in GOOD[:500].groupby("part"):
        write(f"in/part={part}/rows.csv", rows.drop(columns="part").to_csv(index=False))
    tables, files = fit("in", by="part"), sorted(Path("in").glob("*/*.csv"))
    inputs = tables["inputs"]
    assert list(inputs.path) == list(map(str, files)) and list(inputs.rows) == [200, 200, 100]
    assert list(inputs.sha256) == [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]
    assert list(inputs.bytes) == [file.stat().st_size for file in files]
    assert inputs.modified[0].timestamp() == pytest.approx(files[0].stat().st_mtime, abs=1e-3)
    assert (
        json.loads(tables["runs"].column_roles[0])["data"]["time"] == "hours"
        and tables["runs"].build[0] == build()
    )
    of_frame = fit(GOOD)["inputs"].iloc[0]
    assert of_frame.rows == 1200 and pd.isna(of_frame.modified)


def test_the_first_night_after_an_upgrade_is_compared_with_the_old_run():
    shutil.copytree(ROOT / "tests/store_v1/first", "results/job")
    with pytest.raises(HeldError, match="The input had"):
        published(GOOD[:20])


@pytest.mark.slow
def test_the_viewer_says_that_the_latest_night_was_held():
    published(GOOD.replace("p005", "<b>x</b>"))
    cli("run", night(GOOD[:799]), expect=4)
    with viewer() as address:
        for path in ("", "jobs"):
            page = urlopen(address + path).read().decode()
            assert "The latest night was held." in page and "has 799 now" in page and "&lt;b&gt;x" in page
        cli("run", "job.toml", "--accept")
        assert "was held" not in urlopen(address).read().decode()


def test_a_night_that_has_lost_a_population_that_the_job_names_is_held_and_not_called_a_typing_error():
    def named(rows):
        return write("job.toml", night(rows).read_text() + "\n[alerts]\nrate_limit.p005 = 1")

    cli("run", named(GOOD))
    said = cli("run", named(GOOD[:799]), expect=4).stderr
    assert "has 799 now" in said and "cannot run on this input" in said and "Did you mean" not in said
    assert '"p005"' in cli("run", "job.toml", "--accept", expect=2).stderr

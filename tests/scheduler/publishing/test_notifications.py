"""Notifications to a listener of our own, the closing log line, and the metrics."""

import json
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from nights import with_jump
from support import cli, fleet, process, write
from testbed import free_port

from fleetrel.scheduler import HeldError, load, run
from fleetrel.scheduler.publishing import notifications

SECRET = "s3cr3t-t0ken"
ROWS = fleet(3, 200).replace("p001", "<!channel> @everyone [x](y)")
JUMPED = with_jump(ROWS, "<!channel> @everyone [x](y)")


@pytest.fixture
def listener(monkeypatch):
    """It keeps what is `posted`, and gives its `answers` in turn and then 200. An answer of None is silence."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            server.seen = self.path, self.headers["Content-Type"], self.headers["Authorization"]
            status = server.answers.pop(0) if server.answers else 200
            if status is None:
                done.wait()
                return
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    done, server = threading.Event(), ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.posted, server.answers = [], []
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    monkeypatch.setenv("HOOK", f"http://me:pw@127.0.0.1:{server.server_port}/{SECRET}?a=b")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(notifications, "PAUSES", (0, 0, 0))
    yield server
    done.set()
    server.shutdown()
    server.server_close()


def night(rows, more=""):
    rows.to_csv("fleet.csv", index=False)
    return write(
        "job.toml", f'[data]\npath = "fleet.csv"\nby = "part"\n[guard]\n[[notify]]\nurl = "${{HOOK}}"\n{more}'
    )


def closing_line(done):
    return [json.loads(line) for line in done.stderr.splitlines()][-1]


def metrics():
    samples = (line.rsplit(" ", 1) for line in Path("run.prom").read_text().splitlines() if line[0] != "#")
    return {name.removeprefix("fleetrel_").partition("{")[0]: float(value) for name, value in samples}


def test_each_outcome_is_posted_logged_and_measured(listener):
    flags, logs = ("--log-format", "json", "--fail-on-alert", "--metrics", "run.prom"), ""
    nights = [(ROWS, "", 0, "success"), (JUMPED, "", 3, "alert"), (ROWS[:9], "", 4, "held")]
    for rows, more, status, outcome in [*nights, (ROWS, "[frecast]", 2, "failure")]:
        done = cli("run", night(rows, more), *flags, expect=status)
        line, logs, is_published = closing_line(done), logs + done.output, status in (0, 3)
        assert (line["event"], line["outcome"], line["exit"], line["job"]) == (
            "finished",
            outcome,
            status,
            "job",
        )
        assert line["run_id"] == (load()["runs"].run_id[0] if is_published else None)
        keys = "text", "job", "run_id", "outcome", "alerts"
        assert listener.posted == ([{key: line[key] for key in keys}] if status else [])
        listener.posted.clear()
        found = metrics()
        assert (found["exit_status"], found["held"]) == (status, status == 4) and found[
            "published_timestamp_seconds"
        ]
        assert found.get("alerts") == {0: 0, 3: 1}.get(status) and ("rows_read" in found) == is_published
    assert listener.seen == (f"/{SECRET}?a=b", "application/json", "Basic bWU6cHc=")
    assert SECRET not in logs + load()["runs"].settings[0] + Path("results/job/held.json").read_text()


def test_names_mention_nobody(listener):
    run(night(ROWS, 'on = ["success", "alert"]'), store="results")
    run(night(JUMPED), store="results")
    with pytest.raises(HeldError):
        run(night(ROWS[:9]), store="results")
    assert [each["outcome"] for each in listener.posted] == ["success", "alert", "held"]
    assert listener.posted[1]["alerts"][0]["subject"] == "<!channel> @everyone [x](y)"
    for each in listener.posted[1:]:
        assert "&lt;!channel&gt;" in each["text"]
        assert not any(active in each["text"] for active in ("<", "@everyone", "]("))


def test_alerts_are_posted_when_the_run_then_fails(listener):
    cli("run", night(ROWS))
    Path("results/job/report.html").mkdir()
    cli("run", night(JUMPED, 'on = "alert"'), "--report", expect=1)
    (posted,) = listener.posted
    assert posted["outcome"] == "failure" and len(posted["alerts"]) == 1 and "Alert: " in posted["text"]


@pytest.mark.parametrize(
    ("answers", "tries", "words"),
    [
        ([503, 429], 3, None),
        ([500] * 3, 3, "it answers with HTTP status 500"),
        ([404], 1, "it answers with HTTP status 404"),
        ([302], 1, "it answers with HTTP status 302"),
        ([None] * 3, 3, "it does not answer"),
    ],
)
def test_a_notification_is_tried_again_and_never_undoes_a_run(listener, monkeypatch, answers, tries, words):
    listener.answers += answers
    if None in answers:
        monkeypatch.setattr(notifications, "SECONDS_PER_TRY", 0.5)
    said = cli("run", night(ROWS, 'on = "success"')).stderr
    assert len(listener.posted) == tries and len(load()["rates"]) == 3 and SECRET not in said
    assert f"notify[1] was not delivered: {words}." in said if words else "not delivered" not in said


def test_python_warns_of_a_notification_that_was_not_delivered(listener, monkeypatch):
    monkeypatch.setenv("HOOK", f"http://127.0.0.1:{free_port()}/{SECRET}")
    with pytest.warns(RuntimeWarning, match=r"was not delivered: it refuses the connection\.$"):
        assert len(run(night(ROWS, 'on = "success"'))["rates"]) == 3


@pytest.mark.parametrize(
    "url", ["{}", "file:///{}", "http://127.0.0.1:{}/", "http://127.0.0.1/a {}", "http://[{}"]
)
def test_a_bad_address_is_refused_and_not_repeated(monkeypatch, url):
    monkeypatch.setenv("HOOK", url.format(SECRET))
    said = cli("run", night(ROWS), expect=2).stderr
    assert "notify" in said and "should be an address" in said and SECRET not in said


def test_a_name_stays_one_label_and_metrics_that_cannot_be_written_are_a_warning():
    ROWS.to_csv("fleet.csv", index=False)
    cli("fit", "fleet.csv", "--name", 'a"} 1', "--metrics", "run.prom")
    assert 'fleetrel_rows_read{job_name="a\\"} 1"} 600' in Path("run.prom").read_text()
    assert "The metrics were not written" in cli("fit", "fleet.csv", "--metrics", "results").stderr


@pytest.mark.slow
def test_the_lines_of_libraries_are_json_too():
    ROWS.to_csv("fleet.csv", index=False)
    unusable = os.environ | {"MPLCONFIGDIR": str(Path("fleet.csv/below").resolve())}
    done = process("fit", "fleet.csv", "--report", "--log-format", "json", env=unusable)
    assert closing_line(done)["event"] == "finished" and '"logger": "matplotlib"' in done.stderr


@pytest.mark.parametrize(
    "text", ['notify = "URL"', 'notify = ["URL"]', "[[notify]]\nurl = URL", '[notify]\nurl = ["URL"]']
)
def test_an_address_in_the_wrong_place_is_not_repeated(text):
    said = cli("run", write("job.toml", text.replace("URL", f"http://127.0.0.1/{SECRET}")), expect=2).stderr
    assert "job.toml" in said and SECRET not in said

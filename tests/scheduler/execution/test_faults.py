"""A run must finish with the right tables, or stop soon and say why. Real processes, and a real Redis."""

import base64
import json
import os
import pickle
import signal
import subprocess
import sys
import time

import pytest
from faulty import FIT, finishes_undisturbed
from models import model_text
from programmes import programme
from support import assert_same_tables, cli, copy_of_source, fleet, process, program, write
from testbed import FLEETREL, PASSWORD, alive, family, free_port, send, until

from fleetrel.scheduler import fit, load, sweep
from fleetrel.worker.serving import broker, celery_setup
from fleetrel.worker.serving.transfer import RedisTransfer

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
@pytest.mark.parametrize("victim", ["child", "worker", "local"])
def test_work_is_sent_again_when_its_process_dies_or_freezes(testbed, faults, victim, number):
    worker = victim != "local" and testbed.start_worker(env=faults.env)
    faults.hold(after=2)
    run = testbed.run(*FIT, "--jobs", 1, broker=bool(worker), env=faults.env)
    child = faults.held()
    if victim == "worker":
        testbed.start_worker()
    send(family(worker) if victim == "worker" else [child], number)
    faults.release()
    until(lambda: "sent again" in run.log.read_text(), seconds=30)
    assert finishes_undisturbed(run).batches_resent >= 1
    if worker:
        assert testbed.work_keys() == []


def test_a_worker_that_thaws_does_not_double_any_row(testbed, faults):
    frozen = testbed.start_worker(env=faults.env)
    faults.hold()
    run = testbed.run(*FIT)
    faults.held()
    send(family(frozen), signal.SIGSTOP)
    testbed.start_worker(env=faults.env)
    until(lambda: "sent again" in run.log.read_text())
    send(family(frozen), signal.SIGCONT)
    faults.release()
    finishes_undisturbed(run)
    assert testbed.work_keys() == []


def test_slow_work_is_left_alone_and_redis_holds_only_what_is_in_flight(testbed, faults):
    testbed.start_worker(env=faults.env)
    faults.hold()
    run = testbed.run(*FIT, "--wait", 3)
    faults.held()
    time.sleep(2.5 * broker.SILENT_SECONDS)
    keys = testbed.work_keys()
    assert sum(key.endswith(b":message") for key in keys) == 3
    assert all(0 < testbed.client.ttl(key) <= broker.EXPIRY_SECONDS for key in keys)
    faults.release()
    assert finishes_undisturbed(run).batches_resent == 0 and faults.started() == 12


def test_a_search_resumes_on_workers_and_ends_as_it_does_in_one_process(testbed, faults):
    path = write("model.toml", model_text(programme(12, 18, 0) | {"target": 5e-9, "search_seconds": 1000}))
    testbed.start_worker(env=faults.env)
    faults.hold(after=3)
    run = testbed.run("sweep", path)
    faults.held()
    run.kill()
    run.wait()
    faults.release()
    testbed.start_worker()
    run = testbed.run("sweep", path)
    assert run.wait(120) == 0, run.log.read_text()
    tables = load()
    assert tables["runs"].batches_resumed[0] >= 2 and tables["searches"].proven[0]
    assert_same_tables(tables, sweep(path))
    assert_same_tables(tables, sweep(path, jobs=3))


def test_redis_comes_back_empty(testbed, faults):
    testbed.start_worker(env=faults.env)
    faults.hold(after=3)
    run = testbed.run(*FIT)
    faults.held()
    testbed.server.kill()
    testbed.server.wait()
    faults.release()
    time.sleep(2)
    testbed.start_redis()
    assert finishes_undisturbed(run).batches_resent >= 1


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_redis_that_stays_away_ends_the_run(testbed, faults, number):
    testbed.start_worker(env=faults.env)
    faults.hold()
    run = testbed.run(*FIT, "--wait", 2)
    faults.held()
    testbed.server.send_signal(number)
    assert run.wait(30) == 1 and "Cannot reach Redis" in run.log.read_text()


def test_workers_join_and_leave(testbed, faults):
    testbed.start_redis()
    faults.hold(after=3)
    run = testbed.run(*FIT, "--wait", 100)
    first = testbed.start_worker(env=faults.env)
    faults.held()
    first.terminate()
    faults.release()
    assert first.wait(60) == 0
    testbed.start_worker(2)
    finishes_undisturbed(run)


def test_a_worker_that_is_told_to_stop_does_not_wait_for_a_long_batch(testbed, faults):
    testbed.start_redis()
    worker = testbed.start_worker(env=faults.env, command=(sys.executable, FLEETREL))  # as a program
    faults.hold()
    run = testbed.run(*FIT, "--wait", 100)
    faults.held()
    children = family(worker)[1:]
    worker.terminate()
    assert worker.wait(30) == 0
    until(lambda: not any(map(alive, children)), seconds=10)
    faults.release()
    testbed.start_worker()
    assert finishes_undisturbed(run).batches_resent >= 1


@pytest.mark.parametrize("celery", [False, True])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_scheduler_leaves_nothing_running_and_resumes(testbed, faults, number, celery):
    if celery:
        testbed.start_worker(env=faults.env)
    faults.hold(after=5)
    run = testbed.run(*FIT, "--jobs", 1, broker=celery, env=faults.env)
    faults.held()
    until(
        lambda: (
            sum(path.stat().st_size > 32 for path in testbed.folder.glob("results/fleet/.work/checkpoints/*"))
            == 5
        )
    )
    children = family(run)[1:]
    run.send_signal(number)
    assert run.wait(10) == (-number if number == signal.SIGKILL else 1)
    until(lambda: not any(map(alive, children)), seconds=10)
    if celery and number != signal.SIGKILL:
        assert testbed.work_keys() == []
    faults.release()
    assert finishes_undisturbed(testbed.run(*FIT, broker=celery)).batches_resumed == 5
    assert not (testbed.folder / "results/fleet/.work").exists()


@pytest.mark.parametrize("change", ["input", "settings", "checkpoints"])
def test_stale_or_torn_checkpoints_are_never_used(testbed, faults, change):
    faults.hold(after=5)
    run = testbed.run(*FIT, "--jobs", 1, broker=False, env=faults.env)
    faults.held()
    run.kill()
    run.wait()
    if change == "input":
        fleet(12, seed=1).to_csv("fleet.csv", index=False)
    for path in testbed.folder.glob("results/fleet/.work/checkpoints/*") if change == "checkpoints" else ():
        path.write_bytes(path.read_bytes()[:-8] + bytes(range(8)))
    confidence = 0.8 if change == "settings" else 0.9
    cli(*FIT, "--confidence", confidence)
    assert_same_tables(load(), fit("fleet.csv", by="part", confidence=confidence))
    assert load()["runs"].batches_resumed[0] == 0


@pytest.mark.parametrize("celery", [False, True])
def test_a_batch_that_always_kills_its_worker_ends_the_run(testbed, faults, celery):
    if celery:
        testbed.start_worker(2, env=faults.env)
    data = fleet(12)
    data.loc[data.index[data.part == "p007"][0], "hours"] = 666
    data.to_csv("fleet.csv", index=False)
    run = testbed.run(*FIT, broker=celery, env=faults.env)
    assert run.wait(120) == 1
    assert 'killed its worker 5 times. It holds the populations "p007".' in run.log.read_text()
    assert not (testbed.folder / "results/fleet/latest").exists()


def test_no_broker_wrong_password_and_no_workers(testbed, faults):
    assert "Start redis-server" in cli(*FIT, "--broker", testbed.url, "--wait", 1, expect=1).stderr
    testbed.start_redis()
    wrong = testbed.url.replace(PASSWORD, "another-secret")
    for command in (FIT, ("worker",), ("health",)):
        said = process(*command, "--broker", wrong, expect=1).stderr
        assert "refused the password" in said and "secret" not in said
    assert "secret" not in cli(*FIT, "--broker", "redis://:a/secret@127.0.0.1/0", expect=2).stderr
    run = testbed.run(*FIT)
    assert run.wait(60) == 1 and "Start one with `fleetrel worker" in run.log.read_text()
    assert testbed.work_keys() == [] and not (testbed.folder / "results").exists()
    cli("health", "--broker", testbed.url, expect=1)


def test_workers_of_another_version_get_no_work(testbed, faults):
    other = copy_of_source(testbed.folder / "other")
    with (other / "shared/solver.py").open("a") as file:
        file.write("# Another release.\n")
    worker = testbed.start_worker(command=(sys.executable, FLEETREL), env={"PYTHONPATH": str(other.parent)})
    assert "incompatible version" in cli(*FIT, "--broker", testbed.url, "--wait", 2, expect=1).stderr
    assert "Computing" not in worker.log.read_text()


def test_one_run_of_a_job_at_a_time_while_other_jobs_share_the_workers(testbed, faults):
    worker = testbed.start_worker(2, env=faults.env)
    fleet(9, seed=5).to_csv("other.csv", index=False)
    faults.hold()
    first = testbed.run(*FIT)
    other = testbed.run("fit", "other.csv", "--by", "part", "--batch-size", 60, "--store", "second")
    until(lambda: "Rows read" in first.log.read_text() and "Rows read" in other.log.read_text())
    assert "Another run" in cli(*FIT, expect=1).stderr
    faults.release()
    finishes_undisturbed(first)
    assert other.wait(60) == 0
    assert_same_tables(load("second"), fit("other.csv", by="part"))
    stored = b"".join(path.read_bytes() for path in testbed.folder.glob("results/**/*.parquet"))
    assert (
        PASSWORD not in worker.log.read_text() + first.log.read_text() + str(load()["runs"].to_dict())
        and PASSWORD.encode() not in stored
    )


def test_workers_refuse_pickled_and_malformed_messages(testbed, faults):
    class Marker:
        def __reduce__(self):
            return os.mkdir, (str(testbed.folder / "unpickled"),)

    def envelope(body, kind="application/json", **headers):
        properties = {
            "delivery_tag": "x",
            "body_encoding": "base64",
            "delivery_info": {"exchange": "", "routing_key": broker.queue()},
        }
        fields = {
            "content-type": kind,
            "content-encoding": "binary",
            "headers": {"task": celery_setup.TASK, "id": "x"} | headers,
        }
        return json.dumps(fields | {"body": base64.b64encode(body).decode(), "properties": properties})

    worker, task_id = testbed.start_worker(), "0123456789abcdef-1"
    link, heartbeat = RedisTransfer(testbed.client, 0, lambda: None), broker.key(task_id, "heartbeat")
    link.store(
        broker.key(task_id, "message"),
        pickle.dumps(Marker()),
        lambda send: send.set(heartbeat, broker.WAITING),
    )
    messages = [
        b"\xff not JSON",
        "[]",
        "{}",
        envelope(pickle.dumps(Marker()), "application/x-python-serialize"),
        envelope(b"{"),
    ]
    messages += [
        envelope(b"[[7], {}, {}]"),
        envelope(b"[[], {}, {}]", task="other"),
        envelope(b"[[], {}, {}]", eta=5),
        envelope(b"7"),
    ]
    testbed.client.lpush(broker.queue(), *messages, envelope(json.dumps([[task_id], {}, {}]).encode()))
    assert b"malformed message" in until(lambda: link.fetch(broker.key(task_id, "answer")))
    finishes_undisturbed(testbed.run(*FIT))
    assert worker.poll() is None and not (testbed.folder / "unpickled").exists()


def test_tls_is_verified(testbed, faults):
    certificate, key, port = testbed.folder / "cert.pem", testbed.folder / "key.pem", free_port()
    subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(
        [
            program("openssl"),
            "req",
            "-x509",
            "-newkey",
            "rsa:2048",
            "-nodes",
            "-keyout",
            key,
            "-out",
            certificate,
            *subject,
        ],
        check=True,
        capture_output=True,
    )
    tls = [
        "--tls-port",
        port,
        "--tls-cert-file",
        certificate,
        "--tls-key-file",
        key,
        "--tls-auth-clients",
        "no",
    ]
    testbed.server = testbed.start(
        program("redis-server"),
        "--bind",
        "127.0.0.1",
        "--port",
        0,
        "--save",
        "",
        "--requirepass",
        PASSWORD,
        *tls,
    )
    untrusted = f"rediss://:{PASSWORD}@127.0.0.1:{port}/0"
    testbed.url = f"{untrusted}?ssl_ca_certs={certificate}"
    testbed.start_worker()
    finishes_undisturbed(testbed.run(*FIT))
    assert "certificate verify failed" in cli(*FIT, "--broker", untrusted, "--wait", 0, expect=1).stderr

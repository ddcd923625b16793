"""Redis as it is really set up and reached: slow links, limits, rights and odd passwords."""

import contextlib
import os
import signal
import time
from urllib.parse import quote

import pytest
from faulty import FIT, finishes_undisturbed
from links import SlowLink
from support import cli, fleet, process, write
from testbed import PASSWORD, family, send, until

from fleetrel.worker.serving import broker
from fleetrel.worker.serving.transfer import RedisTransfer

pytestmark = pytest.mark.slow

ONE_BATCH = ("fit", "fleet.csv", "--by", "part")


@pytest.fixture
def link(testbed):
    """4 Mbit/s."""
    testbed.start_redis()
    with contextlib.closing(SlowLink(testbed.port, 500_000)) as slow:
        yield slow


def health(testbed, *flags):
    return testbed.run("health", *flags).wait(60)


@pytest.mark.parametrize("behind", ["scheduler", "worker"])
def test_a_message_that_takes_long_to_cross_a_link_that_drops_arrives(testbed, link, behind):
    fleet(1, 500_000).to_csv("fleet.csv", index=False)
    slow = link.to(testbed.url)
    testbed.start_worker(url=slow if behind == "worker" else None)
    run = testbed.run(*ONE_BATCH, "--broker", slow if behind == "scheduler" else testbed.url, broker=False)
    for carried in (1e6, 2e6):
        until(lambda carried=carried: link.carried > carried)
        link.drop(1)
    assert finishes_undisturbed(run).batches_resent == 0
    assert 7 * link.rate < link.carried < 2 * 4.5e6 and testbed.work_keys() == []


def test_the_heartbeat_goes_on_while_a_large_answer_is_sent(testbed, link):
    fleet(1500, 12).to_csv("fleet.csv", index=False)
    link.rate = 130_000
    testbed.start_worker(url=link.to(testbed.url))
    run = testbed.run(*ONE_BATCH)
    until(lambda: testbed.client.keys("*:answer"))
    before = link.carried
    assert finishes_undisturbed(run).batches_resent == 0
    assert link.carried - before > 1.2 * broker.SILENT_SECONDS * link.rate


def test_a_task_outlives_a_break_in_the_link(testbed, link, faults):
    testbed.start_worker(url=link.to(testbed.url), env=faults.env)
    faults.hold()
    run = testbed.run(*FIT)
    faults.held()
    link.drop(2)
    time.sleep(1.5 * broker.SILENT_SECONDS)
    faults.release()
    assert finishes_undisturbed(run).batches_resent == 0 and faults.started() == 12


def test_a_worker_whose_connections_go_dead_makes_new_ones(testbed, link, faults):
    testbed.start_worker(url=link.to(testbed.url))
    link.mute()
    finishes_undisturbed(testbed.run(*FIT))


def test_data_with_a_missing_or_changed_split_is_not_fetched(testbed):
    testbed.start_redis()
    link, data = RedisTransfer(testbed.client, 0, lambda: None), os.urandom(3_000_000)
    for damage in (
        lambda: testbed.client.hdel("x", 2**16),
        lambda: testbed.client.hset("x", 0, bytes(2**16)),
    ):
        testbed.client.delete("x")
        link.store("x", data, lambda _: None)
        assert link.fetch("x") == data
        damage()
        assert link.fetch("x") is None


@pytest.mark.parametrize("written", ["made;up-secret", "made%3Bup@secret,%2F%25"])
def test_a_password_with_odd_characters(testbed, faults, written):
    testbed.start_redis()
    testbed.client.config_set("requirepass", written.replace("%3B", ";").replace("%2F%25", "/%"))
    url = testbed.url.replace(PASSWORD, written)
    worker, run = testbed.start_worker(url=url), testbed.run(*FIT, "--broker", url, broker=False)
    finishes_undisturbed(run)
    testbed.server.kill()
    until(lambda: "Cannot connect" in worker.log.read_text())
    said = cli(*FIT, "--broker", url, "--wait", 0, expect=1).stderr
    assert "secret" not in said + worker.log.read_text() + run.log.read_text()


def test_the_celery_settings_of_another_application_are_ignored(testbed, faults):
    write("elsewhere/other_settings.py", "raise SystemExit('this must not be loaded')")
    names = ("RESULT_BACKEND", "BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL")
    env = {f"CELERY_{name}": "db+absent://127.0.0.1:1/other" for name in names}
    env |= dict.fromkeys(
        ("CELERY_CONFIG_MODULE", "CELERY_LOADER", "DJANGO_SETTINGS_MODULE"), "other_settings"
    )
    worker = testbed.start_worker(env=env)
    run = testbed.run(*FIT, env=env)
    finishes_undisturbed(run)
    assert "other" not in worker.log.read_text() + run.log.read_text()


def limit_memory(testbed, spare, policy="noeviction"):
    testbed.client.config_set("maxmemory-policy", policy)
    testbed.client.config_set("maxmemory", testbed.client.info("memory")["used_memory"] + spare)


def test_a_full_redis_is_named_as_the_cause(testbed, faults):
    testbed.start_worker(env=faults.env)
    faults.hold(after=2)
    run = testbed.run(*FIT, "--wait", 2)
    faults.held()
    testbed.client.config_set("maxmemory", 1)
    faults.release()
    assert run.wait(60) == 1 and "Raise its maxmemory" in run.log.read_text()
    assert "maxmemory" in cli(*FIT, "--broker", testbed.url, "--wait", 0, expect=1).stderr
    until(lambda: health(testbed) == 1)
    assert "maxmemory" in cli("health", "--broker", testbed.url, expect=1).stderr
    assert health(testbed, "--liveness") == 0
    testbed.client.config_set("maxmemory", 0)
    assert finishes_undisturbed(testbed.run(*FIT)).batches_resumed >= 2


@pytest.mark.parametrize("policy", ["noeviction", "allkeys-lru"])
@pytest.mark.parametrize("large", ["message", "answer"])
def test_work_too_large_for_redis_is_named_and_passes_through_an_exchange(testbed, large, policy):
    (fleet(1, 400_000) if large == "message" else fleet(1500, 12)).to_csv("fleet.csv", index=False)
    exchange = "--exchange", testbed.folder / "exchange"
    testbed.start_worker(1, *exchange, "--allow", testbed.folder)
    limit_memory(testbed, 1_500_000, policy)
    run = testbed.run(*ONE_BATCH, "--wait", 2)
    assert run.wait(120) == 1 and "Raise its maxmemory" in run.log.read_text(), run.log.read_text()
    finishes_undisturbed(testbed.run(*ONE_BATCH, *exchange))


@pytest.mark.parametrize("lacks", ["~fleetrel:* +@all", "~* +@all -lpush"])
def test_a_user_without_the_rights_is_told_the_rule(testbed, faults, lacks):
    testbed.start_redis()
    testbed.client.execute_command("ACL", "SETUSER", "fleet", "on", ">user;secret", *lacks.split())
    url = testbed.url.replace(f":{PASSWORD}", f"fleet:{quote('user;secret')}")
    said = cli(*FIT, "--broker", url, "--wait", 1, expect=1).stderr
    assert "denies this user" in said and "secret" not in said
    if "lpush" not in lacks:
        assert "~_kombu.binding*" in process("worker", "--broker", url, expect=1).stderr
    rule = said.split("ACL SETUSER: ")[1].split()
    testbed.client.execute_command("ACL", "SETUSER", "fleet", "resetkeys", "-@all", *rule)
    testbed.start_worker(url=url)
    finishes_undisturbed(testbed.run(*FIT, "--broker", url, broker=False))
    cli("health", "--broker", url)
    assert len(testbed.client.execute_command("ACL", "LOG")) <= 2


def test_health_fails_for_a_worker_that_reports_but_takes_no_tasks(testbed):
    testbed.start_worker()
    assert health(testbed) == 0
    testbed.client.execute_command("ACL", "SETUSER", "default", "-brpop")
    until(lambda: health(testbed, "--local", "--liveness") == 1)
    assert "takes tasks from" in cli("health", "--broker", testbed.url, expect=1).stderr
    testbed.client.execute_command("ACL", "SETUSER", "default", "+brpop")
    until(lambda: health(testbed) == 0)


def test_a_busy_worker_is_healthy_until_nobody_wants_what_it_is_stuck_in(testbed, faults):
    testbed.start_worker(env=faults.env)
    faults.hold()
    run = testbed.run(*FIT)
    faults.held()
    time.sleep(1.3 * broker.SILENT_SECONDS)
    assert health(testbed) == 0
    run.terminate()
    until(lambda: health(testbed) == 1)
    faults.release()
    until(lambda: health(testbed) == 0)


def test_the_liveness_probe_spares_workers_while_redis_is_down(testbed):
    worker = testbed.start_worker()
    testbed.server.kill()
    testbed.server.wait()
    assert (health(testbed, "--local"), health(testbed, "--local", "--liveness")) == (1, 0)
    send(family(worker), signal.SIGKILL)
    testbed.start_redis()
    assert health(testbed, "--local", "--liveness") == 1

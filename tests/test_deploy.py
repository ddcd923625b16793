"""The deployment files match their schemas, and the commands in them work as plain processes."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from support import FLEETREL, ROOT, cli, fleet, process, program, write
from testbed import PASSWORD, redis_server, until

from fleetrel.scheduler import load

pytestmark = pytest.mark.slow

BIN = Path(sys.executable).parent
MANIFESTS = sorted(ROOT.glob("deploy/kubernetes/*.yaml"))


def here(command):
    """A container's command, with its folders moved below the test's own."""
    return [
        re.sub("^/(jobs|etc/fleetrel)", "jobs", re.sub("^/(results|var/lib/fleetrel)", "results", word))
        for word in command
    ]


def small_job():
    """A job where the deployment files expect one. The example's own is run by the tests of the report."""
    write("jobs/nightly.toml", '[data]\npath = "fleet.csv"\n')
    fleet(1).to_csv("jobs/fleet.csv", index=False)


def rehearse(testbed, environment, worker, health, scheduler):
    small_job()
    assert {"--guard", "--fail-on-alert"} <= set(scheduler)
    assert environment["FLEETREL_EXCHANGE"] == "/exchange"
    environment = environment | {"FLEETREL_EXCHANGE": "exchange"}
    started = testbed.start(FLEETREL, *here(worker), env=environment)
    until(
        lambda: (
            subprocess.run(
                [BIN / health[0], *health[1:]], env=os.environ | environment, capture_output=True
            ).returncode
            == 0
        )
    )
    logged = process(*here(scheduler), env=os.environ | environment).stderr
    started.terminate()
    assert started.wait(30) == 0
    logged += started.log.read_text()
    assert load()["runs"].executor[0] == "celery" and Path("results/nightly/report.html").exists()
    assert load()["runs"].batches[0] > 1 and not list(Path("exchange").iterdir())
    assert all(line.startswith('{"time"') for line in logged.splitlines()) and PASSWORD not in logged


def test_schemas():
    subprocess.run(
        [BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", ROOT / "docker-compose.yml"],
        check=True,
    )
    subprocess.run([BIN / "kubernetes-validate", "--strict", *MANIFESTS], check=True)
    assert re.findall(r"^USER (.*)", (ROOT / "deploy/Dockerfile").read_text(), re.MULTILINE) == ["10001"]


def test_compose(testbed):
    text = (ROOT / "docker-compose.yml").read_text()
    assert "${REDIS_PASSWORD:?" in text
    text = re.sub(r"\$\{REDIS_PASSWORD[^}]*\}", PASSWORD, text).replace(
        "@redis:6379", f"@127.0.0.1:{testbed.port}"
    )
    server, worker, scheduler = yaml.safe_load(text)["services"].values()
    assert not any("ports" in service for service in (server, worker, scheduler))
    assert set(worker["volumes"]) == set(scheduler["volumes"]) - {"results:/results"}
    testbed.start(redis_server(), *server["command"][1:], "--bind", "127.0.0.1", "--port", testbed.port)
    rehearse(
        testbed,
        worker["environment"],
        worker["command"],
        worker["healthcheck"]["test"][1:],
        scheduler["command"],
    )
    probe = server["healthcheck"]["test"][1].replace(
        "redis-cli", f"{program('redis-cli')} -h 127.0.0.1 -p {testbed.port}"
    )
    subprocess.run(probe, shell=True, check=True, env=os.environ | server["environment"])


def test_kubernetes(testbed):
    specs = {
        each["kind"]: each["spec"] for path in MANIFESTS for each in yaml.safe_load_all(path.read_text())
    }
    (worker,), (scheduler,) = (
        spec["template"]["spec"]["containers"]
        for spec in (specs["Deployment"], specs["CronJob"]["jobTemplate"]["spec"])
    )
    (final,) = specs["CronJob"]["jobTemplate"]["spec"]["podFailurePolicy"]["rules"]
    assert (final["action"], final["onExitCodes"]["values"]) == ("FailJob", [2, 3, 4])
    assert worker["env"] == scheduler["env"] and all(
        each in scheduler["volumeMounts"] for each in worker["volumeMounts"]
    )
    testbed.start_redis()
    rehearse(
        testbed,
        {"FLEETREL_BROKER": testbed.url} | {each["name"]: each["value"] for each in worker["env"]},
        worker["args"],
        worker["livenessProbe"]["exec"]["command"],
        scheduler["args"],
    )


def test_systemd():
    units = [
        write(path.name, path.read_text().replace("/opt/fleetrel/bin", str(BIN))).resolve()
        for path in sorted(ROOT.glob("deploy/systemd/*"))
    ]
    small_job()
    service = Path("fleetrel.service").read_text()
    command = here(shlex.split(re.search("ExecStart=(.*)", service)[1])[1:])
    cli(*command)
    assert (
        Path("results/nightly/report.html").exists()
        and Path(re.search("OnFailure=(.*)", service)[1]).exists()
    )
    fleet(1)[:9].to_csv("jobs/fleet.csv", index=False)
    cli(*command, expect=4)
    assert "RestartPreventExitStatus=2 3 4\n" in service and "--fail-on-alert" in command
    done = subprocess.run([program("systemd-analyze"), "verify", *units], capture_output=True, text=True)
    assert done.returncode == 0 and "fleetrel." not in done.stderr, done.stderr

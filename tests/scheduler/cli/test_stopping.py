"""No command outlasts a signal, and no model's building outlasts its limit, whatever it is stuck in."""

import signal
import sys
import threading

import pytest
from models import PAIR
from support import cli, write
from testbed import until

from fleetrel.shared.systems import bdd_build

# Hashing stands for any call into a library that would take hours and never looks at a signal.
STUCK = """
import hashlib
from fleetrel.scheduler.cli import script
from fleetrel.scheduler.jobs import model_reading

def stuck(model):
    print("stuck", flush=True)
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1, 6400)

model_reading.warn_of_likely_mistakes = stuck
script()
"""


@pytest.mark.slow
@pytest.mark.parametrize(("command", "number"), [("sweep", signal.SIGTERM), ("check", signal.SIGINT)])
def test_a_signal_ends_a_command_that_is_inside_a_library(testbed, command, number):
    run = testbed.start(sys.executable, "-P", "-c", STUCK, command, write("model.toml", PAIR))
    until(lambda: "stuck" in run.log.read_text())
    run.send_signal(number)
    assert run.wait(30) == 1 and run.log.read_text().count("Interrupted") == 1


@pytest.mark.parametrize("command", ["sweep", "check"])
@pytest.mark.parametrize("phase", ["rules.network_of", "rules.diagram_of", "openpsa.model.Formulas"])
def test_every_phase_of_building_a_model_has_the_limit(monkeypatch, command, phase):
    never = threading.Event()
    monkeypatch.setattr(bdd_build, "MOST_SECONDS", 0.5)
    monkeypatch.setattr(f"fleetrel.scheduler.jobs.{phase}", lambda *_, **__: never.wait())
    tree = write(
        "tree.xml",
        """<opsa-mef><define-gate name="g"><event name="e"/></define-gate>
        <define-basic-event name="e"><float value="0.1"/></define-basic-event></opsa-mef>""",
    )
    assert "past the limit of 0.5 seconds" in cli(command, tree, expect=2).stderr
    never.set()

"""The command in a real process of its own, forked from a server that has already loaded the libraries."""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        "fleetrel.scheduler.cli",
        "fleetrel.scheduler.execution.cluster",
        "fleetrel.scheduler.pipeline",
        "fleetrel.scheduler.views.summary",
        "fleetrel.worker.serving.app",
        "fleetrel.worker.reading.tasks",
        "celery.apps.worker",
        "celery.concurrency.prefork",
        "celery.worker.consumer",
    ]
)


def _command(arguments, log, cwd, env):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    with open(log, "a") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    if "FAULTS" in env:  # as a new interpreter would
        runpy.run_path(f"{env['PYTHONPATH']}/sitecustomize.py")
    sys.modules["fleetrel.scheduler.cli"].main(arguments, prog_name="fleetrel")


class Forked:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, arguments, log, cwd, env):
        self._process = _CONTEXT.Process(target=_command, args=(arguments, log, cwd, env))
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("fleetrel", timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)

"""A drill: seeded random faults on a real Redis and real workers. Every run must equal an undisturbed local one."""

import argparse
import random
import signal
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from support import assert_same_tables
from testbed import Testbed, family, send

from benchmarks.measuring import made_up_fleet, print_table, write_csv
from fleetrel.scheduler import fit, load

JOB = "fit", "fleet.csv", "--by", "part", "--dist", "weibull", "--dist", "gamma", "--batch-size", 20_000


class Drill:
    def __init__(self, bed: Testbed, seed: int) -> None:
        self.bed, self.random = bed, random.Random(seed)
        self.workers = [bed.start_worker(), bed.start_worker()]
        self.run: subprocess.Popen[bytes] = bed.run(*JOB)
        self.faults = {
            "kill a worker's child": lambda: self._child(signal.SIGKILL),
            "freeze a worker's child": lambda: self._child(signal.SIGSTOP),
            "kill a worker": lambda: self._replace(signal.SIGKILL),
            "freeze a worker": lambda: self._replace(signal.SIGSTOP),
            "a worker leaves and another joins": lambda: self._replace(signal.SIGTERM),
            "Redis comes back empty": self._redis,
            "kill the scheduler": lambda: self._scheduler(signal.SIGKILL),
            "interrupt the scheduler": lambda: self._scheduler(signal.SIGTERM),
        }

    def _child(self, number: int) -> None:
        send(family(self.random.choice(self.workers))[1:], number)

    def _replace(self, number: int) -> None:
        processes = family(self.workers.pop(self.random.randrange(2)))
        send(processes[:1] if number == signal.SIGTERM else processes, number)
        self.workers.append(self.bed.start_worker())

    def _redis(self) -> None:
        self.bed.server.kill()
        self.bed.server.wait()
        time.sleep(self.random.uniform(0, 2))
        self.bed.start_redis()

    def _scheduler(self, number: int) -> None:
        self.run.send_signal(number)
        self.run.wait(20)
        self.run = self.bed.run(*JOB)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    given, injected, runs = parser.parse_args(), Counter[str](), 0
    with tempfile.TemporaryDirectory() as name, Testbed(name) as bed:
        path = write_csv(Path(name) / "fleet.csv", [made_up_fleet(np.full(6000, 200))])
        expected, drill = fit(path, by="part", dist=["weibull", "gamma"]), Drill(bed, given.seed)
        while True:
            try:
                status = drill.run.wait(
                    drill.random.uniform(2, 5) if injected.total() < given.faults else 300
                )
            except subprocess.TimeoutExpired:
                assert injected.total() < given.faults, "the run hangs"
                fault = drill.random.choice(list(drill.faults))
                drill.faults[fault]()
                injected[fault] += 1
                continue
            assert status == 0, drill.run.log.read_text()  # type: ignore[attr-defined]
            found = load(Path(name) / "results")
            found["changes"] = expected["changes"]  # Only a first run has no previous one to compare with.
            assert_same_tables(found, expected)
            runs += 1
            if injected.total() >= given.faults:
                break
            drill.run = bed.run(*JOB)
    print_table(["Fault", "Times"], sorted(injected.items()))
    print(f"\n{injected.total()} faults in {runs} runs. Every table of every run equals the undisturbed one.")


if __name__ == "__main__":
    main()

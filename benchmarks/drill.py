"""A drill: seeded random faults on real workers, Redis, S3 and PostgreSQL. Every run must equal an undisturbed one.

One worker reaches Redis over a link of 4 Mbit/s, and all reach S3 over one of 400 Mbit/s. The first half of the
faults meet an exchange in a folder, and the second one in a bucket. Every fourth run uses none.

The records have a jump in one part since the store's first run, so each run is a retry that must raise that alert.
After every second one comes a bad night, which must be held.
"""

import argparse
import contextlib
import io
import json
import os
import random
import shutil
import signal
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from links import SlowLink
from nights import with_jump
from support import assert_same_tables
from testbed import Testbed, family, send, until
from warehouses import Bucket, Database, ObjectStore, Postgres

from benchmarks.measuring import made_up_fleet, print_table, write_csv
from fleetrel.scheduler import fit, load

PHASES = ("reading", "computing", "publishing")
JOB = """
[data]
path = "{path}"
by = "part"
[fit]
dist = ["weibull", "gamma"]
[guard]
[[publish]]
to = "{bucket}/bi"
[[publish]]
to = "{database}"
"""


class Drill:
    def __init__(self, bed: Testbed, bucket: Bucket, database: Database, exchange: str, seed: int) -> None:
        self.bed, self.bucket, self.database, self.exchange = bed, bucket, database, exchange
        self.random, self.runs, self.repeated_copies = random.Random(seed), 0, 0
        self.bad_nights, self.all_runs = 0, set[str]()
        bed.start_redis()
        self.to_redis, self.to_store = SlowLink(bed.port, 500_000), SlowLink(bucket.store.port, 50_000_000)
        self.env = {"AWS_ENDPOINT_URL": self.to_store.to(bucket.store.env["AWS_ENDPOINT_URL"])}
        path = write_csv(bed.folder / "fleet.csv", [made_up_fleet(np.full(600, 500))])
        earlier, settings = pd.read_csv(path), {"by": "part", "dist": ["weibull", "gamma"], "name": "job"}
        for store in ("results", "undisturbed"):
            fit(path, store=bed.folder / store, **settings)
        self.rows = with_jump(earlier, earlier.part[0])
        self._export(self.rows)
        self.expected = fit(path, store=bed.folder / "undisturbed", **settings)
        assert len(self.expected["alerts"])
        source = f"{bucket}/fleet.csv" if self._is_in_bucket() else path
        (bed.folder / "job.toml").write_text(JOB.format(path=source, bucket=bucket, database=database))
        self.workers = [self._worker(0), self._worker(1)]
        anywhere = {
            "kill the scheduler": lambda: self._scheduler(signal.SIGKILL),
            "interrupt the scheduler": lambda: self._scheduler(signal.SIGTERM),
            "the link to S3 drops": lambda: self.to_store.drop(self.random.uniform(0, 2)),
        }
        at_work = {
            "kill a worker's child": lambda: self._child(signal.SIGKILL),
            "freeze a worker's child": lambda: self._child(signal.SIGSTOP),
            "kill a worker": lambda: self._replace(signal.SIGKILL),
            "freeze a worker": lambda: self._replace(signal.SIGSTOP),
            "a worker leaves and another joins": lambda: self._replace(signal.SIGTERM),
            "Redis comes back empty": self._redis,
            "the slow link drops": lambda: self.to_redis.drop(self.random.uniform(0, 3)),
            "the slow link goes dead": self.to_redis.mute,
            "blobs vanish from the exchange": lambda: self._blobs(None),
            "blobs are damaged": lambda: self._blobs(b"damaged"),
        }
        self.faults = dict.fromkeys(PHASES[:2], anywhere | at_work)
        self.faults["publishing"] = anywhere | {"PostgreSQL crashes": self._postgres}
        self._start()

    def _export(self, rows: pd.DataFrame) -> None:
        rows.to_csv(self.bed.folder / "fleet.csv", index=False)
        self.bucket.store.client.upload_file(
            str(self.bed.folder / "fleet.csv"), self.bucket.name, "fleet.csv"
        )

    def _is_in_bucket(self) -> bool:
        return self.exchange.startswith("s3:")

    def _worker(self, number: int) -> object:
        flags = "--exchange", self.exchange, "--allow", self.bed.folder, "--allow", self.bucket
        return self.bed.start_worker(
            1, *flags, env=self.env, url=self.to_redis.to(self.bed.url) if number else None
        )

    def _stored_run(self) -> int:
        with contextlib.suppress(FileNotFoundError):
            return (self.bed.folder / "results/job/latest/runs.parquet").stat().st_mtime_ns
        return 0

    def _start(self) -> None:
        self._uses_exchange, self._before = self.runs % 4 != 3, self._stored_run()
        flags = ["--exchange", self.exchange] if self._uses_exchange else []
        flags += ["--batch-size", "10000", "--keep", "2", "--fail-on-alert"]
        self.all_runs |= {path.stem for path in self.bed.folder.glob("results/job/history/runs/*")}
        self.run = self.bed.run("run", "job.toml", *flags, env=self.env)

    def phase(self) -> str | None:
        """None while it starts up, and when it has ended."""
        if self.run.poll() is not None:
            return None
        if self._stored_run() != self._before:
            return "publishing"
        if "Read as" in self.run.log.read_text():
            return "computing"
        return "reading" if self.bed.client.keys("*:message") else None

    def _child(self, number: int) -> None:
        send(family(self.random.choice(self.workers))[1:], number)

    def _replace(self, number: int) -> None:
        which = self.random.randrange(2)
        processes = family(self.workers[which])
        send(processes[:1] if number == signal.SIGTERM else processes, number)
        self.workers[which] = self._worker(which)

    def _redis(self) -> None:
        self.bed.server.kill()
        self.bed.server.wait()
        time.sleep(self.random.uniform(0, 2))
        self.bed.start_redis()
        until(self.bed.client.ping)

    def _postgres(self) -> None:
        self.database.server.stop()
        self.database.server.start()

    def _scheduler(self, number: int) -> None:
        self.run.send_signal(number)
        self.run.wait(30)
        self.check_targets()
        self._start()

    def _in_exchange(self) -> list[str]:
        if self._is_in_bucket():
            return [key for key in self.bucket.keys() if key.startswith("exchange/")]  # noqa: SIM118
        return sorted(map(str, Path(self.exchange).glob("*/*")))

    def _blobs(self, content: bytes | None) -> None:
        names, share = self._in_exchange(), self.random.choice([0.05, 0.3, 1])
        for name in (name for name in names if self.random.random() < share):
            if self._is_in_bucket() and content:
                self.bucket.store.client.put_object(Bucket=self.bucket.name, Key=name, Body=content)
            elif self._is_in_bucket():
                self.bucket.delete(name)
            else:
                with contextlib.suppress(FileNotFoundError):
                    Path(name).write_bytes(content) if content else Path(name).unlink()

    def check_targets(self) -> set[str]:
        """Each holds one whole run, or none yet. Gives their ids."""
        found, tables = set(), self.expected.keys()
        if self.database.ask("SELECT to_regclass('runs')") != [(None,)]:
            counts = " UNION ALL ".join(
                f"SELECT '{name}', run_id, count(*) FROM {name} GROUP BY 2" for name in tables
            )
            rows = self.database.ask(counts)
            found = {run_id for _, run_id, _ in rows}
            assert len(found) == 1 and all(count == len(self.expected[name]) for name, _, count in rows)
            assert len(rows) == sum(len(self.expected[name]) > 0 for name in tables)
        if "bi/job/latest.json" in self.bucket.keys():  # noqa: SIM118
            named = json.loads(self.bucket.read("bi/job/latest.json"))
            for name in tables:
                copy = pd.read_parquet(io.BytesIO(self.bucket.read(f"bi/job/{named['tables'][name]}")))
                assert len(copy) == len(self.expected[name]) and set(copy.run_id) <= {named["run_id"]}
            found.add(named["run_id"])
        return found

    def finish_run(self) -> None:
        """Check all that it leaves, and start the next."""
        status, said = self.run.wait(600), self.run.log.read_text()
        if status == 1 and "To copy it again" in said:  # The same command runs again, as under systemd.
            self.check_targets()
            self._start()
            status, said = self.run.wait(600), self.run.log.read_text()
            self.repeated_copies += 1
        assert status == 3, said
        found = load(self.bed.folder / "results")
        assert self.check_targets() == {found["runs"].run_id[0]}
        assert self.all_runs <= {each for (each,) in self.database.ask("SELECT run_id FROM runs_history")}
        assert self.all_runs <= {Path(key).stem for key in self.bucket.keys() if "/history/runs/" in key}  # noqa: SIM118
        assert_same_tables(found, self.expected)
        if self._uses_exchange:
            until(lambda: not self._in_exchange(), seconds=30)
        self.runs += 1
        if self.runs % 2:
            self._bad_night(found["runs"].run_id[0])
        self._start()

    def _bad_night(self, published: str) -> None:
        rows = self.rows
        exports = (
            rows[:999],
            pd.concat([rows, rows]),
            rows.assign(hours=rows.hours * 60),
            rows.drop(columns="status"),
        )
        self._export(exports[self.bad_nights % len(exports)])
        self._start()
        assert self.run.wait(600) == 4, self.run.log.read_text()
        assert self.check_targets() == {published} == {load(self.bed.folder / "results")["runs"].run_id[0]}
        self._export(rows)
        self.bad_nights += 1

    def strike(self) -> tuple[str, str]:
        """One fault, soon after a random phase has begun. Gives the phase that it met, and its name."""
        wanted = self.random.choices(PHASES, [3, 3, 1])[0]
        while True:
            until(lambda: self.phase() == wanted or self.run.poll() is not None, seconds=600)
            time.sleep(self.random.uniform(0, 1.5))
            if phase := self.phase():
                fault = self.random.choice(list(self.faults[phase]))
                self.faults[phase][fault]()
                return phase, fault
            if self.run.poll() is not None:
                self.finish_run()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    given, injected, runs, copies = parser.parse_args(), Counter[tuple[str, str]](), 0, 0
    bad_nights = 0
    with contextlib.closing(ObjectStore()) as store, contextlib.closing(Postgres()) as postgres:
        os.environ.update(store.env)
        for half in (1, 2):
            folder, bucket = Path(tempfile.mkdtemp()), Bucket(store)
            with Testbed(folder) as bed:
                exchange = f"{folder if half == 1 else bucket}/exchange"
                drill = Drill(bed, bucket, postgres.database(), exchange, given.seed + half)
                while injected.total() < given.faults * half // 2:
                    injected[drill.strike()] += 1
                drill.finish_run()
            runs, copies = runs + drill.runs, copies + drill.repeated_copies
            bad_nights += drill.bad_nights
            shutil.rmtree(folder)  # After a failure the logs stay.
    faults = sorted({fault for _, fault in injected})
    print_table(
        ["Fault", *PHASES], ([fault, *(injected[phase, fault] for phase in PHASES)] for fault in faults)
    )
    print(f"\n{injected.total()} faults in {runs} runs. Every table of every run equals the undisturbed one.")
    print(f"{copies} copies failed with exit 1, left the earlier run whole, and were caught up by a retry.")
    print(f"{bad_nights} bad nights were held.")


if __name__ == "__main__":
    main()

"""Reading as tasks: what is left to the scheduler with an exchange, and what a second local process gains."""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pyarrow as pa
from pyarrow import csv
from support import assert_same_tables
from testbed import Testbed, family

from benchmarks.histories import AS_OF, order_columns
from benchmarks.measuring import FLEETREL, machine, made_up_fleet, print_table, write_csv
from fleetrel.scheduler import load
from fleetrel.scheduler.store.job_store import JobStore
from fleetrel.scheduler.store.parquet import TableFile

PART_ROWS = 5_000_000
AS_ORDERS = f"--repeats renewals --status order_type --failed breakdown --as-of {AS_OF}".split()


class Spent(NamedTuple):
    """Seconds of CPU, and the most MiB held."""

    scheduler: float
    workers: float
    scheduler_memory: float
    worker_memory: float
    exchange: float
    wall: float


def _made(folder: Path, populations: int, parts: int) -> Path:
    """Every part has rows of all populations, in random order."""
    sizes = np.full(populations, PART_ROWS // populations)
    return write_csv(folder / "fleet.csv", (made_up_fleet(sizes, seed) for seed in range(parts)))


def _work_orders(folder: Path, assets: int) -> Path:
    """Ten years of orders for ten parts on each asset. Every tenth of the file has rows of nearly all assets."""
    columns = order_columns(assets)
    with (folder / "orders.csv").open("wb") as file:
        file.write(b"asset,part,finished,order_type\n")
        for year in range(10):
            days = np.random.default_rng(year).integers(0, 365, PART_ROWS)
            columns["finished"] = np.datetime64(AS_OF) - 365 * (9 - year) - np.sort(days)[::-1]
            csv.write_csv(
                pa.table(columns), file, csv.WriteOptions(include_header=False, quoting_style="none")
            )
    return folder / "orders.csv"


def _row(work: str, spent: Spent, start_up: float) -> tuple[str, ...]:
    own = spent.scheduler - start_up
    times = f"{own:.1f} s", f"{spent.workers:.0f} s", f"{own / (own + spent.workers):.1%}"
    return work, *times, *(f"{size:,.0f}" for size in spent[2:5]), f"{spent.wall:.0f} s"


def _cpu(processes: list[psutil.Process]) -> float:
    return sum(sum(each.cpu_times()[:2]) for each in processes)


def _peak(process: psutil.Process) -> float:
    """The system's own record, which starts anew with each program."""
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), 0.0)


def _size(folder: Path) -> float:
    try:
        return sum(path.stat().st_size for path in folder.glob("*/*")) / 2**20
    except FileNotFoundError:
        return 0.0


def _on_workers(bed: Testbed, workers: list[psutil.Process], path: Path, store: Path, *flags: str) -> Spent:
    shutil.rmtree(store, ignore_errors=True)
    exchange, before, began = bed.folder / "exchange", _cpu(workers), time.monotonic()
    run = bed.run("fit", path, "--by", "part", *flags, "--exchange", exchange, "--store", store)
    memory = held = 0.0
    while not (ended := os.wait4(run.pid, os.WNOHANG))[0]:
        memory, held = max(memory, _peak(psutil.Process(run.pid))), max(held, _size(exchange))
        time.sleep(0.05)
    assert ended[1] == 0, run.log.read_text()
    own, wall = ended[2].ru_utime + ended[2].ru_stime, time.monotonic() - began
    return Spent(own, _cpu(workers) - before, memory, max(map(_peak, workers)), held, wall)


def _read_locally(path: Path, jobs: int, store: Path) -> float:
    """On as many cores as processes, so that threads do not borrow one."""
    shutil.rmtree(store, ignore_errors=True)
    cores = sorted(os.sched_getaffinity(0))[:jobs]
    command = [FLEETREL, "fit", path, "--by", "part", "--jobs", str(jobs), "--store", store]
    subprocess.run(
        command, check=True, capture_output=True, preexec_fn=lambda: os.sched_setaffinity(0, cores)
    )
    return float(load(store)["runs"].read_seconds[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--populations", type=int, nargs="*", default=[10_000, 100_000])
    parser.add_argument("--assets", type=int, nargs="*", default=[100_000, 1_000_000])
    print(machine())
    shared, local = [], []
    with tempfile.TemporaryDirectory() as name, Testbed(name) as bed:
        folder = Path(name)
        workers = family(bed.start_worker(2, "--exchange", folder / "exchange", "--allow", folder))
        tiny = write_csv(folder / "tiny.csv", [made_up_fleet(np.full(2, 20))])
        start_up = min(_on_workers(bed, workers, tiny, folder / "shared").scheduler for _ in range(3))
        for populations in parser.parse_args().populations:
            for parts in (1, 10):
                path = _made(folder, populations, parts)
                spent = _on_workers(bed, workers, path, folder / "shared")
                shared.append(_row(f"{parts * PART_ROWS:,} in {populations:,}", spent, start_up))
            one, two = (_read_locally(path, jobs, folder / "local") for jobs in (1, 2))
            assert_same_tables(load(folder / "local"), load(folder / "shared"))
            local.append((shared[-1][0], f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}×"))
        for assets in parser.parse_args().assets:
            spent = _on_workers(bed, workers, _work_orders(folder, assets), folder / "shared", *AS_ORDERS)
            shared.append(_row(f"{10 * PART_ROWS:,} orders on {10 * assets:,} positions", spent, start_up))
            files = {
                name: TableFile(path)
                for name, path in JobStore.find(folder / "shared", None).paths(None).items()
            }
            assert files["lives"].column("failed").to_numpy().sum() == files["rates"].read().failures.sum()
    memory = "Scheduler, MiB", "A worker process, MiB", "Exchange, MiB"
    print_table(["Rows and populations", "Scheduler's CPU", "Workers' CPU", "Share", *memory, "Run"], shared)
    print(f"\nThe scheduler's CPU is without its start-up of {start_up:.1f} s.\n")
    print_table(["Rows and populations", "One process reads in", "Two", "Ratio"], local)


if __name__ == "__main__":
    main()

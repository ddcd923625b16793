"""Timing, peak memory, made-up fleets, and printing a table."""

import argparse
import contextlib
import os
import platform
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import psutil
import pyarrow as pa
from pyarrow import csv

from fleetrel.shared.arrays import Columns, Ints

FLEETREL = str(Path(sys.executable).with_name("fleetrel"))
SHARED = Path(__file__).resolve().parents[2] / "shared"
Result = TypeVar("Result")
Part = Callable[[Path], Iterable[Sequence[Any]]]


def timed(work: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    """The median time, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), result


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """This process, and those that it starts meanwhile, get a single core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def call(*command: object) -> str:
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stderr}")
    return done.stdout


def watched(*command: object, env: dict[str, str] | None = None) -> tuple[float, float]:
    """A command's seconds, and the peak resident MiB of its largest process, as Linux records it."""
    peaks, over = [0], threading.Event()

    def watch() -> None:
        while not over.wait(0.1):
            with contextlib.suppress(psutil.Error, OSError, IndexError):
                for each in psutil.Process(process.pid), *psutil.Process(process.pid).children():
                    peaks.append(
                        int(Path(f"/proc/{each.pid}/status").read_text().split("VmHWM:")[1].split()[0])
                    )

    start = time.perf_counter()
    process = subprocess.Popen(
        [str(word) for word in command],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        env=os.environ | (env or {}),
    )
    threading.Thread(target=watch).start()
    said = process.communicate()[1]
    seconds = time.perf_counter() - start
    over.set()
    if process.returncode:
        raise SystemExit(f"{command} failed:\n{said.decode()}")
    return seconds, max(peaks) / 1024


def made_up_fleet(sizes: Ints, seed: int = 0) -> Columns:
    """Weibull lives with shapes from 0.7 to 4, about two thirds of them suspended at random."""
    random, part = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    parameters = np.random.default_rng(1).random((len(sizes), 2))
    scale = (500 + 4500 * parameters[:, 0])[part]
    life, served = (
        scale * random.weibull((0.7 + 3.3 * parameters[:, 1])[part]),
        scale * random.uniform(0, 1.22, len(part)),
    )
    return {
        "part": part,
        "hours": np.minimum(life, served).round(2) + 0.01,
        "status": (life < served).astype(np.int8),
    }


def write_csv(path: Path, parts: Iterable[Columns]) -> Path:
    """The rows of each part in random order, with hours to two decimals."""
    with path.open("wb") as file:
        file.write(b"part,hours,status\n")
        for columns in parts:
            order = np.random.default_rng(0).permutation(len(columns["part"]))
            table = pa.table({name: values[order].round(2) for name, values in columns.items()})
            csv.write_csv(table, file, csv.WriteOptions(include_header=False))
    return path


def machine() -> str:
    model = next(
        (
            line.split(":")[1].strip()
            for line in Path("/proc/cpuinfo").read_text().splitlines()
            if "model name" in line
        ),
        platform.machine(),
    )
    return f"{model}, {len(os.sched_getaffinity(0))} cores, Python {platform.python_version()}, NumPy {np.__version__}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """As Markdown, each row as soon as it is there."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def chosen_parts(about: str, *parts: Part) -> list[Part]:
    """The parts of a benchmark that the command line names. `about` is the benchmark's docstring."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=about.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(by_name)}; by default all")
    return [by_name[name] for name in parser.parse_args().parts or by_name]


def print_parts(header: Sequence[str], parts: Iterable[Part]) -> None:
    """Run each part in a temporary folder, and print all their rows as one table."""
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, (row for part in parts for row in part(Path(folder))))

"""What [periods] adds to the time of a plain fit, on made-up dated lives: python -m benchmarks.periods"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.measuring import FLEETREL, machine, print_table, watched
from fleetrel.scheduler import load

TURNS, AS_OF, DAYS = 3, np.datetime64("2024-12-31"), 3652
PLAIN = f'[data]\npath = "lives.csv"\nby = "part"\nas_of = {AS_OF}\n'
JOBS = {"plain": PLAIN, "periods": f"{PLAIN}[periods]\n", "ahead": f"{PLAIN}[periods]\nahead = 12\n"}


def write_lives(path: Path, populations: int) -> None:
    """Each population has 200 lives, which began evenly over ten years."""
    random, part = np.random.default_rng(0), np.arange(populations).repeat(200)
    shape, scale = random.uniform((0.7, 500), (4, 5000), (populations, 2))[part].T
    installed = AS_OF - random.integers(1, DAYS, len(part))
    removed = installed + np.ceil(np.minimum(scale * random.weibull(shape), DAYS)).astype(int)
    running = removed > AS_OF
    columns = {
        "part": part,
        "installed": installed,
        "removed": pa.array(removed, mask=running),
        "failed": 1 - running,
    }
    csv.write_csv(pa.table(columns).take(random.permutation(len(part))), path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--populations", type=int, default=10_000)
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        folder, measured = Path(scratch), np.zeros((TURNS, len(JOBS), 2))
        write_lives(folder / "lives.csv", parser.parse_args().populations)
        for turn in range(TURNS):
            for place, (name, text) in enumerate(JOBS.items()):
                (folder / f"{name}.toml").write_text(text)
                measured[turn, place] = watched(
                    FLEETREL, "run", folder / f"{name}.toml", "--store", folder / f"{name}{turn}"
                )
        rates, periods = load(folder / "plain0")["rates"], load(folder / "ahead0")["periods"]
        totals = periods.groupby("population")[["failures", "exposure"]].sum().astype(float)
        assert np.allclose(totals, rates[["failures", "exposure"]].astype(float), rtol=1e-12)
    seconds = measured[..., 0]
    figures = (
        np.median(seconds, axis=0),
        np.median(seconds / seconds[:, :1], axis=0),
        measured[..., 1].max(axis=0),
    )
    rows = [
        [name, f"{time:.1f} s", f"{ratio:.2f}×", f"{peak:,.0f} MiB"]
        for name, time, ratio, peak in zip(JOBS, *figures)
    ]
    print_table(["Job", "Time", "Of the plain fit's", "Largest process"], rows)


if __name__ == "__main__":
    main()

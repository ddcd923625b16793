"""100,000 populations with 5,000,000 running units: what `risks` and `compare` add to a run, and the viewer's pages."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from browsers import viewer_page
from pyarrow import csv
from support import viewer

from benchmarks.measuring import FLEETREL, machine, made_up_fleet, print_table, timed, watched
from fleetrel.scheduler.store.job_store import JobStore

JOB = """
[data]
path = "fleet.csv"
by = ["part", "operator"]
[replacement]
planned_cost = 1
failure_cost = 5
[forecast]
horizon = 200
"""
VARIANTS = {"plain": "risks = false", "compare": "risks = false\n[fit]\ncompare = 'operator'", "risks": ""}
PAGES = {
    "The first page": "",
    "A search, of populations and ids": "search?q=47{}",
    "A population's page": "population?name=47{}/1",
    "Units by rank": "units?page=1{}",
    "Units, filtered and sorted by age": "units?q=47{}&sort=-age",
    "Overdue units of one operator, by column": "units?is.overdue=yes&is.operator=1&min.age={}",
    "Populations, filtered": "populations?q=47{}",
    "The table risks, filtered": "table?name=risks&q=47{}",
    "Three populations overlaid": "overlay?name=1{0}/0&name=2{0}/0&name=3{0}/1",
}


def _write_fleet(path: Path) -> None:
    rows = made_up_fleet(np.full(100_000, 75))
    number = pa.array(np.arange(len(rows["part"])) + 10**7).cast(pa.string())
    part, operator = np.divmod(rows["part"], 2)
    columns = {"serial": pc.binary_join_element_wise("SN", number, ""), "part": part, "operator": operator}
    table = pa.table(columns | {"hours": rows["hours"].round(2), "status": rows["status"]})
    shuffled = table.take(np.random.default_rng(0).permutation(len(table)))
    csv.write_csv(shuffled, path, csv.WriteOptions(quoting_style="none"))


def runs(folder: Path) -> Iterator[list[str]]:
    """Each job runs three times, in turns, and so leaves a history."""
    _write_fleet(folder / "fleet.csv")
    for name, more in VARIANTS.items():
        (folder / f"{name}.toml").write_text(JOB + more)
    store = folder / "results"
    turns = np.array(
        [
            [watched(FLEETREL, "run", folder / f"{name}.toml", "--store", store) for name in VARIANTS]
            for _ in range(3)
        ]
    )
    plain, listed = (
        JobStore(store, name).read(None, ["forecasts"])["forecasts"] for name in ("plain", "risks")
    )
    risks = JobStore(store, "risks").read(None, ["risks"])["risks"]
    assert plain.expected_failures.equals(listed.expected_failures) and len(risks) >= 5_000_000
    assert np.allclose(
        risks.groupby("population").probability.sum(), plain.expected_failures, rtol=1e-9, atol=0
    )
    for place, name in enumerate(VARIANTS):
        seconds, peaks = turns[:, place].T
        ratio = np.median(seconds / turns[:, 0, 0])
        yield [name, f"{np.median(seconds):.1f} s", f"{ratio:.2f}×", f"{peaks.max():,.0f} MiB"]


def pages(folder: Path) -> Iterator[list[str]]:
    """Until the browser has loaded each. No address but the first page's is asked for twice."""
    with viewer_page() as page:
        start = time.perf_counter()
        with viewer("--store", folder / "results", "--name", "risks") as address:
            yield ["The command, until it prints its address", f"{time.perf_counter() - start:.1f} s", ""]
            for name, path in PAGES.items():
                loads = [timed(partial(page.goto, address + path.format(n)), 1) for n in range(11, 18)]
                assert all(response.ok for _, response in loads)
                seconds = [each for each, _ in loads]
                yield [name, f"{np.median(seconds):.2f} s", f"{max(seconds):.2f} s"]


def main() -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        print_table(["Job", "Time", "Beside plain", "Peak memory"], runs(Path(folder)))
        print_table(["Page", "Median of seven", "Slowest"], pages(Path(folder)))


if __name__ == "__main__":
    main()

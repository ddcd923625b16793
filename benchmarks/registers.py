"""Safety functions: their speed, and how far their figures can be trusted: python -m benchmarks.registers [PART ...]

The part `peer` needs the package PyPFD.
"""

import importlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from registers import ALL_VOTINGS, USUAL, as_arrays, plain_pfd, register

from benchmarks.measuring import FLEETREL, call, chosen_parts, print_parts, timed
from fleetrel.shared.sil.verification import pfd_by_interval, sil_of, verify

Rows = Iterator[list[str]]
KINDS = {
    "the five usual votings": {},
    "the same, with imperfect tests of all valves": {"imperfect": 1.0},
    "any of the 36 votings in each group": {"votings": ALL_VOTINGS},
}


def speed(folder: Path) -> Rows:
    call(FLEETREL, "example", folder)
    fit = FLEETREL, "fit", folder / "fleet.csv", "--by", "part", "--store", folder / "results"
    for kind, keys in KINDS.items():
        register(10_000, **keys).to_csv(folder / "large.csv", index=False)
        own = timed(lambda: call(FLEETREL, "sil", folder / "large.csv", "--store", folder / "results"))[0]
        beside = timed(lambda: call(*fit))[0]
        yield [f"10,000 functions, {kind}", f"{own:.1f} s, {own / beside:.1f}× `fit` on the demo's fleet"]


def exact(folder: Path) -> Rows:
    rows = register(300, votings=ALL_VOTINGS, imperfect=0.5)
    rows["lambda_du"] *= 10 ** np.random.default_rng(0).uniform(-2, 2, 300).repeat(3)
    plain = np.array([plain_pfd(each) for _, each in rows.groupby("function")])
    error = np.abs(verify(*as_arrays(rows))[0]["pfd_avg"] / plain - 1).max()
    yield ["PFDavg of 300 functions, against a plain integral", f"within {error:.0e}"]
    rows = register(300, imperfect=1.0).assign(test_months=36)
    plain = np.array([plain_pfd(each) for _, each in rows.groupby("function")])
    error = verify(*as_arrays(rows))[0]["pfd_avg"] / plain - 1
    yield ["The same without a common cycle", f"{error.min():+.3%} to {error.max():+.3%}"]


def longest(folder: Path) -> Rows:
    groups, functions, targets = as_arrays(register(1000, votings=USUAL, imperfect=0.5))
    found, months = (
        np.nan_to_num(verify(groups, functions, targets)[0]["longest_test_months"]),
        np.arange(1, 121),
    )
    same = gaps = 0
    for start, target, each in zip(functions.starts, targets, found):
        meets = sil_of(pfd_by_interval(groups.take(slice(start, start + 3)), months)) >= target
        same, gaps = same + (each == months[meets].max(initial=0)), gaps + (not meets[: int(each)].all())
    yield [
        "Longest intervals, against trying all 120",
        f"{same:,} of 1,000 equal; {gaps} miss at a shorter one",
    ]


def simplified(folder: Path) -> Rows:
    functions = verify(*as_arrays(register(10_000, imperfect=0.5)))[0]
    ratio, differ = functions["pfd_simplified"] / functions["pfd_avg"], sil_of(functions["pfd_simplified"])
    differ = np.sum(np.abs(differ - functions["sil"]) > 0)
    spread = "{:.3f}, from {:.3f} to {:.3f}".format(*np.nanquantile(ratio, [0.5, 0, 1]))
    yield ["Annex B over the exact PFDavg, 10,000 functions", f"median {spread}; another SIL for {differ}"]


def peer(folder: Path) -> Rows:
    equations, rows = importlib.import_module("PyPFD.PyPFDRBDAvg"), register(1000)
    own, theirs = verify(*as_arrays(rows))[1]["pfd_simplified"], []
    for row in rows.itertuples():
        betas = (row.beta, row.beta_d) if row.voting[0] < row.voting[-1] else ()
        equation = getattr(equations, f"pfd_RBD_avg_{row.voting}")
        theirs.append(equation(row.lambda_du, row.lambda_dd, *betas, row.test_months, row.mttr_hours))
    yield ["Annex B of 3,000 groups, against PyPFD", f"within {np.nanmax(np.abs(own / theirs - 1)):.0e}"]


if __name__ == "__main__":
    print_parts(["Work", "Result"], chosen_parts(__doc__, speed, exact, longest, simplified, peer))

"""`make bench`: fleetrel beside its peers, on the same work in one run, with the answers compared."""

import argparse
import os
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks import command_speed, fit_speed, sweep_speed
from benchmarks.measuring import SHARED, machine, one_core, print_table

PARTS = ("fits", "sweeps", "commands", "cluster", "accuracy")


def _rows(peers: fit_speed.Peers, parts: Sequence[str]) -> Iterator[Sequence[str]]:
    with one_core():
        if "fits" in parts:
            yield from fit_speed.fits(peers)
            yield from fit_speed.cox(peers)
        if "sweeps" in parts:
            yield from sweep_speed.sweeps(peers.folder)
    if "commands" in parts:
        yield from command_speed.commands(peers)
    if "cluster" in parts:
        yield from command_speed.cluster(peers.folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--peers", required=True, help="the Python of an environment with benchmarks/peers.txt"
    )
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    given = parser.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        peers = fit_speed.Peers(os.path.abspath(given.peers), Path(folder))
        print_table(["Work", "Beside", "Ratio", "Answers agree"], _rows(peers, given.only))
        if "accuracy" in given.only and SHARED.is_dir():
            print_table(["Case", "fleetrel", *fit_speed.PEERS.values()], fit_speed.accuracy(peers))
    if not SHARED.is_dir():
        print("\nCox and the hard cases were left out: they need the reference data in ../shared.")


if __name__ == "__main__":
    main()

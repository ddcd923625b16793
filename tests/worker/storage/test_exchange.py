"""Blobs come back as they were put, or are known to be lost. A worker keeps to its roots."""

from pathlib import Path

import numpy as np
import pytest
from support import write

from fleetrel.scheduler import RunError
from fleetrel.worker.storage.allowed_roots import AllowedRoots
from fleetrel.worker.storage.exchange import Exchange, Lost
from fleetrel.worker.storage.objects import located

RUN, DATA = "a" * 32, np.random.default_rng(0).bytes(100_000)


@pytest.fixture(params=["folder", pytest.param("bucket", marks=pytest.mark.slow)])
def root(request):
    return located(f"{request.getfixturevalue('bucket')}/x" if request.param == "bucket" else "x", "")


def opened(root, run=RUN):
    exchange = Exchange(root, run)
    exchange.open()
    return exchange


def test_any_range_comes_back(root):
    exchange = opened(root)
    name = exchange.put(DATA)
    assert exchange.get(name) == DATA and exchange.get(exchange.put(b"")) == b""
    edges = [0, 1, 2**15 - 1, 2**15, 2**15 + 1, 2**16, len(DATA) - 1, len(DATA)]
    for start in edges:
        for stop in edges[edges.index(start) :]:
            assert exchange.get(name, start, stop) == DATA[start:stop]


def test_clearing_leaves_other_runs_alone(root):
    one, other = opened(root), opened(root, "b" * 32)
    name, _ = one.put(DATA), other.put(DATA)
    one.clear()
    assert not one.names() and not one.is_open() and other.get(name) == DATA
    with pytest.raises(Lost):
        one.get(name)


@pytest.mark.parametrize(
    "damage",
    [
        lambda saved: saved[:-1],
        lambda saved: b"",
        lambda saved: saved[:50_000] + bytes([saved[50_000] ^ 1]) + saved[50_001:],
        lambda saved: saved[32_772:65_544] + saved[:32_772] + saved[65_544:],
    ],
    ids=["cut short", "emptied", "one bit", "blocks swapped"],
)
def test_a_damaged_blob_is_lost(damage):
    exchange = opened(Path("x"))
    (path,) = Path("x").glob(f"*/{exchange.put(DATA)}")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(Lost):
        exchange.get(path.name)
    assert path.name not in exchange.names()


def test_names_cannot_lead_out_of_the_exchange():
    with pytest.raises(ValueError, match="name of a run"):
        Exchange(Path("x"), "../other")
    with pytest.raises(ValueError, match="name of a blob"):
        opened(Path("x")).get("../../private-5")


def test_only_places_under_a_root_are_admitted():
    for name in ("data/a.csv", "data-private/a.csv", "x/a.csv"):
        write(name, "")
    Path("data/link.csv").symlink_to("../data-private/a.csv")
    Path("data/folder").symlink_to("../data-private")
    Path("alias").symlink_to("data")
    site = AllowedRoots.of_worker(Path("x"), [Path("alias"), located("s3://lake/fleet", "")])
    for name in (
        "data/a.csv",
        "alias/a.csv",
        "x/a.csv",
        "data-private/../data/a.csv",
        "s3://lake/fleet/a.csv",
    ):
        assert site.admitted(located(name, "")).name == "a.csv"
    outside = [
        "data-private/a.csv",
        "data/../data-private/a.csv",
        "data/link.csv",
        "data/folder/a.csv",
    ]
    places = [located(name, "") for name in (*outside, "s3://lake/fleet-private/a", "s3://other/fleet/a")]
    for place in (*places, located("s3://lake/fleet", "") / "../private/a.csv"):
        with pytest.raises(RunError, match="outside the roots"):
            site.admitted(place)

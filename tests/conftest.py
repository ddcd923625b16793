import contextlib
import gc
import os

import pytest
from hypothesis import HealthCheck, settings
from support import SHARED, InProcess
from testbed import Testbed, free_port
from warehouses import NO_OTHER_STORE, Bucket, ObjectStore, Postgres

from fleetrel.scheduler.execution.choice import open_executor
from fleetrel.worker.runtime import keep_freed_memory

_NOWHERE = f"http://127.0.0.1:{free_port()}"

keep_freed_memory()  # as a worker does
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_sessionstart():
    if os.environ.get("FLEETREL_TEST_EVERYTHING") and not (SHARED / "expected").is_dir():
        pytest.exit(
            "FLEETREL_TEST_EVERYTHING is set, but the reference data is not in ../shared", returncode=1
        )


def pytest_collection_finish():
    """The loaded libraries live for good, so the garbage collector need not go through them again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.startswith(("AWS_", "PG", "FLEETREL_")) and name != "FLEETREL_TEST_EVERYTHING":
            monkeypatch.delenv(name)
    for name, value in (NO_OTHER_STORE | {"AWS_ENDPOINT_URL": _NOWHERE}).items():
        monkeypatch.setenv(name, value)


@pytest.fixture(autouse=True)
def _no_pool_unless_asked(monkeypatch):
    """Starting a pool costs more than most tests' work. A test gets a real one with `jobs`, or from `process`."""

    def opened(broker, jobs, wait, sparing=False):
        return open_executor(broker, jobs, wait) if broker or jobs else contextlib.closing(InProcess())

    monkeypatch.setattr("fleetrel.scheduler.api.open_executor", opened)
    monkeypatch.setattr("fleetrel.scheduler.cli.running.open_executor", opened)


@pytest.fixture
def shared():
    if not (SHARED / "expected").is_dir():
        pytest.skip("the reference data is not beside this checkout, in ../shared")
    return SHARED


@pytest.fixture
def testbed(tmp_path):
    with Testbed(tmp_path) as bed:
        yield bed


@pytest.fixture(scope="session")
def object_store():
    with contextlib.closing(ObjectStore()) as store:
        yield store


@pytest.fixture
def bucket(object_store, _own_folder, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", object_store.env["AWS_ENDPOINT_URL"])
    return Bucket(object_store)


@pytest.fixture(scope="session")
def postgres():
    with contextlib.closing(Postgres()) as server:
        yield server


@pytest.fixture
def database(postgres):
    return postgres.database()

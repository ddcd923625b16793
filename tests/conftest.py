import os

import pytest
from hypothesis import HealthCheck, settings
from support import SHARED
from testbed import Testbed

# As the command does: BLAS threads would only fight the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("FLEETREL_STORE", "FLEETREL_BROKER", "FLEETREL_LOG_FORMAT"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def shared():
    if not (SHARED / "expected").is_dir():
        pytest.skip("the reference data is not beside this checkout, in ../shared")
    return SHARED


@pytest.fixture
def testbed(tmp_path):
    with Testbed(tmp_path) as bed:
        yield bed

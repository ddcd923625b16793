import pytest
from faulty import Faults
from testbed import Testbed


@pytest.fixture
def testbed(tmp_path):
    with Testbed(tmp_path, fork=True) as bed:
        yield bed


@pytest.fixture
def faults(tmp_path):
    return Faults(tmp_path)

import pytest
import support

from fleetrel.worker.reading.formats import text
from fleetrel.worker.reading.grouping import spill
from fleetrel.worker.reading.sources import files
from fleetrel.worker.reading.splits import split_planning


@pytest.fixture(params=["whole", "in tiny blocks", "in pieces"])
def _blocks(request, monkeypatch, tmp_path_factory):
    """Tiny blocks and runs put every row past the part of the file that is sniffed, and pieces in another task."""
    if request.param == "in tiny blocks":
        monkeypatch.setattr(text, "_FIRST_BLOCK_BYTES", 120)
        monkeypatch.setattr(text, "BLOCK_BYTES", 90)
        monkeypatch.setattr(spill, "RUN_ROWS", 3)
    if request.param == "in pieces":
        monkeypatch.setattr(split_planning, "_MOST_SMALL_SPLITS", 6)
        monkeypatch.setattr(files, "DIGEST_BLOCK_BYTES", 2**12)
        monkeypatch.setattr(spill, "RUN_ROWS", 50)
        monkeypatch.setattr(
            support, "new_runner", lambda: support.runner(tmp_path_factory.mktemp("exchange"), 3)
        )

"""What the tests of faults share."""

import psutil
from support import ROOT, assert_same_tables, fleet
from testbed import until

from fleetrel.scheduler import fit, load

FIT = ("fit", "fleet.csv", "--by", "part", "--batch-size", 60)


class Faults:
    """The cues of faults/sitecustomize.py. The fleet has 12 populations, and so 12 batches."""

    def __init__(self, folder):
        self.folder = folder / "faults"
        self.folder.mkdir()
        self.env = {"FAULTS": str(self.folder), "PYTHONPATH": str(ROOT / "tests/faults")}
        fleet(12).to_csv("fleet.csv", index=False)

    def hold(self, after=0):
        (self.folder / "hold").write_text(str(after))

    def release(self):
        (self.folder / "hold").unlink()

    def held(self):
        """The process of a task that is under way."""
        return psutil.Process(int(until(lambda: next(self.folder.glob("held-*"), None)).name.split("-")[1]))

    def started(self):
        return len(list(self.folder.glob("started-*")))

    def pieces_read(self):
        return len(list(self.folder.glob("read-*")))


def finishes_undisturbed(run):
    assert run.wait(120) == 0, run.log.read_text()
    tables = load()
    assert_same_tables(tables, fit("fleet.csv", by="part"))
    return tables["runs"].iloc[0]

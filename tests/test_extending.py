"""Each kind of addition needs only the places that docs/architecture.md names.

Every test adds to a copy of the source, and runs the real command from that copy.
"""

import os

import numpy as np
import pytest
from support import close, copy_of_source, fleet, process, write

from fleetrel.scheduler import load

pytestmark = pytest.mark.slow


@pytest.fixture
def source(tmp_path):
    return copy_of_source(tmp_path / "copy")


def command(source, *arguments, expect=0):
    return process(*arguments, expect=expect, env=os.environ | {"PYTHONPATH": str(source.parent)})


def edit(path, old, new):
    text = path.read_text()
    assert text.count(old) == 1
    path.write_text(text.replace(old, new))


def test_a_distribution_and_a_table(source):
    family = """
        from .weibull import Weibull

        class Rayleigh(Weibull):
            name, held_shape = "rayleigh", 2.0

        PROVIDES = [Rayleigh()]
    """
    write(source / "shared/life/families/rayleigh.py", family)
    schema = '_table("oldest", "population", "data", _AGE, kinds="lives"),'
    edit(source / "scheduler/store/schemas.py", "\n)\n# fmt: on", f"\n{schema}\n)\n# fmt: on")
    with (source / "worker/tasks/life.py").open("a") as file:
        file.write("def oldest(batch):\n")
        file.write('    return batch.everyone, {"age": batch.records.populations.max(batch.records.age)}\n')
    edit(source / "worker/tasks/__init__.py", "life.rates,", "life.rates, life.oldest,")
    data = fleet(3)
    data.to_csv("fleet.csv", index=False)
    command(source, "fit", "fleet.csv", "--by", "part", "--dist", "rayleigh")
    sums = data.assign(squares=data.hours**2).groupby("part").sum()
    assert list(load()["fits"]["scale"]) == close(list(np.sqrt(sums.squares / sums.status)), 1e-9)
    assert list(load()["oldest"].age) == list(data.groupby("part").hours.max())


def test_a_shape_of_data_and_a_file_format(source):
    shape = """
        from .base import Shape
        from .lives import OPTIONAL, exact_lives

        class MeterReadings(Shape):
            name = "meter readings"
            needs, may_have = ("meter_off", "meter_on"), OPTIONAL
            usual_names = {"meter_on": "meter on", "meter_off": "meter off"}

            def records(self, rows):
                age = rows.age("meter_off") - rows.age("meter_on")
                rows.reject(age < 0, "meter_off", "the meter ran backwards")
                return exact_lives(rows, age, rows.failed(), "meter_off")

        PROVIDES = [MeterReadings()]
    """
    write(source / "worker/reading/layouts/meter_readings.py", shape)
    json_lines = """
        import pandas as pd
        from .base import Format
        from .columnar import Frame

        def opened(path, request, find_header):
            return Frame(pd.read_json(path, lines=True))

        PROVIDES = [Format(b'{"', (".jsonl",), opened)]
    """
    write(source / "worker/reading/formats/json_lines.py", json_lines)
    rows = [("a", 100, 400, 1), ("a", 400, 900, 0), ("b", 50, 250, 1), ("b", 70, 20, 1)]
    line = '{{"part": "{}", "Meter on": {}, "Meter off": {}, "status": {}}}\n'
    write("data/fleet.jsonl", "".join(line.format(*row) for row in rows))
    said = command(source, "fit", "data", "--by", "part", "--max-rejected", 0.25).stderr
    assert "Read as meter readings" in said
    assert list(load()["rates"].rate) == [1 / 800, 1 / 200]
    assert list(load()["rejected"].reason) == ["the meter ran backwards"]


def test_a_stage(source):
    """It has a section, a round of tasks, a table and an alert of its own, and builds on the fleet's stage."""
    stage = """
        from msgspec import structs
        from ..execution.dispatch import Round, assign
        from ..jobs.toml_files import Section
        from ..store.frames import frame_of_rows
        from ..store.schemas import Column, Table
        from .base import Alert, Stage, StageKind
        from .fleet import FleetStage

        SHARES = Table("shares", "run", "share", (Column("share", "number", "", "Of all failures."),))

        class Share(Section):
            population: str

        class Settings(Section):
            share: Share | None = None

        class ShareStage(Stage):
            def __init__(self, context, name):
                self.context, self.name = context, name

            def writes(self):
                return ["shares"]

            def rounds(self, earlier):
                task = structs.replace(self.context.earlier(FleetStage).source(self.name), tables=("rates",))
                yield Round("Shares found", 1, [assign(task, self.accept, self.name)])

            def accept(self, answer):
                self.failures = answer.tables["rates"].columns["failures"][0]

            def tables(self, earlier):
                row = {"share": self.failures / earlier["rates"].failures.sum()}
                return {"shares": frame_of_rows(SHARES, self.context.run_id, [row])}

            def alerts(self, tables):
                return [Alert("share", self.name, "It has a share.")]

        def plan(context):
            section = context.job.part(Settings).share
            return ShareStage(context, section.population) if section else None

        PROVIDES = [StageKind(40, "[share]", Settings, [SHARES], plan)]
    """
    write(source / "scheduler/stages/shares.py", stage)
    write("fleet.csv", "part,hours,status\na,5,1\nb,6,1\nb,7,1\nb,8,1\nb,9,0\n")
    job = write("job.toml", '[data]\npath = "fleet.csv"\nby = "part"\n[share]\npopulation = "b"\n')
    assert command(source, "check", job).stdout.endswith("baselines, shares\n")
    for _ in range(2):
        done = command(source, "run", job, "--keep", 1)
    assert "Shares found: 1 of 1" in done.stderr and "Alert: It has a share." in done.stdout
    assert list(load()["shares"].share) == [0.75] and len(os.listdir("results/job/history/shares")) == 1
    job.write_text(job.read_text().replace("population", "populaton"))
    assert 'key "share.populaton"' in command(source, "run", job, expect=2).stderr

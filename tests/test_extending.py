"""Each kind of addition needs only the places that docs/explanation/architecture.md names.

Every test adds to a copy of the source, and runs the real command from that copy.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest
from support import close, copy_of_source, fleet, process, viewer, write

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


def test_a_distribution(source):
    family = """
        from .weibull import Weibull

        class Rayleigh(Weibull):
            name, held_shape = "rayleigh", 2.0

        PROVIDES = [Rayleigh()]
    """
    write(source / "shared/life/families/rayleigh.py", family)
    data = fleet(3)
    data.to_csv("fleet.csv", index=False)
    command(source, "fit", "fleet.csv", "--by", "part", "--dist", "rayleigh")
    sums = data.assign(squares=data.hours**2).groupby("part").sum()
    assert list(load()["fits"]["scale"]) == close(list(np.sqrt(sums.squares / sums.status)), 1e-9)


def test_a_layout_and_a_file_format(source):
    layout = """
        from .base import InputLayout
        from .lives import OPTIONAL, exact_lives

        class MeterReadings(InputLayout):
            name = "meter readings"
            needs, may_have = ("meter_off", "meter_on"), OPTIONAL
            usual_names = {"meter_on": "meter on", "meter_off": "meter off"}

            def records(self, rows):
                age = rows.age("meter_off") - rows.age("meter_on")
                rows.reject(age < 0, "meter_off", "the meter ran backwards")
                return exact_lives(rows, age, rows.failed(), "meter_off")

        PROVIDES = [MeterReadings()]
    """
    write(source / "worker/reading/layouts/meter_readings.py", layout)
    json_lines = """
        import pandas as pd
        from .base import Format
        from .columnar import Frame

        def opened(path, settings, find_header):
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


# An analysis of the failures in each population's last so many days: its folder, and its file of tasks.
RECENT = {
    "scheduler/analyses/recent/__init__.py": "ORDER = 135",
    "scheduler/analyses/recent/settings.py": """
        from ....worker.messages.keys import Positive, Section, option
        from ...jobs.job import JobPart

        class Recent(Section):
            days: Positive

        class FitKeys(Section):
            recent_limit: int = option("Raise an alert past so many recent failures.", "N", default=5)

        class Settings(JobPart):
            recent: Recent | None = None
            fit: FitKeys = FitKeys()

            def for_reader(self, settings):
                return settings.changed(keeps_dates=True) if self.recent else settings

        SETTINGS = Settings
    """,
    "scheduler/analyses/recent/schemas.py": """
        from ...store.schemas import table, whole

        TABLES = [table("recent", "population", "runs with `[recent]`", whole("failures", "In the last days."))]
    """,
    "scheduler/analyses/recent/stage.py": """
        from ....worker.errors import RunError
        from ....worker.tasks.recent import RecentRequest
        from ..base import Alert
        from ..fleet.stage import FleetStage, PopulationStage
        from .schemas import TABLES
        from .settings import Settings

        class RecentStage(PopulationStage):
            schemas = TABLES

            def request(self, first, last):
                return RecentRequest(self.context.job.part(Settings).recent.days)

            def alerts(self, tables):
                rows, limit = tables["recent"], self.context.job.part(Settings).fit.recent_limit
                if not rows.failures.any():
                    raise RunError("Nothing has failed lately")
                often = rows.population[rows.failures > limit]
                return [Alert("recent", name, f"{name} fails often.") for name in often]

        def plan(context):
            return RecentStage(context.earlier(FleetStage)) if context.job.part(Settings).recent else None
    """,
    "scheduler/analyses/recent/sentences.py": """
        from ...presentation.summary_parts import Paragraph

        PROVIDES = [Paragraph(25, "recent", lambda tables: [f"Lately {tables['recent'].failures.sum()} failed."])]
    """,
    "scheduler/analyses/recent/pages.py": """
        from ...presentation.page_parts import FrontSection, PageSection, SubjectPart, ViewerPage
        from ...presentation.text_table import format_table
        from ..fleet.pages import POPULATION

        def section(view, most=50):
            columns = {"Population": "population", "Failures": "failures"}
            return PageSection("All recent failures", tables=[format_table("Lately", view.tables["recent"], columns)])

        def part(view, name):
            return PageSection(sentences=[f"Lately it had {view.rows('recent', 'population', name).failures.sum()}."])

        PROVIDES = [
            FrontSection(5, "recent", "Recent failures", section),
            SubjectPart(POPULATION, "recent", part),
            ViewerPage("recent", lambda request: section(request.view), menu_table="recent"),
        ]
    """,
    "worker/tasks/recent.py": """
        from ..messages.codec import Message
        from .base import BatchHandler

        class RecentRequest(Message, frozen=True):
            days: float

        def recent(request, batch):
            lives = batch.sent.dated
            today = lives.ended.max()
            failures = lives.between(today + 1 - request.days, today + 1).records().failures
            return {"recent": (batch.all_populations, {"failures": failures})}

        PROVIDES = [BatchHandler(RecentRequest, recent)]
    """,
}


def test_an_analysis(source, monkeypatch):
    """No file that exists is touched."""
    for name, text in RECENT.items():
        write(source / name, text)
    lives = [
        ("a", "2024-02-01"),
        ("a", ""),
        ("b", "2024-03-01"),
        ("b", "2024-12-10"),
        ("b", "2024-12-20"),
        ("b", ""),
    ]
    write(
        "fleet.csv", "part,installed,removed\n" + "".join(f"{part},2024-01-01,{end}\n" for part, end in lives)
    )
    keys = 'data = { path = "fleet.csv", by = "part", as_of = "2024-12-31" }\nfit.recent_limit = 1\nrecent.days = 30'
    job = write("job.toml", keys)
    assert command(source, "check", job).stdout.endswith("baselines, recent\n")
    for _ in range(2):
        done = command(source, "run", job, "--keep", 1, "--report")
    assert "Alert: b fails often." in done.stdout and "Lately 2 failed." in done.stdout
    assert list(load()["recent"].failures) == [0, 2] and len(os.listdir("results/job/history/recent")) == 1
    report = Path("results/job/report.html").read_text()
    assert "<h2>Recent failures</h2>" in report and "Lately it had 2." in report
    assert "--recent-limit N" in command(source, "fit", "--help").stdout

    monkeypatch.setenv("PYTHONPATH", str(source.parent))
    with viewer() as address:
        first, page = (urlopen(address + path).read().decode() for path in ("", "recent"))
    assert (
        '<a href="/recent?job=job">Recent</a>' in first and "<h1>" in page and "All recent failures" in page
    )

    job.write_text(keys.replace("days", "dais"))
    assert 'key "recent.dais"' in command(source, "run", job, expect=2).stderr
    # Results are checked before they are published.
    published = load()["runs"].run_id[0]
    job.write_text(keys.replace("30", "3"))
    assert "Nothing has failed lately" in command(source, "run", job, expect=1).stderr
    assert load()["runs"].run_id[0] == published


def test_a_key_of_the_data_section(source):
    """One line gives the key, its flag and help, its Python argument, and the reader's setting."""
    anchor = "    path: Name | None = None\n"
    edit(
        source / "worker/messages/data_keys.py", anchor, anchor + '    tag: Name | None = option("A note.")\n'
    )
    with (source / "worker/reading/layouts/ages.py").open("a") as file:
        file.write("Ages.notes = lambda self, evidence, chosen: [f'The tag is {evidence.settings.tag}.']\n")
    fleet(1).to_csv("fleet.csv", index=False)
    assert re.search(r"--tag TEXT +A note.", command(source, "fit", "--help").stdout)
    assert "The tag is blue." in command(source, "fit", "fleet.csv", "--tag", "blue").stderr
    code = "from fleetrel.scheduler import fit; help(fit); print(fit('fleet.csv', tag='red')['runs'].warnings[0])"
    environment = os.environ | {"PYTHONPATH": str(source.parent)}
    said = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    ).stdout
    assert "tag: A note." in said and "The tag is red." in said

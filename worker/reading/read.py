"""Reading a job's records. The one door: every file, and a DataFrame too, comes in here."""

import contextlib
import datetime as dt
from pathlib import Path

import pandas as pd

from ..errors import quoted
from ..messages.read_settings import Request
from ..progress import Reporter
from .fleet import Fleet
from .grouping.task_runner import Crew, Means
from .histories.history import History
from .histories.sections import SectionReader, check_settings
from .section import Input


def read_records(
    request: Request,
    frame: pd.DataFrame | None,
    scratch: Path | None,
    reporter: Reporter,
    crew: Crew | None = None,
) -> Fleet:
    """The records at the request's path, or in `frame`. Large input is spilled to the folder `scratch`."""
    check_settings(request)
    request, means, history = request.dated(dt.date.today().isoformat()), Means(scratch, reporter, crew), None
    with reporter.stage("Rows read", None):
        if request.form == "plain":
            inputs = {"data": Input(request, means, frame)}
            inputs["data"].read(request)
        else:
            with contextlib.closing(SectionReader(request, frame, means)) as sections:
                inputs, history = sections.inputs, History(sections, scratch)
    intake = inputs["data"].intake
    warnings = history.warnings if history else inputs["data"].review()
    digest = "".join(each.digest() for each in inputs.values())
    fleet = Fleet(intake, digest, list(dict.fromkeys(warnings)), history)
    fleet.check_sizes()
    first = intake.readers[0]
    roles = ", ".join(f"{role} from {quoted(first.column(role))}" for role in first.layout.roles)
    reporter.note(f"Read as {intake.shape.name}: {roles}")
    return fleet

"""The reader's entry point, through which every file, query and DataFrame is read."""

import contextlib
import datetime as dt
from pathlib import Path

import pandas as pd

from ..errors import quoted
from ..messages.read_settings import ReadSettings
from ..progress import Reporter
from .fleet import Fleet
from .grouping.task_runner import ReadContext, TaskRunner
from .histories.history import History
from .histories.sections import SectionReader, check_settings
from .section import SectionInput


def read_records(
    settings: ReadSettings,
    frame: pd.DataFrame | None,
    scratch: Path | None,
    reporter: Reporter,
    runner: TaskRunner | None = None,
) -> Fleet:
    """Read the records that the settings name, or those in `frame`. Large input is spilled to the folder `scratch`."""
    check_settings(settings)
    settings, context, history = (
        settings.dated(dt.date.today().isoformat()),
        ReadContext(scratch, reporter, runner),
        None,
    )
    try:
        with reporter.stage("Rows read", None):
            if settings.history_kind == "plain":
                inputs = {"data": SectionInput(settings, context, frame)}
                inputs["data"].read(settings)
            else:
                with contextlib.closing(SectionReader(settings, frame, context)) as sections:
                    inputs, history = sections.inputs, History(sections, scratch)
        warnings = history.warnings if history else inputs["data"].review()
        facts = [file for each in inputs.values() for file in each.facts()]
    finally:  # A file that is still being written may well look malformed, and then this is the real cause.
        context.watch.check()
    scan, digest = inputs["data"].scan, "".join(each.digest for each in inputs.values())
    fleet = Fleet(scan, digest, facts, list(dict.fromkeys(warnings)), history)
    fleet.check_sizes()
    fleet.check_populations()
    first = scan.readers[0]
    roles = ", ".join(f"{role} from {quoted(first.column(role))}" for role in first.column_map.roles)
    reporter.note(f"Read as {scan.layout.name}: {roles}")
    return fleet

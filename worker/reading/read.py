"""The reader's entry point, through which every file, query and DataFrame is read."""

import contextlib
import datetime as dt
from pathlib import Path

import pandas as pd

from ..messages.questions import Question
from ..messages.read_settings import ReadSettings
from ..progress import Reporter
from .fleet import Fleet
from .grouping.task_runner import ReadContext, TaskRunner
from .histories.history import History
from .histories.key_checks import check_settings
from .histories.sections import SectionReader
from .plan import UsagePlan
from .scanning.description import described_reading
from .section import SectionInput
from .trials import Trials


def read_records(
    settings: ReadSettings,
    frame: pd.DataFrame | None,
    scratch: Path | None,
    reporter: Reporter,
    runner: TaskRunner | None = None,
) -> Fleet:
    """Read the records that the settings name, or those in `frame`. Large input is spilled to the folder `scratch`."""
    check_settings(settings)
    settings, context = settings.dated(dt.date.today().isoformat()), ReadContext(scratch, reporter, runner)
    try:
        with reporter.stage("Rows read", None):
            data = SectionInput(settings, context, frame)
            trials = Trials(settings, data, _read_head)
            try:
                fleet = _read(settings, data, context)
            except Question as question:
                raise trials.of_refusal(question) from None
            if settings.plan and fleet.history:
                fleet.add_plan(UsagePlan(settings.plan, fleet.history, context))
    finally:  # A file that is still being written may well look malformed, and then this is the real cause.
        context.watch.check()
    fleet.questions = list(filter(None, map(trials.of_warning, fleet.questions)))
    fleet.warnings[:0] = [question.as_warning() for question in fleet.questions]
    reporter.note(described_reading(fleet.scan))
    return fleet


def _read_head(settings: ReadSettings, data: SectionInput) -> Fleet:
    check_settings(settings)
    return _read(settings, data, ReadContext(None, Reporter()))


def _read(settings: ReadSettings, data: SectionInput, context: ReadContext) -> Fleet:
    inputs, history = {"data": data}, None
    if settings.history_kind == "plain":
        data.read(settings)
    else:
        with contextlib.closing(SectionReader(settings, data, context)) as sections:
            inputs, history = sections.inputs, History(sections, context.scratch)
    warnings = history.warnings if history else data.review()
    facts = [file for each in inputs.values() for file in each.facts()]
    digest = "".join(each.digest for each in inputs.values())
    fleet = Fleet(data.scan, digest, facts, list(dict.fromkeys(warnings)), history)
    fleet.questions = data.questions + (history.questions if history else [])
    fleet.check_sizes()
    fleet.check_populations()
    return fleet

"""`fleetrel check`: how a job, a model or a data file was understood."""

from collections.abc import Mapping
from pathlib import Path

from ..worker.errors import InputError
from ..worker.messages.settings_source import SettingsSource
from ..worker.progress import Reporter
from ..worker.storage.addresses import is_address
from .analyses.base import Context
from .analyses.catalog import JOBS, all_tables
from .jobs.job import Job
from .jobs.job_reader import given_options
from .jobs.models.file import ModelFile
from .jobs.openpsa.model import is_tree
from .jobs.toml_files import read_toml
from .pipeline import planned
from .store.schemas import COMMON_TABLES


def _job(path: str | None, options: Mapping[str, object]) -> Job:
    if path is None or is_address(path):
        return JOBS.from_options(path, options)
    if Path(path).suffix.lower() != ".toml" and not is_tree(Path(path)):
        return JOBS.from_options(path, options)
    if misplaced := list(given_options(options)):
        cause = "this is for data files; a job or a model has its settings inside"
        raise InputError(SettingsSource().place(misplaced[0]), cause)
    if is_tree(Path(path)):
        return JOBS.from_model([path])
    given = read_toml(Path(path))
    is_model = given.keys() & ModelFile.model_fields.keys() and given.keys().isdisjoint(JOBS.keys)
    return JOBS.from_model([path]) if is_model else JOBS.of(given, path)


def check(path: str | None, options: Mapping[str, object], reporter: Reporter) -> list[str]:
    """The lines that `fleetrel check` prints. Warnings go to `reporter`."""
    job = _job(path, options)
    with planned(Context(job, reporter)) as stages:
        for stage in stages:
            for warning in stage.warnings():
                reporter.warn(warning)
        lines = [line for stage in stages for line in stage.description()]
        written = {table.name for stage in stages for table in stage.schemas} | {
            table.name for table in COMMON_TABLES
        }
    names = [name for name in all_tables() if name in written]
    copies = [f"It would be copied to {target}" for target in job.targets]
    for number, webhook in enumerate(job.copies.notify or (), 1):
        copies.append(f"notify[{number}] would be told of: {', '.join(webhook.on)}")
    return [*lines, f"A run would write: {', '.join(names)}", *copies]

"""Copies a run to its targets, with any earlier runs that they lack, and says how to repeat a copy that fails."""

import contextlib
import json
import shlex
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...worker.errors import InputError, RunError, counted
from ...worker.messages.settings_source import SettingsSource
from ...worker.storage.objects import ObjectPath
from ...worker.storage.postgres import is_postgres
from ..analyses.catalog import all_tables, compared_tables
from ..jobs.publish import Target
from ..jobs.toml_files import checked
from ..store.job_store import JobStore
from . import bucket
from .run import AsLatest, FinishedRun


class Notices(NamedTuple):
    """Where to say what was copied, and what could not be."""

    tell: Callable[[str], None]
    warn: Callable[[str], None]


def named_target(to: str, schema: str | None, store: JobStore, run_id: str | None) -> Target:
    """The target of `fleetrel publish`. Where the run's job has this address too, its schema is the default."""
    target = checked(Target, {"to": to, "schema": schema}, SettingsSource().place)
    of_job = json.loads(FinishedRun.of(store, run_id).facts.settings).get("publish", ())
    known = [each.get("schema") for each in of_job if each["to"] == str(target.to)]
    return target.model_copy(update={"namespace": known[0]}) if known and not schema else target


def _copy(run: FinishedRun, target: Target, as_latest: AsLatest) -> bool:
    if not is_postgres(target.to):
        return bucket.copy(run, ObjectPath.at(target.to, ""), as_latest)
    from . import database  # Its library is an extra.

    return database.copy(run, target.to, target.namespace, all_tables(), as_latest)


def _copied_runs(job: str, target: Target) -> set[str] | None:
    if not is_postgres(target.to):
        return bucket.copied_runs(job, ObjectPath.at(target.to, ""))
    from . import database

    return database.copied_runs(job, target.to, target.namespace)


def _catch_up(store: JobStore, run: FinishedRun, target: Target, notices: Notices) -> None:
    """Copy the runs before `run` that the target lacks into its history."""
    run_ids = store.run_ids()
    earlier = run_ids[: run_ids.index(run.run_id)]
    there = _copied_runs(run.job, target) if earlier else set()
    lacking = set(earlier) & set(store.uncopied()) if there is None else set(earlier) - there
    for run_id in sorted(lacking):
        try:
            _copy(FinishedRun.of(store, run_id), target, "never")
        except InputError as error:
            # A damaged file in the history must not keep tonight's run from its target.
            notices.warn(f"Run {run_id} cannot be copied to {target}. {error}")
            lacking.remove(run_id)
    if lacking:
        notices.tell(f"Copied {counted(len(lacking), 'earlier run')} to {target}")


def _repeat(store: JobStore, run_id: str | None, target: Target) -> str:
    words = ["--to", str(target.to), *(["--schema", target.namespace] if target.namespace else [])]
    words += [
        "--store",
        str(store.folder.parent),
        "--name",
        store.name,
        *(["--run", run_id] if run_id else []),
    ]
    left_out = " (add the address's password or options)" if target.to.password or target.to.options else ""
    return f"To copy it again{left_out}: fleetrel publish {shlex.join(words)}"


def publish(
    store: JobStore,
    run_id: str | None,
    targets: Sequence[Target],
    notices: Notices,
    as_latest: AsLatest = "unless a later one is",
) -> str:
    """Copy one run to every target, or by default the latest with all that a target lacks. Returns the run's id.

    All targets are tried, even after one has failed.
    """
    run, lines = FinishedRun.of(store, run_id), list[str]()
    for target in targets:
        try:
            if run_id is None:
                _catch_up(store, run, target, notices)
            is_latest = _copy(run, target, as_latest)
        except RunError as error:
            cause = f"Run {run.run_id} is in the store, but not in {target}. {error.cause}."
            lines += [cause, error.remedy, _repeat(store, run_id, target)]
        else:
            later = "" if is_latest else ", which has a later one as its latest"
            notices.tell(f"Copied run {run.run_id} to {target}{later}")
    if lines:
        raise RunError(lines[0].removesuffix("."), *lines[1:])
    return run.run_id


def publish_new_run(store: JobStore, targets: Sequence[Target], keep: int | None, notices: Notices) -> None:
    """Copy the run that a job has just finished, and then prune the runs that were kept only for their copies.

    It becomes each target's latest whatever is there, since a wrong clock may have dated another run later.
    """
    store.mark_copied(publish(store, None, targets, notices, "always"))
    if keep:
        # If another run has taken the lock meanwhile, that run does the pruning.
        with contextlib.suppress(RunError), store.locked():
            store.prune(keep, compared_tables())

"""Copies one run to its targets, and says how to repeat a copy that fails."""

import json
import shlex
from collections.abc import Callable, Sequence

from ...worker.errors import RunError
from ...worker.messages.settings_source import SettingsSource
from ...worker.storage.objects import ObjectPath
from ...worker.storage.postgres import is_postgres
from ..analyses.catalog import all_tables
from ..jobs.publish import Target
from ..jobs.toml_files import checked
from ..store.job_store import JobStore
from . import bucket
from .run import FinishedRun


def named_target(to: str, schema: str | None, store: JobStore, run_id: str | None) -> Target:
    """The target of `fleetrel publish`. Where the run's job has this address too, its schema is the default."""
    target = checked(Target, {"to": to, "schema": schema}, SettingsSource().place)
    of_job = json.loads(FinishedRun.of(store, run_id).facts.settings).get("publish", ())
    known = [each.get("schema") for each in of_job if each["to"] == str(target.to)]
    return target.model_copy(update={"namespace": known[0]}) if known and not schema else target


def _copied(run: FinishedRun, target: Target) -> bool:
    if not is_postgres(target.to):
        return bucket.copy(run, ObjectPath.at(target.to, ""))
    from . import database  # Its library is an extra.

    return database.copy(run, target.to, target.namespace, all_tables())


def _repeat(store: JobStore, run_id: str, target: Target) -> str:
    words = ["--to", str(target.to), *(["--schema", target.namespace] if target.namespace else [])]
    words += ["--store", str(store.folder.parent), "--name", store.name, "--run", run_id]
    left_out = " (add the address's password or options)" if target.to.password or target.to.options else ""
    return f"To copy it again{left_out}: fleetrel publish {shlex.join(words)}"


def publish(
    store: JobStore, run_id: str | None, targets: Sequence[Target], tell: Callable[[str], None]
) -> None:
    """Copy a run to every target. All are tried, even after one has failed."""
    run, lines = FinishedRun.of(store, run_id), list[str]()
    for target in targets:
        try:
            is_latest = _copied(run, target)
        except RunError as error:
            cause = f"Run {run.run_id} is in the store, but not in {target}. {error.cause}."
            lines += [cause, error.remedy, _repeat(store, run.run_id, target)]
        else:
            tell(
                f"Copied run {run.run_id} to {target}{'' if is_latest else ', which has a later one as its latest'}"
            )
    if lines:
        raise RunError(lines[0].removesuffix("."), *lines[1:])

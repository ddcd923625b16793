"""Copies a run into an object store. Readers who follow latest.json never see a part of one."""

import json

from ...worker.storage.objects import ObjectPath
from ...worker.storage.s3 import Denied
from .run import AsLatest, FinishedRun


def _latest_run(pointer: ObjectPath) -> str:
    """The run's id in latest.json. It is empty where there is no such file, or something else has written it."""
    try:
        with pointer.open("rb") as file:
            return str(json.load(file)["run_id"])
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        return ""


def copied_runs(job: str, root: ObjectPath) -> set[str] | None:
    """The ids of the job's runs in the bucket, or None if these keys may not list it."""
    try:
        return {path.stem for path in (root / job / "history" / "runs").iterdir()}
    except Denied:
        return None


def copy(run: FinishedRun, root: ObjectPath, as_latest: AsLatest) -> bool:
    """Copy the run, and say whether it is now the latest there."""
    folder = root / run.job
    keys = {table: f"history/{table}/{run.run_id}.parquet" for table in run.paths}
    for table, path in run.paths.items():
        root.bucket.upload((folder / keys[table]).key, path.open("rb"))
    pointer = folder / "latest.json"
    if as_latest == "never" or (as_latest != "always" and _latest_run(pointer) > run.run_id):
        return False
    named = {"job": run.job, "run_id": run.run_id, "format_version": int(run.facts.format_version)}
    root.bucket.put(pointer.key, json.dumps(named | {"tables": keys}, indent=2).encode())
    return True

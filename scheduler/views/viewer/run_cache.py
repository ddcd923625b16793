"""The runs of a store that the viewer has open. It never opens a file outside the store."""

import os
import threading
from functools import lru_cache
from pathlib import Path

from ....worker.errors import InputError, quoted
from ...presentation.run_view import RunView
from ...store.job_store import JobStore

_OPEN_RUNS = 3


def _links(folder: Path) -> list[Path]:
    if not folder.is_dir():
        return []
    with os.scandir(folder) as entries:
        return [Path(entry.path) for entry in entries if entry.is_symlink()]


class RunCache:
    """The last few runs that were asked for, held open. `job` is the one to show where an address names none."""

    def __init__(self, store: Path, job: str | None) -> None:
        self.store, self._job, self._lock = store, job, threading.Lock()
        self._opened = lru_cache(maxsize=_OPEN_RUNS)(self._open)

    def jobs(self) -> list[str]:
        return JobStore.jobs(self.store)

    def usual_job(self) -> str | None:
        jobs = self.jobs()
        return self._job or (jobs[0] if len(jobs) == 1 else None)

    def job(self, name: str | None) -> JobStore:
        name = name or self.usual_job()
        if name and name in self.jobs():
            self._check_within(name)
        return JobStore.find(self.store, name)

    def _check_within(self, name: str) -> None:
        """Refuse a job that has links to elsewhere. Any of its tables may be read, for a trend or a list of runs."""
        root, job = self.store.resolve(), JobStore(self.store, name)
        folders = [job.latest, job.history, *job.history.glob("*/")]
        for path in (
            job.folder,
            job.latest,
            job.history,
            *(link for folder in folders for link in _links(folder)),
        ):
            if not path.resolve().is_relative_to(root):
                cause = f"the job {quoted(name)} has a link that leads out of the store, and is not shown"
                raise InputError(str(path), cause, "Put a copy of its target in the link's place.")

    def _open(self, name: str, run_id: str) -> RunView:
        return RunView(JobStore(self.store, name), run_id)

    def usual_run(self) -> RunView | None:
        """The latest run of the usual job."""
        return self.latest(self.job(None)) if self.usual_job() else None

    def latest(self, job: JobStore) -> RunView:
        """A job's latest run. If a new one is published while it is being opened, the new one is taken."""
        while True:
            run_id = str(job.latest_run())
            try:
                shown = self.run(job, run_id)
                if job.latest_run() == run_id:
                    return shown
            except (InputError, FileNotFoundError, KeyError):
                if str(job.latest_run()) == run_id:
                    raise

    def run(self, job: JobStore, run_id: str) -> RunView:
        if run_id not in job.run_ids():
            raise InputError(
                f"job {quoted(job.name)}", f"there is no run {quoted(run_id)}", "It may have been pruned."
            )
        with self._lock:
            return self._opened(job.name, run_id)

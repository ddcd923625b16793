"""The store: each job's latest tables, their history, and a folder for the work of an unfinished run.

A run counts as published at the one moment when `latest` becomes its folder. Its tables enter the
history after that, with `runs` last, and the next run completes that if a kill came in between.
"""

import contextlib
import fcntl
import re
import shutil
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from ...worker.errors import InputError, RunError, listed, nearest, printable, quoted
from . import atomic, parquet
from .frames import Frames

FORMAT_VERSION = 1
_RUN_ID = "%Y%m%dT%H%M%S%fZ"


def run_id_at(time: datetime) -> str:
    return time.strftime(_RUN_ID)


def _tables_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in folder.glob("[!.]*.parquet")}


class JobStore:
    """One job's folder in a store."""

    def __init__(self, store: Path, name: str) -> None:
        if (
            not name.strip()
            or name.startswith(".")
            or set(name) & set("/\\")
            or printable(name) != name
            or len(name.encode()) > 240
        ):
            raise InputError(
                f"job name {quoted(name)}",
                "a name must be one short folder name that does not start with a dot",
                "Choose another with --name.",
            )
        self.name, self.folder = name, store / name
        self.latest = self.folder / "latest"
        self.history = self.folder / "history"
        self.work = self.folder / ".work"
        self._compared = self.folder / ".compared"  # what pruning has set aside
        self._uncopied = self.folder / ".uncopied"  # has the id of the first run that a target may lack

    @staticmethod
    def jobs(store: Path) -> list[str]:
        """The jobs that have a finished run."""
        names = sorted(path.parent.parent.name for path in store.glob("*/latest/runs.parquet"))
        if not names:
            raise InputError(
                str(store),
                "there is no finished run in this store",
                "Run a job first, or point --store at the right folder.",
            )
        return names

    @classmethod
    def find(cls, store: Path, name: str | None) -> "JobStore":
        """The job of that name, or the store's only one, for reading."""
        names = cls.jobs(store)
        if name is None and len(names) > 1:
            raise InputError(
                str(store), f"this store has several jobs: {listed(names, 30)}", "Choose one with --name."
            )
        if name is not None and name not in names:
            raise InputError(str(store), f"there is no job {quoted(name)}", nearest(name, names))
        job = cls(store, name or names[0])
        job.latest_run()
        return job

    def latest_run(self) -> str | None:
        """The id of the run in `latest`. Refuses a store that a later release has written."""
        run_id = None
        for path in [*sorted(self.history.glob("runs/*.parquet"))[-1:], *self.latest.glob("runs.parquet")]:
            run = parquet.read(path, ["run_id", "format_version"]).iloc[0]
            if run.format_version > FORMAT_VERSION:
                cause = (
                    f"this store has format_version {run.format_version}, "
                    f"and this release knows only up to {FORMAT_VERSION}"
                )
                raise InputError(str(self.folder), cause, "Upgrade fleetrel, or use another --store.")
            run_id = str(run.run_id) if path.parent == self.latest else None
        return run_id

    def run_ids(self) -> list[str]:
        """All finished runs, oldest first."""
        latest = self.latest_run()
        earlier = sorted(path.stem for path in self.history.glob("runs/*.parquet") if path.stem != latest)
        return [*earlier, latest] if latest else earlier

    def in_history(self, table: str, run_id: str) -> Path:
        return self.history / table / f"{run_id}.parquet"

    def paths(self, run_id: str | None = None) -> dict[str, Path]:
        """The files of one run, by default the latest. Those in the history stay put while a new run publishes."""
        wanted = self.latest_run() if run_id in (None, "latest") else run_id
        if wanted in {path.stem for path in self.history.glob("runs/*.parquet")}:
            found = {path.parent.name: path for path in self.history.glob(f"*/{wanted}.parquet")}
        elif wanted == self.latest_run():
            found = self.latest_paths()
        else:
            raise InputError(
                str(self.folder), f"there is no run {quoted(wanted)}", "`fleetrel runs` lists them."
            )
        return dict(sorted(found.items()))

    def read(self, run_id: str | None = None, wanted: Sequence[str] = ()) -> Frames:
        """The `wanted` tables of a run, by default all."""
        paths = self.paths(run_id)
        missing = [name for name in wanted if name not in paths]
        if missing:
            cause = f"this run has no table {quoted(missing[0])}"
            raise InputError(str(self.folder.parent), cause, nearest(missing[0], paths))
        return {name: parquet.read(paths[name]) for name in wanted or paths}

    def latest_paths(self) -> dict[str, Path]:
        """The files of the latest run, or none if there is none."""
        return _tables_in(self.latest)

    def last_with_other_input(self, input_hash: str) -> dict[str, Path]:
        """The files of the last run whose input had another hash, or none. Of a pruned run, only some are left."""

        def if_other_input(path: Path) -> str:
            """The id of the run whose table `runs` this is, if its input differed."""
            try:
                run = parquet.read(path, ["run_id", "input_hash"]).iloc[0]
            except (InputError, FileNotFoundError):  # A damaged file must not stop tonight's run.
                return ""
            return str(run.run_id) if run.input_hash != input_hash else ""

        set_aside = if_other_input(self._compared / "runs.parquet")
        for run_id in reversed(self.run_ids()):
            if run_id == set_aside:  # A kill has cut its pruning short, so the history has only a part of it.
                break
            if if_other_input(self.in_history("runs", run_id)):
                return self.paths(run_id)
        return _tables_in(self._compared) if set_aside else {}

    def next_run_id(self, started: datetime) -> str:
        """The id for a new run. It is its time, but always sorts last, even if an earlier run's clock was ahead."""
        last = max((each for each in self.run_ids() if re.fullmatch(r"\d{8}T\d{12}Z", each)), default="")
        if run_id_at(started) > last:
            return run_id_at(started)
        return run_id_at(datetime.strptime(last, _RUN_ID) + timedelta(microseconds=1))

    def across_runs(
        self, table: str, columns: list[str] | None = None, run_ids: list[str] | None = None
    ) -> list[pd.DataFrame]:
        frames, latest = [], self.latest_run()
        for run_id in self.run_ids() if run_ids is None else run_ids:
            path = self.latest / f"{table}.parquet" if run_id == latest else self.in_history(table, run_id)
            with contextlib.suppress(FileNotFoundError):
                frames.append(parquet.read(path, columns))
        return frames

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the job for one run. The system releases the lock when the process ends, however it ends."""
        self.latest_run()
        new = [folder for folder in (self.work, self.folder, *self.folder.parents) if not folder.exists()]
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError(
                str(self.folder), "a file is in the way of this folder", "Choose another --store or --name."
            ) from None
        path = self.folder / ".lock"
        with path.open("a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if not path.samefile(f"/dev/fd/{lock.fileno()}"):
                    raise BlockingIOError
            except (BlockingIOError, FileNotFoundError):
                raise RunError(
                    f"Another run of job {quoted(self.name)} is using {self.folder}",
                    "Wait for it to end, or use another --name or --store.",
                ) from None
            try:
                self.work.mkdir(exist_ok=True)
                atomic.finish_replacing(self.latest, self.work, "runs.parquet")
                self._complete_history()
                yield
            finally:
                shutil.rmtree(self.work / "staging", ignore_errors=True)
                with contextlib.suppress(OSError):  # A run that came to nothing leaves nothing.
                    self.work.rmdir()
                    if self.folder in new and not self.latest.exists():
                        path.unlink()
                        for folder in new[1:]:
                            folder.rmdir()

    def publish(
        self, tables: Mapping[str, pd.DataFrame | parquet.TableFile], *, will_be_copied: bool = False
    ) -> None:
        """Make `tables` the latest run. One that `will_be_copied` is safe from pruning until `mark_copied`."""
        started, staging, runs = time.monotonic(), self.work / "staging", tables["runs"]
        assert isinstance(runs, pd.DataFrame)
        shutil.rmtree(staging, ignore_errors=True)
        folder = staging / "tables"
        folder.mkdir(parents=True)
        for name in sorted(tables, key=lambda name: name == "runs"):
            if name == "runs":
                runs["publish_seconds"] = time.monotonic() - started
            parquet.write(folder / f"{name}.parquet", tables[name])
        atomic.sync_folder(folder)
        run_id = str(runs.run_id.iloc[0])
        if not will_be_copied:
            self._uncopied.unlink(missing_ok=True)
        elif not self._uncopied.exists():
            # The run before counts too, since it may be from before the job had targets, or from an earlier release.
            (staging / "uncopied").write_text(self.latest_run() or run_id)
            (staging / "uncopied").replace(self._uncopied)
        atomic.replace_folder(folder, self.latest, run_id, "runs.parquet")
        self._complete_history()

    def uncopied(self) -> list[str]:
        """The runs that may not have reached all of the job's targets."""
        try:
            first = self._uncopied.read_text()
        except FileNotFoundError:
            return []
        return [run_id for run_id in self.run_ids() if run_id >= first]

    def mark_copied(self, run_id: str) -> None:
        """Note that all targets have every run up to this one."""
        if run_id == self.latest_run():
            self._uncopied.unlink(missing_ok=True)

    def prune(self, keep: int | None, compared: Collection[str]) -> None:
        """Delete old runs. The latest `keep` stay, and so does any run that is still to be copied.

        A retry of the latest run needs the `compared` tables of the last run with other input, so those are set aside.
        """
        outdated = sorted(set(self.run_ids()[:-keep]) - set(self.uncopied())) if keep else []
        if not outdated:
            return
        needed = self.last_with_other_input(parquet.read(self.latest / "runs.parquet").input_hash.iloc[0])
        if needed and needed["runs"].stem in outdated:
            with contextlib.suppress(OSError):  # On a full disk, making room comes first.
                self._set_aside({name: needed[name] for name in compared if name in needed})
        for run_id in outdated:
            for path in sorted(
                self.history.glob(f"*/{run_id}.parquet"), key=lambda path: path.parent.name == "runs"
            ):
                path.unlink(missing_ok=True)

    def _set_aside(self, paths: dict[str, Path]) -> None:
        (self._compared / "runs.parquet").unlink(missing_ok=True)  # Without it, the others count for nothing.
        shutil.rmtree(self._compared, ignore_errors=True)
        self._compared.mkdir()
        for name in sorted(paths, key=lambda name: name == "runs"):
            atomic.duplicate(paths[name], self._compared / f"{name}.parquet", self.work / "copy")

    def forget_work(self, but: Path | None = None) -> None:
        """Remove what an unfinished run keeps."""
        for path in set(self.work.iterdir()) - {but}:
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink()

    def _complete_history(self) -> None:
        run_id = self.latest_run()
        if run_id is None or self.in_history("runs", run_id).exists():
            return
        for path in sorted(self.latest.glob("*.parquet"), key=lambda path: path.stem == "runs"):
            target = self.in_history(path.stem, run_id)
            target.parent.mkdir(parents=True, exist_ok=True)
            if not target.exists():
                atomic.duplicate(path, target, self.work / "copy")


def all_runs(store: Path, name: str | None, columns: list[str] | None) -> pd.DataFrame:
    """The `runs` rows of one job, or of all, oldest first."""
    jobs = [JobStore.find(store, each) for each in ([name] if name else JobStore.jobs(store))]
    return pd.concat([run for job in jobs for run in job.across_runs("runs", columns)], ignore_index=True)

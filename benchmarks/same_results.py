"""Whether this checkout gives the same tables as a released commit, locally and on a real worker.

    python -m benchmarks.same_results COMMIT

The commit's code runs with the libraries installed here, so that any difference is the code's own.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from support import ROOT, SHARED, assert_same_tables
from testbed import Testbed

from fleetrel.scheduler import load

COMMAND = sys.executable, "-P", "-c", "from fleetrel.scheduler.cli import main; main()"
# The columns of `runs` that differ between any two runs, or between releases.
VARYING = "run_id|_at$|_seconds$|^version$|^batches|^input_hash$|^settings$|^warnings$"
# These come from decision diagrams and Gauss rules, which may add the same terms in another order.
ROUNDING = dict.fromkeys(
    ("scenarios", "traces", "systems", "system_curves", "importance", "system_grid"), 1e-12
)
# A bathtub's likelihood is summed in another order too, and its flat ridges magnify that.
BATHTUB_ROUNDING = 1e-8


def unpacked(commit: str, folder: Path) -> dict[str, str]:
    """The environment in which `import fleetrel` finds that commit."""
    archive = subprocess.run(
        ["git", "archive", commit, "scheduler", "worker", "shared"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        sys.exit(archive.stderr.decode())
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "fleetrel", filter="data")
    (folder / "fleetrel/__init__.py").touch()
    return {"PYTHONPATH": str(folder)}


def _jobs(demo: Path) -> Iterator[tuple[str, list[object]]]:
    """Each job's name and arguments. The demo's first run gives its second something to compare with."""
    yield "nightly", ["fit", demo / "fleet_last_month.csv", "--by", "part", "--by", "operator"]
    yield "nightly", ["run", demo / "nightly.toml"]
    yield "repairs", ["fit", demo / "repairs.csv", "--recurrent"]
    yield "generators", ["sweep", demo / "generators.toml"]
    yield "latent", ["sweep", demo / "latent.toml"]
    if SHARED.is_dir():
        yield from ((path.stem, ["sweep", path]) for path in sorted(SHARED.glob("models/*.toml")))
        columns = ["--by", "batch", "--by", "cage", "--time", "years", "--status", "dead"]
        yield "titan", ["fit", SHARED / "data/titan_gpus.csv", *columns, "--dist", "all"]
    else:
        print("The Titan fit is left out: it needs the reference data in ../shared.")


def _call(env: dict[str, str], *arguments: object) -> None:
    done = subprocess.run([*COMMAND, *map(str, arguments)], env=os.environ | env, capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode())


def _holds(new: object, old: object) -> bool:
    """Whether the new settings have all the old ones. A later release may have more keys."""
    if isinstance(new, dict) and isinstance(old, dict):
        return all(_holds(new.get(key), value) for key, value in old.items())
    return new == old


def _compare(released: Path, current: Path, name: str) -> int:
    """The number of tables, all of which are equal: to the last bit, or to their rounding."""
    old, new = load(released, name=name), load(current, name=name)
    # A later release may add tables and columns.
    new = {table: new[table][list(rows.columns)] for table, rows in old.items()}
    if "scenarios" in old:  # It may also have more to say of a scenario.
        new["scenarios"] = new["scenarios"].assign(
            reason=new["scenarios"].reason.where(old["scenarios"].reason.notna())
        )
    for table, rows in old.items():
        assert len(rows) == len(new[table]), table
        bathtub = rows.reindex(columns=["distribution"]).distribution == "bathtub"
        for part, rounding in ((~bathtub, ROUNDING.get(table, 0)), (bathtub, BATHTUB_ROUNDING)):
            assert_same_tables({table: rows[part]}, {table: new[table][part]}, rtol=rounding)
    assert _holds(json.loads(new["runs"].settings[0]), json.loads(old["runs"].settings[0]))
    said = [set("".join(runs.warnings.dropna()).splitlines()) for runs in (old["runs"], new["runs"])]
    assert said[0] <= said[1], said
    varying = old["runs"].filter(regex=VARYING).columns
    differences = old["runs"].drop(columns=varying).compare(new["runs"].drop(columns=varying))
    assert differences.empty, differences.T.to_dict()
    return len(old)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit", help="a released commit")
    commit = parser.parse_args().commit
    with tempfile.TemporaryDirectory() as scratch, Testbed(scratch) as bed:
        folder = Path(scratch)
        sides = {"released": unpacked(commit, folder / "code"), "current": {}}
        _call(sides["released"], "example", folder / "demo")
        for env in sides.values():  # Each build has a queue of its own, so the two can share one Redis.
            bed.start_worker(2, command=COMMAND, env=env)
        for place, options in (("locally", []), ("on a worker", ["--broker", bed.url])):
            stores = {side: folder / f"{side} {place}" for side in sides}
            for name, arguments in _jobs(folder / "demo"):
                for side, env in sides.items():
                    _call(env, *arguments, *options, "--name", name, "--store", stores[side])
                tables = _compare(stores["released"], stores["current"], name)
                print(f"{arguments[0]} {name}, {place}: {tables} tables are the same as at {commit}")


if __name__ == "__main__":
    main()

"""Ordinary files that invite a wrong reading. Each is read right, or the run names the key that it needs."""

import shlex

import pandas as pd
import pytest
from click.testing import CliRunner
from support import SHARED, cli

from fleetrel.scheduler import load
from fleetrel.scheduler.cli import main

_LIST = SHARED / "traps" / "expected.csv"
_ROWS = pd.read_csv(_LIST, dtype=str).query("kind in ('table', 'log')") if _LIST.exists() else None
FOLDERS = ["none"] if _ROWS is None else list(_ROWS.folder.unique())


def _assert_figures(store, rows):
    tables = load(store)
    for row in rows.itertuples():
        rate, fits = (tables[name][tables[name].population == row.population] for name in ("rates", "fits"))
        found = {name: rate[name].item() for name in ("failures", "exposure")}
        if pd.notna(row.shape):
            found |= fits.query("distribution == 'weibull'")[["shape", "scale"]].iloc[0].to_dict()
        if pd.notna(row.running):
            found["running"] = tables["forecasts"].running.iloc[0]
        expected = {name: float(getattr(row, name)) for name in found if pd.notna(getattr(row, name))}
        assert {name: found[name] for name in expected} == pytest.approx(expected, rel=float(row.tolerance))


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_trap(folder, shared, tmp_path, monkeypatch):
    rows = _ROWS[_ROWS.folder == folder]
    typed, settled, names = rows[["typed", "settled", "message_names"]].iloc[0]
    monkeypatch.chdir(shared / "traps" / folder)
    if pd.notna(settled):
        cli(*shlex.split(settled), "--store", tmp_path / "settled")
        _assert_figures(tmp_path / "settled", rows)
    arguments = [*shlex.split(typed), "--store", str(tmp_path / "typed")]
    done = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert not folder.startswith("sound") or "Warning" not in done.stderr
    if pd.isna(names) or names not in done.stderr:
        assert done.exit_code == 0, done.stderr
        _assert_figures(tmp_path / "typed", rows)

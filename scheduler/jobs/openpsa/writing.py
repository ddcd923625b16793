"""`fleetrel import`: an Open-PSA model written as a model's TOML file."""

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from ....worker.errors import InputError, printable
from ....worker.messages.keys import Section
from ....worker.messages.settings_source import SettingsSource
from ....worker.messages.toml_writing import toml_key, toml_value
from ..models.file import Hours, ModelFile
from ..rules import Logic
from ..toml_files import checked, read_bytes
from .model import MISSION_HOURS, Tree, is_tree, read_tree

_STAMP = "# Unedited, this file has the digest "
_HOW_TO_GO_ON = """\
# The mission is one step. To add checks, cut it into shorter ones: make step_hours smaller, and life_steps
# as many times larger. A check acts on a rate or a weibull. It takes the place of a periodic_test:
#   [checks.proof]
#   repairs = ["NAME"]
#   every_hours = [720, 2160]"""


class _ImportOptions(Section):
    mission_hours: Hours | None


def _lines(tree: Tree, paths: Sequence[Path]) -> Iterator[str]:
    yield f"# Imported from {printable(', '.join(path.name for path in paths))}."
    yield _HOW_TO_GO_ON
    tables = {key: value for key, value in tree.keys.items() if isinstance(value, dict)}
    yield from (f"{key} = {toml_value(value)}" for key, value in tree.keys.items() if key not in tables)
    for heading, table in tables.items():
        yield f"\n[{heading}]"
        for name, value in table.items():
            note = tree.notes.get(f"{heading}.{name}")
            yield f"{toml_key(name)} = {toml_value(value)}" + (f"  # {printable(note)}" if note else "")


def _stamped(body: bytes) -> bytes:
    return f"{_STAMP}{hashlib.sha256(body).hexdigest()[:12]}.\n".encode() + body


def imported(paths: Sequence[Path], out: Path, mission_hours: float | None) -> tuple[bytes, list[str]]:
    """The bytes to write to `out`, and warnings. They may replace an earlier import, but nothing that anyone wrote."""
    for path in paths:
        if not is_tree(path):
            raise InputError(str(path), "only Open-PSA files (.xml) can be imported")
    if out.suffix.lower() != ".toml":
        raise InputError(str(out), "a model's name must end in .toml")
    if out.is_file() and (old := read_bytes(out)) and old != _stamped(old.partition(b"\n")[2]):
        raise InputError(
            str(out),
            "this file is there already, and holds more than an import",
            "Choose another name with --out.",
        )
    options = checked(_ImportOptions, {"mission_hours": mission_hours}, SettingsSource().place)
    tree = read_tree(paths, options.mission_hours or MISSION_HOURS)
    file = checked(ModelFile, tree.keys, tree.place)
    Logic(file.components or {}, file.gates or {}, tree.place)
    warnings = [f"{tree.file}: {text}" for text in file.warnings or ()]
    return _stamped("\n".join([*_lines(tree, paths), ""]).encode()), warnings

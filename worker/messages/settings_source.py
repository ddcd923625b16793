"""Where a job's settings were written, so that a message can speak in the user's own terms."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError, quoted
from .toml_writing import toml_value

Value = str | float | bool | list[str] | dict[str, list[str]]


@dataclass(frozen=True)
class SettingsSource:
    """Where settings came from. `file` is the job's or model's file, or empty if they came from options."""

    file: str = ""
    # Named beside each setting, where that is not one of [data]. One that can repeat has its inner brackets.
    section: str = ""

    def under(self, section: str) -> "SettingsSource":
        return SettingsSource(self.file, section)

    def place(self, key: str) -> str:
        """Where a setting stands: a key of the file, or else the option of that name."""
        if self.file:
            return f"{self.file}, key {quoted(key)}" if key else self.file
        if key.startswith("fit.prior."):  # the one option that holds a table
            return f"option --prior, key {quoted(key.removeprefix('fit.prior.'))}"
        name = key.rpartition(".")[2].partition("[")[0]
        return "option --" + name.replace("_", "-")

    def spell(self, key: str, value: Value) -> str:
        """How the user would give a setting, ready to be pasted into the file or a shell."""
        if self.file:
            written = f"{value:g}" if isinstance(value, float) else toml_value(value)
            return f"{key} = {written}" + (f" under [{self.section}]" if self.section else "")
        if isinstance(value, dict):
            value = [f"{name}={each}" for name, values in value.items() for each in values] or ["none"]
        if isinstance(value, list):
            return " ".join(self.spell(key, each) for each in value)
        flag = key.replace("_", "-")
        if isinstance(value, bool):
            return f"--{flag}" if value else f"--no-{flag}"
        return f"--{flag} {_shell_word(value) if isinstance(value, str) else format(value, 'g')}"

    def spell_all(self, **values: Value) -> str:
        """As `spell`, for several settings that go together."""
        return (" and " if self.file else " ").join(self.spell(key, value) for key, value in values.items())

    def locate(self, path: str) -> Path:
        """Resolve a path that the job gives. It is relative to the job's file."""
        if "\0" in path:
            raise InputError(quoted(path), "this is not a path")
        if path.startswith("~/"):
            return Path.home() / path[2:]
        return Path(self.file).parent / path


def _shell_word(text: str) -> str:
    if re.fullmatch(r"[\w-]+", text):
        return text
    acts_within_double_quotes = set(text) & set('"$`\\!')
    return shlex.quote(text) if acts_within_double_quotes else f'"{text}"'

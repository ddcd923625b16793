"""Reads job and model files, with errors that name the key."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Protocol, TypeVar

from pydantic import (
    ValidationError,
)

from ...worker.errors import InputError, quoted
from ...worker.messages.keys import Section
from ...worker.messages.settings_source import SettingsSource
from .toml_lines import line_of

LARGEST_FILE = 64 * 2**20


Checked = TypeVar("Checked", bound=Section)


class KeyLocator(Protocol):
    def __call__(self, key: str, word: str = "", /) -> str:
        """Where a key stands in the user's file, for a message. `word` is the part of its value that is meant."""


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(str(path), "this is not a file")
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(
                str(path), "this is too large to be a job or model file", "Data files go to `fleetrel fit`."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(str(path), f"cannot read this file ({error.strerror})") from None


def _read_text(path: Path) -> str:
    data = read_bytes(path)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise InputError(
            f"{path}, line {line}", "this is not UTF-8 text", "Save the file as UTF-8."
        ) from None


def refuse_fence(path: Path, text: str) -> None:
    """Refuse a file that has the lines of backticks with which Markdown marks a block of code."""
    if fence := re.search(r"(?m)^[ \t]*(```|~~~)", text):
        line = text.count("\n", 0, fence.start()) + 1
        raise InputError(
            f"{path}, line {line}",
            f"this is a Markdown fence ({fence[1]}), which came along when the text was copied",
            "Delete the opening and the closing fence, and any lines outside them.",
        )


def _refuse_pasted_marks(path: Path, text: str, error: str) -> None:
    """Name what a web page or a chat has left in the text, if that is what TOML's `error` points at."""
    refuse_fence(path, text)
    if at := re.search(r"line (\d+), column (\d+)", error):
        mark = text.split("\n")[int(at[1]) - 1][int(at[2]) - 1 :][:1]
        if mark and not mark.isascii() and unicodedata.category(mark) in ("Zs", "Cf"):
            raise InputError(
                f"{path}, line {at[1]}, column {at[2]}",
                f"this is an invisible {unicodedata.name(mark).lower()} (U+{ord(mark):04X}), which TOML does not allow",
                "Replace each one outside quotes with a plain space."
                if mark.isspace()
                else "Delete each one.",
            )


def read_toml(path: Path) -> dict[str, object]:
    text = _read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        _refuse_pasted_marks(path, text, str(error))
        if twice := re.match(
            r"(?:Cannot (?:overwrite|declare)|Duplicate).*\(at (?:line (\d+)|end)", str(error)
        ):
            lines = text.rstrip("\n").split("\n")
            line = int(twice[1] or len(lines))
            again = quoted(re.sub("://.*", "://…", lines[line - 1].strip()))  # A password may follow.
            cause = f"this is not valid TOML: a name is defined twice, the second time in {again}"
            raise InputError(f"{path}, line {line}", cause, "Remove or rename one of the two.") from None
        remedy = "Text needs straight quotes, and a Windows path single ones: 'C:\\data\\fleet.csv'."
        raise InputError(str(path), f"this is not valid TOML: {error}", remedy) from None


def key_locator(path: Path, prefix: str = "") -> KeyLocator:
    """A `KeyLocator` for the keys of a TOML file, or those after `prefix`. It reads the file again for each error."""

    def place(key: str, word: str = "") -> str:
        try:
            line = line_of(_read_text(path), prefix + key, word) if key else None
        except ValueError:  # The file has changed since it was read.
            line = None
        return SettingsSource(f"{path}, line {line}" if line else str(path)).place(prefix + key)

    return place


def _key(steps: list[str | int | None], node: object) -> str:
    """The key at the end of pydantic's `steps` into `node`, as a user would write it: systems[2].name."""
    key = ""
    for step in steps:
        if isinstance(step, int):
            if isinstance(node, list):  # and not a single item, which was made a list only for checking
                key, node = f"{key}[{step + 1}]", node[step]
        elif step and step not in ("(value)", "(table)"):
            key = f"{key}.{step}"
            node = node.get(step) if isinstance(node, dict) else None
    return key.lstrip(".")


def checked(kind: type[Checked], given: dict[str, object], place: Callable[[str], str]) -> Checked:
    try:
        return kind.model_validate(given)
    except ValidationError as errors:
        error = errors.errors()[0]
    context = error.get("ctx", {})
    key = _key([*error["loc"], context.get("key")], given)
    cause = (
        error["msg"]
        .replace("Input should", "this should")
        .replace("a valid dictionary", "a table")
        .split(" or instance of")[0]
    )
    if error["type"] == "missing":
        cause = "this key is required"
    elif error["type"] != "refused":
        cause = f"{cause[0].lower()}{cause[1:]}, not {quoted(error['input'])}"
    raise InputError(place(key), cause, context.get("remedy", ""))

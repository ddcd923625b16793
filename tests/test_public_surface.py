"""Everything that users' programs depend on is written out in `public_surface.json`, and may only grow.

After adding a table, column, flag or key, run `make docs`: it adds the new names to that file and removes none.
"""

import inspect
import json
import typing
from pathlib import Path

import click
import pytest
from pydantic import BaseModel

from fleetrel import scheduler
from fleetrel.scheduler.analyses.catalog import JOBS, all_tables
from fleetrel.scheduler.cli import main
from fleetrel.scheduler.jobs.models.file import ModelFile

PINNED = Path(__file__).with_name("public_surface.json")


def tables():
    return {
        name: [f"{column}: {kind}" for column, kind in table.names()] for name, table in all_tables().items()
    }


def _usage(parameter):
    if isinstance(parameter, click.Argument):
        return parameter.name.upper() + ("..." if parameter.nargs == -1 else "")
    value = "" if parameter.is_flag else f" {parameter.type.name.split()[0]}"
    return "/".join(parameter.opts + parameter.secondary_opts) + value + ("..." if parameter.multiple else "")


def commands():
    return {
        name: sorted(map(_usage, command.get_params(click.Context(command))[:-1]))
        for name, command in main.commands.items()
    }


def _keys(annotation, prefix=""):
    """The dotted name of every key in a section, and in the sections within it."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            key = prefix + (field.alias or name)
            yield key
            yield from _keys(field.annotation, f"{key}.")
    for inner in typing.get_args(annotation):
        yield from _keys(inner, prefix)


def keys():
    return {
        "job": sorted({key for settings in JOBS.parts for key in _keys(settings)}),
        "model": sorted(set(_keys(ModelFile))),
    }


def python():
    functions = {name: getattr(scheduler, name) for name in ("fit", "sweep", "run", "load")}
    arguments = {name: sorted(inspect.signature(function).parameters) for name, function in functions.items()}
    return {"names": sorted(scheduler.__all__), **arguments}


PARTS = tables, commands, keys, python


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__)
def test_nothing_public_is_lost_or_added_unnoticed(part):
    pinned, current = json.loads(PINNED.read_text())[part.__name__], part()
    assert list(current) == list(pinned)
    for name in pinned:
        assert current[name] == pinned[name], name


def add_new_names():
    """Pin what is new. A column may only be added at the end of its table, and nothing may be removed."""
    pinned = json.loads(PINNED.read_text())
    current = {part.__name__: part() for part in PARTS}
    for part, lists in pinned.items():
        for name, old in lists.items():
            new = current[part].get(name, [])
            kept = new[: len(old)] == old if part == "tables" else set(old) <= set(new)
            assert kept, f"The change to {part} {name!r} would break programs that use the released ones."
    PINNED.write_text(json.dumps(current, indent=1) + "\n")


if __name__ == "__main__":
    add_new_names()

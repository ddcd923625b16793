"""Writes made-up models in the Open-PSA format."""

from support import assert_same_tables, cli, write

from fleetrel.scheduler import sweep

T, TIME = 8760, "<system-mission-time/>"


def tag(name, *parts):
    inner = "".join(each if isinstance(each, str) else f'<float value="{each}"/>' for each in parts)
    return f"<{name}>{inner}</{name.split()[0]}>"


def gate(name, formula):
    return tag(f'define-gate name="{name}"', formula)


def event(name, expression):
    return tag(f'define-basic-event name="{name}"', expression)


def model(*lines):
    return "\n".join(['<?xml version="1.0"?>', "<opsa-mef>", *lines, "</opsa-mef>"])


def tree(*lines):
    return "\n".join(['<define-fault-tree name="FT">', *lines, "</define-fault-tree>"])


A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")
DATA = tag("model-data", event("a", 0.1), event("b", 0.2), event("c", 0.3))


def with_import(text, **options):
    """The tables of a tree, which those of its import must equal."""
    tables = sweep(write("tree.xml", text), **options)
    hours = ["--mission-hours", options["mission_hours"]] if options else []
    cli("import", "tree.xml", "--out", "tree.toml", *hours)
    assert_same_tables(tables, sweep("tree.toml"))
    return tables

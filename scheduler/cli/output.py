"""Printing on standard output, by the options --quiet and --log-format."""

from collections.abc import Iterable
from typing import NamedTuple

import click

from ...worker.errors import printable


class OutputOptions(NamedTuple):
    quiet: bool
    as_json: bool


def output_options() -> OutputOptions:
    meta = click.get_current_context().meta
    return OutputOptions(meta.get("quiet", False), meta.get("log_format") == "json")


def print_lines(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(printable(line))


def tell(*lines: str) -> None:
    """Print a notice, unless the user has asked for quiet."""
    if not output_options().quiet:
        print_lines(lines)

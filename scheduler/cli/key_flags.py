"""The flags of `fit`, `check` and `sil` that stand for keys of a job. They are made from the keys' declarations."""

from functools import cached_property
from typing import TYPE_CHECKING

import click

from ...worker.runtime import loading

if TYPE_CHECKING:
    from ..jobs.job_reader import JobReader
    from ..jobs.options import Option


def _flag(key: "Option") -> click.Option:
    """The flag for a key. If it is not given, its value is None or (), so that the key's own default holds."""
    name = key.name.replace("_", "-")
    if key.kind is bool:
        negation = "" if key.default is False else f"/--no-{name}"
        default = f"  [default: {name}]" if key.default else ""
        return click.Option(
            [f"--{name}{negation}"], is_flag=True, default=None, help=key.description + default
        )
    repeats = key.repeats or key.kind is dict  # A table is given line by line.
    return click.Option(
        [f"--{name}"],
        type=str if key.kind is dict else key.kind,
        multiple=repeats,
        metavar=key.metavar,
        help=key.description
        + " Repeats." * repeats
        + (f"  [default: {key.shown_default}]" if key.shown_default else ""),
    )


class CommandWithKeys(click.Command):
    """A command that also has a flag for each key. The declarations are slow to load, so other commands do not."""

    def keys(self, jobs: "JobReader") -> list["Option"]:
        return jobs.options

    @cached_property
    def _key_flags(self) -> list[click.Parameter]:
        with loading():
            from ..analyses.catalog import JOBS

        return [_flag(key) for key in self.keys(JOBS)]

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*self._key_flags, *super().get_params(ctx)]


class CommandWithRegisterKeys(CommandWithKeys):
    def keys(self, jobs: "JobReader") -> list["Option"]:
        return jobs.register_options

"""Asks a question about a data file at the terminal."""

import shlex

import click

from ...worker.errors import InputError, printable
from ...worker.messages.questions import Question
from ..jobs.job_reader import given_options


def ask(question: Question) -> dict[str, object]:
    """The options of the answer that the user picks by its number, or types as flags."""
    choices = {str(number): choice for number, choice in enumerate(question.choices, 1)}
    lines = [
        f"{question.place}: {question.cause}.",
        *(f"  {number}. {each}" for number, each in choices.items()),
    ]
    for line in filter(None, [*lines, question.otherwise]):
        click.echo(printable(line), err=True)

    def answer(typed: str) -> dict[str, object]:
        if typed.strip() in choices:
            return dict(choices[typed.strip()].keys)
        if not typed.lstrip().startswith("--"):
            raise click.UsageError(f"Type a number from 1 to {len(choices)}, or flags.")
        command = click.get_current_context().command
        try:
            given = command.make_context("init", [*shlex.split(typed), "--out", "-"]).params
        except ValueError as error:  # an unclosed quote
            raise click.UsageError(f"{error}.") from None
        return given_options({key: value for key, value in given.items() if key not in ("data", "out")})

    try:
        chosen: dict[str, object] = click.prompt("Number or flags", value_proc=answer, err=True)
    except click.Abort:
        raise InputError(question.place, "there was no answer, so no job was written") from None
    return chosen

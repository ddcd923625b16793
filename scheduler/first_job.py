"""`fleetrel init`: a job file that says what a data file means, so that later runs need guess nothing."""

import contextlib
import os
import textwrap
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from ..worker.errors import InputError, listed, printable
from ..worker.messages.questions import Question
from ..worker.messages.read_settings import COLUMN_KEYS
from ..worker.messages.toml_writing import toml_value
from ..worker.progress import Reporter
from ..worker.reading import Fleet, figures_of, read_records
from ..worker.storage.addresses import is_address, spells_out_password
from .analyses.catalog import JOBS
from .jobs.job import Job
from .jobs.job_reader import given_options

Options = Mapping[str, object]
_SQLITE = "sqlite:///"


def first_job(
    path: str | None, options: Options, out: Path, ask: Callable[[Question], Options] | None
) -> tuple[str, list[str]]:
    """The text of the job to be written to `out`, and the warnings that it will still give.

    `ask` answers a question with options. Without it, open questions are an InputError that lists them.
    """
    if out.suffix.lower() != ".toml":
        raise InputError(str(out), "a job's name must end in .toml")
    if out.exists():
        raise InputError(str(out), "this file is there already", "Choose another name with --out.")
    if spells_out_password(str(path or options.get("database") or "")):
        remedy = "Put it in a variable, and write ${NAME} in its place, within single quotes."
        raise InputError("DATA", "this address holds a password, which should not stand in a file", remedy)
    options, asked = given_options(options), list[Question]()
    if options.keys() & {*COLUMN_KEYS, "failed", "suspended", "fill_down", "repeats"}:
        of_file = {
            key: options[key] for key in options.keys() & {"database", "query", "sheet", "header_row", "by"}
        }
        with contextlib.suppress(InputError):  # These are the questions that the options have answered.
            asked += _reading(JOBS.from_options(path, of_file))[1]
    fleet, questions = _reading(JOBS.from_options(path, options))
    while questions or fleet is None:
        if ask is None:
            raise OpenQuestions(questions)
        asked.append(questions[0])
        options |= ask(questions[0])
        fleet, questions = _reading(JOBS.from_options(path, options))
    # These keys are written as a person would write them, and not as their flags are.
    checked = JOBS.from_options(path, options).fleet.model_dump(warnings=False)["data"]
    options |= {key: checked[key] for key in options.keys() & {"id", "status", "where", "unless"}}
    sections = JOBS.sections_of(path, options | _roles(fleet, options))
    sections["data"] = _located(sections["data"], out.parent)
    out.parent.mkdir(parents=True, exist_ok=True)  # A path that leads out of it needs it.
    with _read(JOBS.of(sections, str(out))) as fleet:
        return "\n".join([*_lines(sections, fleet, asked), ""]), fleet.warnings


class OpenQuestions(InputError):
    def __init__(self, questions: list[Question]) -> None:
        super().__init__(questions[0].place, questions[0].cause)
        self._questions = questions

    def __str__(self) -> str:
        last = "No job was written. Add the flags of each answer, or run this at a terminal to be asked."
        return "\n".join([*map(str, self._questions), last])


def _read(job: Job) -> contextlib.closing[Fleet]:
    settings = job.read_settings()
    assert settings
    return contextlib.closing(read_records(settings, None, None, Reporter()))


def _reading(job: Job) -> tuple[Fleet | None, list[Question]]:
    """The records, unless a question stops the reading; and the questions."""
    try:
        with _read(job) as fleet:
            return fleet, [question for question in fleet.questions if question.choices]
    except Question as question:
        if not question.choices:
            raise
        return None, [question]


def _roles(fleet: Fleet, options: Options) -> dict[str, str]:
    return {
        role: name
        for role, name in fleet.nameable_roles().items()
        if role in COLUMN_KEYS and role not in options
    }


def _located(data: dict[str, object], folder: Path) -> dict[str, object]:
    """The keys of [data], with its source first, and as a job in `folder` must name it."""
    key = "path" if "path" in data else "database"
    source = str(data[key])
    prefix = _SQLITE if source.startswith(_SQLITE) else ""
    local = source.removeprefix(prefix)
    if not (is_address(local) or os.path.isabs(local) or local.startswith(("~/", "${"))):
        source = prefix + Path(os.path.relpath(Path.cwd() / local, folder.resolve())).as_posix()
    return {key: source} | {name: value for name, value in data.items() if name != key}


def _comment(text: str) -> list[str]:
    return textwrap.wrap(
        printable(text), 110, initial_indent="# ", subsequent_indent="# ", break_long_words=False
    )


def _lines(
    sections: Mapping[str, Mapping[str, object]], fleet: Fleet, asked: list[Question]
) -> Iterator[str]:
    data = sections["data"]
    yield from _comment(f"The records are read as {fleet.scan.layout.name}: {figures_of(fleet)}.")
    yield "[data]"
    yield from (f"{key} = {toml_value(value)}" for key, value in data.items())
    if unused := fleet.unused_columns():
        hint = "" if "by" in data else ' For a population for each value of one, add by = ["COLUMN"].'
        yield from ["", *_comment(f"Columns that are not used: {listed(unused, 30)}.{hint}")]
    for warning in fleet.warnings:
        yield from ["", *_comment(f"Warning: {warning}")]
    choices = {repr(choice.keys): choice for question in asked for choice in question.choices}.values()
    others = [
        each
        for each in choices
        if any(toml_value(data.get(key)) != toml_value(value) for key, value in each.keys.items())
    ]
    if others:
        yield from [
            "",
            "# Other readings. To take one, use its keys, and remove those above with the same key or column.",
        ]
    for choice in others:
        yield from [
            "#",
            *_comment(f"If {choice.meaning}" + (f" ({choice.outcome}):" if choice.outcome else ":")),
        ]
        yield from (f"#   {key} = {printable(toml_value(value))}" for key, value in choice.keys.items())
    if sections["fit"]:
        yield from ["", "[fit]", *(f"{key} = {toml_value(value)}" for key, value in sections["fit"].items())]

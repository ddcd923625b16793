"""A job's [[sweeps]] sections."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from ....worker.messages.keys import Name, Section
from ...jobs.job import JobPart
from ...jobs.models.file import CutSetCount, Hours, Samples, Seconds


class FittedRate(Section):
    population: Name
    bound: Literal["upper", "estimate", "distribution"] = "upper"


class FittedLife(Section):
    population: Name
    bound: Literal["estimate", "distribution"] | None = None


# One file, or several that make one model.
Files = Annotated[
    Annotated[Name, Tag("(value)")] | Annotated[list[Name], Field(min_length=1), Tag("(table)")],
    Discriminator(lambda value: "(table)" if isinstance(value, list) else "(value)"),
]


class Sweep(Section):
    model: Files
    name: Name | None = None
    rates: dict[str, FittedRate] = Field(default_factory=dict)
    lives: dict[str, FittedLife] | None = None
    mission_hours: Hours | None = None
    max_cut_sets: CutSetCount | None = None
    search: Annotated[bool, Field(strict=True)] | None = None
    search_seconds: Seconds | None = None
    uncertainty: Annotated[bool, Field(strict=True)] | None = None
    samples: Samples | None = None


class SafetySettings(JobPart):
    main_section = "[[sweeps]]"

    sweeps: list[Sweep] = Field(default_factory=list)


SETTINGS = SafetySettings

"""The keys `pool` and `prior` under [fit]."""

import math
import tomllib
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ....worker.errors import InputError, quoted
from ....worker.messages.keys import Name, Number, Section, Several, option, refuse
from ....worker.messages.read_settings import ReadSettings
from ....worker.text import normalised
from ...jobs.fit import ALL
from ...jobs.job import Job, JobPart

_NARROWEST, _WIDEST = 1.001, 1e12  # the ratio of a range's ends
_PRIOR_FORM = '"pump" = { shape = [1.8, 3.0] }'


def _two(given: object) -> object:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise refuse("", f"this should be the two ends of a 90% range, as in [1.8, 3.0], not {quoted(given)}")
    return given


def _ascending(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise refuse("", "the lower end of a range comes first")
    if not _NARROWEST <= ends[1] / ends[0] <= _WIDEST:
        raise refuse("", f"the upper end of a range must be {_NARROWEST} to {_WIDEST:g} times the lower")
    return ends


_Shape = Annotated[Number, Field(ge=0.05, le=200)]
_Size = Annotated[Number, Field(ge=1e-100, le=1e100)]


class Prior(Section):
    shape: Annotated[tuple[_Shape, _Shape], BeforeValidator(_two), AfterValidator(_ascending)] | None = None
    scale: Annotated[tuple[_Size, _Size], BeforeValidator(_two), AfterValidator(_ascending)] | None = None
    rate: Annotated[tuple[_Size, _Size], BeforeValidator(_two), AfterValidator(_ascending)] | None = None

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if not (self.shape or self.scale or self.rate):
            raise refuse("", "this gives no range", f"Write it as {_PRIOR_FORM}")
        if self.rate and (self.shape or self.scale):
            raise refuse(
                "rate", "a rate is for totals, and a shape or a scale for ages: they do not go together"
            )
        return self

    def ends(self) -> tuple[float, ...]:
        return tuple(end for each in (self.shape, self.scale, self.rate) for end in each or (math.nan,) * 2)


def _by_population(given: object) -> object:
    """Parse `prior`, which options give as lines of TOML. Ranges with no name before them are for every population."""
    lines = [given] if isinstance(given, str) else given
    if isinstance(lines, list | tuple) and all(isinstance(line, str) for line in lines):
        text = "\n".join(lines).strip()
        try:
            given = tomllib.loads(f"all = {text}")["all"] if text.startswith("{") else tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            remedy = f"Write it as in a job file, with the name in double quotes: '{_PRIOR_FORM}'"
            raise refuse("", f"{quoted(text)} is not valid TOML: {error}", remedy) from None
    if not isinstance(given, dict):
        return given
    is_one = any(key in Prior.model_fields and not isinstance(value, dict) for key, value in given.items())
    return {"*": given} if is_one else {str(name): prior for name, prior in given.items()}


class PoolKeys(Section):
    pool: Several[Name] = option(
        "Populations with the same value here learn from each other; `all` for one pool.",
        "COLUMN",
        default=[],
    )

    prior: Annotated[dict[str, Prior], BeforeValidator(_by_population)] | None = option(
        "90% ranges from engineering knowledge, as in 'pump = { shape = [1.8, 3.0] }'.", "TEXT"
    )

    @field_validator("pool")
    @classmethod
    def _pool_columns(cls, names: list[str]) -> list[str]:
        names = [ALL if name.casefold() == ALL else name for name in names]
        if ALL in names and len(names) > 1:
            raise refuse("", f"{quoted(ALL)} makes one pool of everything, and goes with no column")
        if len(set(map(normalised, names))) < len(names):
            raise refuse("", "a column is named twice")
        return names


class PoolSettings(JobPart):
    fit: PoolKeys = Field(default_factory=PoolKeys)

    def check(self, job: Job) -> None:
        from ....shared.pooling.estimates import MOST_CONFIDENCE

        if not self.fit.pool and not self.fit.prior:
            return
        if job.fleet.fit.shape is not None:
            raise InputError(
                job.origin.place("fit.shape"),
                "a held shape leaves nothing about it to learn from a pool or a prior",
                "Leave it out. A prior can give the shape a narrow range instead.",
            )
        if job.confidence > MOST_CONFIDENCE:
            cause = f"with a pool or a prior, this is limited to {MOST_CONFIDENCE}"
            raise InputError(job.origin.place("fit.confidence"), cause)

    def for_reader(self, settings: ReadSettings) -> ReadSettings:
        """Have the pools' columns read too, even those that are not among `by`."""
        read = {normalised(name) for name in (*settings.by, ALL, "mode", settings.mode or "mode")}
        further = [name for name in self.fit.pool if normalised(name) not in read]
        return settings.changed(by=settings.by + further, describing=len(further))


SETTINGS = PoolSettings

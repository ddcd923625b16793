"""A job's [fit] section, and the combinations in it that have no meaning."""

import math
import tomllib
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ...worker.errors import nearest, quoted
from ...worker.messages.keys import Name, NotNegative, Number, Section, Several, option, refuse
from ...worker.text import normalised

ALL = "all"
_NARROWEST, _WIDEST = 1.001, 1e12  # the ratio of a range's ends
_PRIOR_FORM = '"pump" = { shape = [1.8, 3.0] }'

Ages = Annotated[
    Several[NotNegative], Field(min_length=1, max_length=1000), AfterValidator(lambda ages: sorted(set(ages)))
]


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
    """Options give the table's lines as text. Ranges with no name before them are for every population."""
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


class FitSection(Section):
    dist: Annotated[Several[Name], Field(min_length=1)] = option(
        "weibull, exponential, lognormal, normal, gamma, weibull3, bathtub, or all of these; "
        "defective (a bad batch) or mixture (two kinds).",
        "NAME",
        default=["weibull"],
    )
    method: Literal["mle", "rrx", "rry"] = option("Maximum likelihood or rank regression.", default="mle")
    ranks: Literal["median", "mean"] = option("Plotting positions.", default="median")
    intervals: Literal["exact", "midpoint"] = option(
        "How to take failures found at inspections.", default="exact"
    )
    bounds: Literal["likelihood", "calibrated", "fisher", "fixed-shape"] = option(
        "The kind of bounds. Calibrated ones hold with few failures too.", default="likelihood"
    )
    confidence: Annotated[Number, Field(ge=0.01, le=0.999999)] = option(
        "Of all bounds; two-sided.", default=0.9
    )
    at: Ages | None = option("An age for the curves.", "AGE")
    shape: Annotated[Number, Field(ge=0.01, le=1000)] | None = option("Hold the Weibull shape at this value.")
    pool: Several[Name] = option(
        "Populations with the same value here learn from each other; `all` for one pool.",
        "COLUMN",
        default=[],
    )
    prior: Annotated[dict[str, Prior], BeforeValidator(_by_population)] | None = option(
        "90% ranges from engineering knowledge, as in 'pump = { shape = [1.8, 3.0] }'.", "TEXT"
    )
    compare: Name | None = option(
        "Test whether populations that differ only in this column of `by` fail alike.", "COLUMN"
    )

    @field_validator("dist")
    @classmethod
    def _families(cls, names: list[str]) -> list[str]:
        from ...shared.life.families import FAMILIES

        names = [name.casefold() for name in names]
        for name in names:
            if name not in (*FAMILIES, ALL):
                raise refuse("", f"{quoted(name)} is not a distribution", nearest(name, [*FAMILIES, ALL]))
        return [
            name for name, family in FAMILIES.items() if name in names or (ALL in names and family.in_all)
        ]

    @model_validator(mode="after")
    def _meaningful(self) -> Self:
        from ...shared.life.families import FAMILIES
        from ...shared.life.families.location_scale import LocationScaleFamily

        lines = [name for name, family in FAMILIES.items() if isinstance(family, LocationScaleFamily)]
        curved = [name for name in self.dist if name not in lines]
        remedy = f"Choose among {', '.join(lines)}, or leave this setting out."
        if curved and self.method != "mle":
            raise refuse(
                "method",
                f"rank regression fits a straight line on probability paper, and {curved[0]} has none",
                remedy,
            )
        if curved and self.bounds == "fixed-shape":
            raise refuse(
                "bounds",
                f"fixed-shape bounds hold the slope of a line on probability paper, and {curved[0]} has none",
                remedy,
            )
        if self.bounds == "fisher" and self.method != "mle":
            cause = (
                "Fisher bounds come from the curvature at the likelihood's maximum, "
                "and rank regression does not find that"
            )
            raise refuse("bounds", cause, "Use likelihood or fixed-shape bounds, or method mle.")
        if self.bounds == "calibrated" and self.method != "mle":
            cause = (
                "calibrated bounds are for the likelihood's maximum, and rank regression does not find that"
            )
            raise refuse("bounds", cause, "Use likelihood or fixed-shape bounds, or method mle.")
        if self.shape is not None and "weibull" not in self.dist:
            raise refuse("shape", "this holds the Weibull shape, but weibull is not among the distributions")
        return self

    @field_validator("pool")
    @classmethod
    def _pool_columns(cls, names: list[str]) -> list[str]:
        names = [ALL if name.casefold() == ALL else name for name in names]
        if ALL in names and len(names) > 1:
            raise refuse("", f"{quoted(ALL)} makes one pool of everything, and goes with no column")
        if len(set(map(normalised, names))) < len(names):
            raise refuse("", "a column is named twice")
        return names

    @model_validator(mode="after")
    def _can_learn(self) -> Self:
        from ...shared.pooling.estimates import MOST_CONFIDENCE

        if self.pool or self.prior:
            if self.shape is not None:
                cause = "a held shape leaves nothing about it to learn from a pool or a prior"
                raise refuse(
                    "shape", cause, "Leave it out. A prior can give the shape a narrow range instead."
                )
            if self.confidence > MOST_CONFIDENCE:
                raise refuse("confidence", f"with a pool or a prior, this is limited to {MOST_CONFIDENCE}")
        return self

    def further_columns(self, by: list[str], mode: str | None) -> list[str]:
        """The columns of `pool` that would not be read otherwise."""
        read = {normalised(name) for name in (*by, ALL, "mode", mode or "mode")}
        return [name for name in self.pool if normalised(name) not in read]

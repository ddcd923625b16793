"""The keys of a job's [fit] section that say how to fit, and the check that they go together."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from ...worker.errors import nearest, quoted
from ...worker.messages.keys import Name, NotNegative, Number, Section, Several, option, refuse

ALL = "all"

Ages = Annotated[
    Several[NotNegative], Field(min_length=1, max_length=1000), AfterValidator(lambda ages: sorted(set(ages)))
]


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

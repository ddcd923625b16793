"""How a model's file gives an uncertain value: as a distribution, or by the name of a parameter."""

from typing import Annotated, Self, TypeVar

from pydantic import Discriminator, Field, Tag, model_validator

from ....worker.messages.keys import Name, Number, Positive, Section, refuse

# A distribution may have this much weight outside the range of its value, and is then cut off there. A lognormal that
# is in range to three standard deviations, as SCRAM demands, has less.
MOST_OUTSIDE = 0.002
Numbers = TypeVar("Numbers")
Other = TypeVar("Other")


class Lognormal(Section):
    median: Positive
    error_factor: Annotated[Number, Field(le=1e6)]

    @model_validator(mode="after")
    def _is_a_ratio(self) -> Self:
        if self.error_factor < 1:
            cause = f"an error factor is at least 1, not {self.error_factor:g}"
            raise refuse("error_factor", cause, "It is the 95th percentile divided by the median, such as 3.")
        return self


class Gamma(Section):
    shape: Positive
    rate: Positive


class Beta(Section):
    alpha: Positive
    beta: Positive


class Distribution(Section):
    lognormal: Lognormal | None = None
    gamma: Gamma | None = None
    beta: Beta | None = None

    @model_validator(mode="after")
    def _is_one(self) -> Self:
        if sum(each is not None for each in (self.lognormal, self.gamma, self.beta)) != 1:
            raise refuse("", "a distribution is just one of lognormal, gamma and beta")
        return self


def _is_distribution(given: object) -> bool:
    if isinstance(given, dict):
        return "error_factor" in given or any(isinstance(each, dict) for each in given.values())
    return isinstance(given, Distribution)


OrParameter = Annotated[
    Annotated[Numbers, Tag("(value)")] | Annotated[Name, Tag("(table)")],
    Discriminator(lambda given: "(table)" if isinstance(given, str) else "(value)"),
]
OrDistribution = Annotated[
    Annotated[Other, Tag("(value)")] | Annotated[Distribution, Tag("(table)")],
    Discriminator(lambda given: "(table)" if _is_distribution(given) else "(value)"),
]

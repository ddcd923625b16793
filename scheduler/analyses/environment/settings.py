"""The keys of [environment] about covariates."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ....worker.errors import nearest
from ....worker.messages.keys import Name, Section, Several, Word, refuse
from ....worker.messages.read_settings import Covariate, ReadSettings
from ...jobs.job import JobPart


class Environment(Section):
    covariates: Several[Name] = Field(default_factory=list)
    baseline: dict[str, Word] = Field(default_factory=dict)
    transform: dict[str, Literal["arrhenius", "power"]] = Field(default_factory=dict)
    use: dict[str, Word] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _covariates_known(self) -> Self:
        if len(set(self.covariates)) < len(self.covariates):
            raise refuse("covariates", "a covariate is named twice")
        for key in ("baseline", "transform", "use"):
            for name in getattr(self, key):
                if name not in self.covariates:
                    raise refuse(
                        f"{key}.{name}", "this is not among the covariates", nearest(name, self.covariates)
                    )
        if categories := self.transform.keys() & self.baseline.keys():
            raise refuse(
                f"transform.{min(categories)}",
                "a covariate with a baseline is a category, and cannot be transformed",
            )
        return self


class EnvironmentSettings(JobPart):
    environment: Environment = Field(default_factory=Environment)

    def for_reader(self, settings: ReadSettings) -> ReadSettings:
        keys = self.environment
        columns = [
            Covariate(name, keys.transform.get(name), name in keys.baseline) for name in keys.covariates
        ]
        return settings.changed(covariates=columns)


SETTINGS = EnvironmentSettings

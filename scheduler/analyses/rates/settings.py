"""The keys `factors` under [environment] and `rate_limit` under [alerts]."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from ....worker.errors import quoted
from ....worker.messages.keys import OrTable, Positive, Section, refuse
from ...jobs.fleet import ByPopulation
from ...jobs.job import Job, JobPart

ENVIRONMENT_CLASSES = {
    "GB": (1, 1),
    "GF": (2, 8),
    "GM": (4, 20),
    "NS": (5, 15),
    "AI": (10, 30),
    "SF": (20, 100),
}


def _factor_range(given: object) -> object:
    if isinstance(given, str):
        if given.upper() not in ENVIRONMENT_CLASSES:
            raise refuse(
                "",
                f"{quoted(given)} is not an environment class",
                f"Give a number, or one of {', '.join(ENVIRONMENT_CLASSES)}.",
            )
        return ENVIRONMENT_CLASSES[given.upper()]
    return given, given


Factor = Annotated[tuple[Positive, Positive], BeforeValidator(_factor_range)]


class FactorKeys(Section):
    factors: OrTable[Factor, dict[str, Factor]] = Field(default_factory=dict)


class AlertKeys(Section):
    rate_limit: ByPopulation | None = None


class RateSettings(JobPart):
    environment: FactorKeys = Field(default_factory=FactorKeys)
    alerts: AlertKeys = Field(default_factory=AlertKeys)

    def check(self, job: Job) -> None:
        if "environment" in self.model_fields_set:
            job.require_records("environment")
        if self.alerts.rate_limit is not None:
            job.require_records("alerts.rate_limit")


SETTINGS = RateSettings

"""A job's [replacement] section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ....worker.messages.keys import Number, OrTable, Positive, Section, refuse
from ...jobs.fleet import ByPopulation
from ...jobs.job import Job, JobPart

MOST_PERIODS = 1000


class Replacement(Section):
    planned_cost: OrTable[Positive, dict[str, Positive]]
    failure_cost: ByPopulation
    life: Positive | None = None
    period: Positive | None = None
    repair_time: ByPopulation | None = None
    planned_time: ByPopulation | None = None
    repair_sigma: Annotated[Number, Field(ge=0, le=10)] = 0.0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.period and not self.life:
            raise refuse("period", "periods divide the planning life, but life is not given")
        if self.period and self.life and self.life / self.period > MOST_PERIODS:
            raise refuse("period", f"this cuts the life into more than the limit of {MOST_PERIODS:,} periods")
        if self.repair_time is None and (self.planned_time is not None or self.repair_sigma):
            raise refuse("repair_time", "this key is required beside planned_time or repair_sigma")
        return self


class ReplacementSettings(JobPart):
    replacement: Replacement | None = None

    def check(self, job: Job) -> None:
        if self.replacement:
            job.require_records("replacement")


SETTINGS = ReplacementSettings

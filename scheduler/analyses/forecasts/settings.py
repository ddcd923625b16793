"""A job's [forecast] section."""

from ....worker.messages.keys import Level, Positive, Section
from ...jobs.job import Job, JobPart


class Forecast(Section):
    horizon: Positive
    service_level: Level = 0.95


class ForecastSettings(JobPart):
    forecast: Forecast | None = None

    def check(self, job: Job) -> None:
        if self.forecast:
            job.require_records("forecast")


SETTINGS = ForecastSettings

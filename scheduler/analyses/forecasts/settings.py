"""A job's [forecast] section."""

from ....worker.messages.keys import Level, Positive, Section
from ....worker.messages.read_settings import ReadSettings
from ...jobs.job import Job, JobPart


class Forecast(Section):
    horizon: Positive
    service_level: Level = 0.95


class ForecastSettings(JobPart):
    forecast: Forecast | None = None

    def check(self, job: Job) -> None:
        if self.forecast:
            job.require_records("forecast")

    def for_reader(self, settings: ReadSettings) -> ReadSettings:
        return settings.changed(counts_running=True) if self.forecast else settings


SETTINGS = ForecastSettings

"""The key `adjust` under [forecast]."""

from dataclasses import replace
from typing import Literal

from ....worker.errors import InputError
from ....worker.messages.keys import Section, Several
from ....worker.messages.read_settings import ReadSettings
from ...jobs.job import Job, JobPart
from ..environment.settings import EnvironmentSettings


class AdjustKeys(Section):
    adjust: Several[Literal["covariates", "history"]] | None = None


class AdjustmentSettings(JobPart):
    forecast: AdjustKeys | None = None

    @property
    def adjust(self) -> list[str]:
        return list(self.forecast.adjust or ()) if self.forecast else []

    def check(self, job: Job) -> None:
        if "covariates" in self.adjust and not job.part(EnvironmentSettings).environment.covariates:
            raise InputError(
                job.origin.place("forecast.adjust"),
                "the job has no covariates",
                'Name their columns under [environment]: covariates = ["COLUMN"]',
            )

    def for_reader(self, settings: ReadSettings) -> ReadSettings:
        applies = "covariates" in self.adjust
        covariates = [replace(each, may_be_missing=applies) for each in settings.covariates]
        return settings.changed(covariates=covariates, keeps_unit_ids=bool(self.adjust))


SETTINGS = AdjustmentSettings

"""The key `risks` under [forecast]."""

from pydantic import StrictBool

from ....worker.messages.keys import Section
from ....worker.messages.read_settings import ReadSettings
from ...jobs.job import JobPart


class RiskKeys(Section):
    risks: StrictBool = True


class RiskSettings(JobPart):
    forecast: RiskKeys | None = None

    def for_reader(self, settings: ReadSettings) -> ReadSettings:
        return settings.changed(lists_units=bool(self.forecast and self.forecast.risks))


SETTINGS = RiskSettings

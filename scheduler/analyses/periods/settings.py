"""A job's [periods] section."""

from typing import Annotated, Literal

from pydantic import Field

from ....worker.errors import InputError
from ....worker.messages.keys import Name, NotNegative, OrTable, Positive, Section, Several
from ....worker.messages.read_settings import PLANNED_USAGE, ReadSettings
from ...jobs.fleet import UsageSection
from ...jobs.job import Job, JobPart

_MOST_AHEAD = 120
Window = Annotated[int, Field(strict=True, ge=1, le=1000)]


class Periods(Section):
    every: Literal["week", "month", "quarter"] = "month"
    per: Positive = 1
    rolling: Annotated[Several[Window], Field(min_length=1, max_length=6)] = Field(default=[3, 12])
    baseline: Annotated[Window, Field(ge=2)] = 24
    sigmas: NotNegative = 2
    ahead: Annotated[Window, Field(le=_MOST_AHEAD)] | None = None
    usage: OrTable[Name, UsageSection] | None = None


def _like_usage(path: str, usage: ReadSettings | None) -> UsageSection:
    """The keys of a plan at `path` that has the same columns as the job's [usage], if it has one."""
    if usage is None or usage.section != "usage":
        return UsageSection(path=path)
    return UsageSection.model_validate({"path": path, "every": usage.every} | usage.columns | usage.joined)


class PeriodsSettings(JobPart):
    periods: Periods | None = None

    def check(self, job: Job) -> None:
        if self.periods:
            job.require_records("periods")
            if self.periods.usage and not self.periods.ahead:
                cause = "planned service is for the outlook, and there is none"
                raise InputError(job.origin.place(PLANNED_USAGE), cause, "Add ahead = 12 under [periods].")

    def for_reader(self, settings: ReadSettings) -> ReadSettings:
        if self.periods is None:
            return settings
        settings = settings.changed(
            keeps_dates=True, counts_running=settings.counts_running or bool(self.periods.ahead)
        )
        usage = self.periods.usage
        if usage is None:
            return settings
        if not settings.is_metered:
            cause = "planned service needs ages that come from [usage] or [meters], and these do not"
            raise InputError(settings.origin.place(PLANNED_USAGE), cause, "Leave it out.")
        keys = _like_usage(usage, settings.meters) if isinstance(usage, str) else usage
        return settings.changed(plan=keys.read_settings(PLANNED_USAGE, settings, settings.origin.file))


SETTINGS = PeriodsSettings

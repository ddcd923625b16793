"""A job's [guard] section."""

from ....worker.messages.keys import Chance, NotNegative, Positive, Section
from ...jobs.job import Job, JobPart


class Guard(Section):
    max_shrink: Chance = 0.1
    max_growth: NotNegative = 0.5
    max_age_hours: Positive | None = None


class GuardSettings(JobPart):
    guard: Guard | None = None

    def check(self, job: Job) -> None:
        if self.guard:
            job.require_records("guard")


SETTINGS = GuardSettings

"""The key `compare` under [fit]."""

from pydantic import Field

from ....worker.errors import InputError, quoted
from ....worker.messages.keys import Name, Section, option
from ....worker.text import normalised
from ...jobs.job import Job, JobPart


class CompareKeys(Section):
    compare: Name | None = option(
        "Test whether populations that differ only in this column of `by` fail alike.", "COLUMN"
    )


class ComparisonSettings(JobPart):
    fit: CompareKeys = Field(default_factory=CompareKeys)

    def check(self, job: Job) -> None:
        column, data = self.fit.compare, job.fleet.data
        if column and data and normalised(column) not in map(normalised, data.by):
            raise InputError(
                job.origin.place("fit.compare"),
                f"{quoted(column)} is not among the columns of by",
                f"Make it one: {job.origin.spell('by', [*data.by, column])}",
            )


SETTINGS = ComparisonSettings

"""A job's [[transfers]] sections."""

from typing import Annotated

from pydantic import Field

from ....worker.messages.keys import Name, Section, Several
from ...jobs.job import Job, JobPart


class TransferSection(Section):
    lab: Name = Field(alias="from")
    field: Name = Field(alias="to")
    apply: Annotated[Several[Name], Field(min_length=1)]


class TransferSettings(JobPart):
    transfers: list[TransferSection] = Field(default_factory=list)

    def check(self, job: Job) -> None:
        if self.transfers:
            job.require_records("transfers")


SETTINGS = TransferSettings

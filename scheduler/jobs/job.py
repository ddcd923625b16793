"""A job: the checked settings of every analysis, and where they came from."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from ...worker.errors import InputError
from ...worker.messages.keys import Section
from ...worker.messages.read_settings import ReadSettings
from ...worker.messages.settings_source import SettingsSource
from .fleet import ADD_DATA, FleetSettings
from .publish import PublishSettings, Target


class JobPart(Section):
    """One analysis's keys at the top of a job file. Several analyses may each declare some keys of one section."""

    # The section that makes this a job by itself, as a file spells it.
    main_section: ClassVar[str | None] = None

    def check(self, job: "Job") -> None:
        """Raise an InputError if these keys do not go with the rest of the job."""

    def for_reader(self, settings: ReadSettings) -> ReadSettings:
        """The reader's `settings`, with whatever else this analysis needs of the records."""
        return settings


Part = TypeVar("Part", bound=Section)


@dataclass(frozen=True)
class Job:
    origin: SettingsSource
    fleet: FleetSettings
    analyses: Sequence[JobPart]
    copies: PublishSettings

    def part(self, kind: type[Part]) -> Part:
        """One analysis's settings."""
        return next(part for part in self.analyses if isinstance(part, kind))

    @property
    def confidence(self) -> float:
        """The confidence of all bounds in the run, with or without records."""
        return self.fleet.fit.confidence

    @property
    def targets(self) -> list[Target]:
        return self.copies.publish or []

    def require_records(self, key: str) -> None:
        """Refuse a section or a key of the job unless it has [data]."""
        if self.fleet.data is None:
            raise InputError(
                self.origin.place(key), f"this {'key' if '.' in key else 'section'} needs records", ADD_DATA
            )

    def read_settings(self) -> ReadSettings | None:
        """All that the reader is told, if the job has records."""
        settings = self.fleet.read_settings(self.origin)
        for part in self.analyses:
            settings = part.for_reader(settings) if settings else None
        return settings

    def as_json(self) -> str:
        whole: dict[str, Any] = {}
        for part in (self.fleet, *self.analyses, self.copies):
            for key, value in part.model_dump(exclude_none=True, warnings=False).items():
                whole[key] = whole[key] | value if key in whole else value
        return json.dumps(whole, default=str)  # which leaves out the password of an address

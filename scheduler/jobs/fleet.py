"""The sections of a job about its records: [data], and the further tables of a history."""

from typing import Literal, Self

from pydantic import (
    Field,
    StrictBool,
    model_validator,
)

from ...worker.messages.data_keys import DataSection, FileKeys
from ...worker.messages.keys import (
    JoinedColumns,
    Name,
    NotNegative,
    OrTable,
    Section,
    Several,
    refuse,
)
from ...worker.messages.read_settings import PLANNED_USAGE, ReadSettings
from ...worker.messages.settings_source import SettingsSource
from .fit import FitSection

ADD_DATA = "Add a [data] section with their path."

ByPopulation = OrTable[NotNegative, dict[str, NotNegative]]


class HistorySection(FileKeys):
    """A further table of a history, whose rows belong to the ids of [data]."""

    id: JoinedColumns | None = None

    def read_settings(self, section: str, data: DataSection, file: str) -> ReadSettings:
        """The reader's settings for this table. It shares those of [data] that are not about one file."""
        given = self.model_dump(exclude_unset=True, exclude_none=True)
        own = {key: given.pop(key) for key in list(given) if key not in DataSection.model_fields}
        roles = {role: own.pop(role) for role in ("period", "amount") if role in own}
        unit = data.unit if section in ("meters", "usage", PLANNED_USAGE) else None
        shared = {"max_rejected": data.max_rejected, "merge_groups": data.merge_groups, "unit": unit}
        settings = ReadSettings.of(DataSection.model_validate(shared | given), SettingsSource(file, section))
        return settings.changed(columns=settings.columns | roles, **own)


class AssetsSection(HistorySection):
    installed: Name | None = None
    removed: Name | None = None
    kind: Name | None = None


class FailureLogSection(HistorySection):
    date: Name | None = None
    by: Several[Name] = Field(default_factory=list)
    position: Several[Name] = Field(default_factory=list)


class MetersSection(HistorySection):
    date: Name | None = None
    reading: Name | None = None
    from_zero: StrictBool | None = None


class UsageSection(HistorySection):
    period: Name | None = None
    amount: Name | None = None
    every: Literal["day", "week", "month", "quarter", "year"] | None = None


class FleetSettings(Section):
    """The sections that every analysis of populations builds on."""

    data: DataSection | None = None
    assets: AssetsSection | None = None
    failure_log: FailureLogSection | None = None
    meters: MetersSection | None = None
    usage: UsageSection | None = None
    fit: FitSection = Field(default_factory=FitSection)

    @model_validator(mode="after")
    def _has_records(self) -> Self:
        if self.data is None and (sections := self.model_fields_set - {"data", "fit"}):
            raise refuse(min(sections), "this section needs records", ADD_DATA)
        if self.meters and self.usage:
            raise refuse(
                "usage", "ages come from [meters] or from [usage], and not from both", "Leave one out."
            )
        return self

    def read_settings(self, origin: SettingsSource) -> ReadSettings | None:
        data = self.data
        if data is None:
            return None

        def settings_of(section: str) -> ReadSettings | None:
            keys: HistorySection | None = getattr(self, section)
            return keys.read_settings(section, data, origin.file) if keys else None

        return ReadSettings.of(data, origin).changed(
            assets=settings_of("assets"),
            failure_log=settings_of("failure_log"),
            meters=settings_of("meters") or settings_of("usage"),
        )

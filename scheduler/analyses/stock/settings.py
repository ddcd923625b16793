"""A job's [stock] section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ....worker.messages.data_keys import DataSection, FileKeys
from ....worker.messages.keys import Name, NotNegative, Number, refuse
from ....worker.messages.read_settings import ReadSettings
from ....worker.messages.settings_source import SettingsSource
from ...jobs.fleet import ByPopulation
from ...jobs.job import Job, JobPart

_ROLES = "price", "turnaround_days", "on_hand", "demand_per_year", "planned_per_year"


class Stock(FileKeys):
    budget: NotNegative | None = None
    fill_rate: Annotated[Number, Field(gt=0, le=0.999999)] | None = None
    service_per_day: ByPopulation | None = None
    # The names of columns, where they are not the usual ones.
    part: Name | None = None
    price: Name | None = None
    turnaround_days: Name | None = None
    on_hand: Name | None = None
    demand_per_year: Name | None = None
    planned_per_year: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _roles_name_columns(cls, given: object) -> object:
        for role in _ROLES:
            if isinstance(given, dict) and isinstance(given.get(role), int | float):
                raise refuse(
                    role, "this key names a column, and takes no number", "Give each part's in the list."
                )
        return given

    @model_validator(mode="after")
    def _one_aim(self) -> Self:
        if self.budget is None and self.fill_rate is None:
            remedy = "Give the money to spend as budget, or what each part is to reach as fill_rate = 0.95."
            raise refuse("budget", "either this key or fill_rate is required", remedy)
        if self.budget is not None and self.fill_rate is not None:
            cause = "the stock follows from a budget or from a fill_rate, and not from both"
            raise refuse("budget", cause, "Leave one out.")
        if "max_rejected" in self.model_fields_set:
            raise refuse("max_rejected", "a list of parts must have no bad rows", "Leave it out.")
        return self

    def read_settings(self, job: Job) -> ReadSettings:
        given = self.model_dump(exclude_unset=True, exclude_none=True, include=set(FileKeys.model_fields))
        given["merge_groups"] = job.fleet.data is None or job.fleet.data.merge_groups
        columns = {role: getattr(self, role) for role in _ROLES} | {"id": self.part}
        settings = ReadSettings.of(
            DataSection.model_validate(given), SettingsSource(job.origin.file, "stock")
        )
        return settings.changed(columns={role: name for role, name in columns.items() if name})


class StockSettings(JobPart):
    main_section = "[stock]"

    stock: Stock | None = None

    def for_reader(self, settings: ReadSettings) -> ReadSettings:
        return settings.changed(counts_planned=True) if self.stock else settings


SETTINGS = StockSettings

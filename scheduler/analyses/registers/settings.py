"""A job's [[registers]] sections. Their keys are also the flags of `fleetrel sil`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ....worker.messages.data_keys import DataSection, FileKeys
from ....worker.messages.keys import Name, Several, column, declared, option, refuse
from ....worker.messages.read_settings import ReadSettings
from ....worker.messages.settings_source import SettingsSource
from ...jobs.job import JobPart


class RegisterKeys(FileKeys):
    withheld = frozenset({"max_rejected", "where", "unless", "date_order"})

    name: Name | None = None
    rate_unit: Literal["hour", "year", "million-hours", "FIT"] | None = option(
        "What a rate is per, where its header does not say."
    )
    test_unit: Literal["hours", "days", "weeks", "months", "years"] | None = option(
        "The unit of the test interval, where its header does not say."
    )
    fill_down: Several[Name] | None = option(
        "A column whose value stands only on the first row of its block; `none` if blanks are mistakes.",
        "COLUMN",
    )
    function: Name | None = column("The safety function. Columns with usual names need not be named.")
    subsystem: Name | None = column("The group's name, such as sensors.")
    voting: Name | None = column("How many of its channels must work, such as 2oo3.")
    lambda_du: Name | None = column("A channel's rate of dangerous undetected faults.")
    lambda_dd: Name | None = column("Its rate of dangerous detected faults; `none` if it has none.")
    lambda_d: Name | None = column("Its total dangerous rate, beside the diagnostic coverage.")
    diagnostic_coverage: Name | None = column("The share of dangerous faults that are detected.")
    beta: Name | None = column("The share of undetected faults that hit all channels.")
    beta_d: Name | None = column("The same for detected faults; `none` to take beta.")
    mttr_hours: Name | None = column("The mean time to restore a channel.")
    test_months: Name | None = column("The proof-test interval.")
    target_sil: Name | None = column("The SIL that the function must reach.")
    coverage: Name | None = column("The share of undetected faults that a proof test finds; `none` if all.")
    life_years: Name | None = column("The time until an overhaul or replacement clears the others.")
    population: Name | None = column("In a job with [data]: the population that gives lambda_du.")

    @model_validator(mode="after")
    def _has_all_rows(self) -> Self:
        if given := self.withheld & self.model_fields_set:
            cause = "a register has no dates, and a function is judged on all its rows or not at all"
            raise refuse(min(given), cause, "Leave it out.")
        return self

    def read_settings(self, job_file: str) -> ReadSettings:
        of_file = self.model_dump(exclude_unset=True, include={*FileKeys.model_fields, "fill_down"})
        roles = [name for name, key in type(self).model_fields.items() if declared(key, "role")]
        columns = {"id" if role == "function" else role: getattr(self, role) for role in roles}
        data = DataSection.model_validate(of_file | {"max_rejected": 1.0})
        return ReadSettings.of(data, SettingsSource(job_file, "[registers]")).changed(
            columns={role: name for role, name in columns.items() if name},
            rate_unit=self.rate_unit,
            test_unit=self.test_unit,
        )


class RegisterSettings(JobPart):
    main_section = "[[registers]]"

    registers: list[RegisterKeys] | None = Field(None, min_length=1)


SETTINGS = RegisterSettings

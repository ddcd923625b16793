"""The sections of a job about its records, and the combinations that have no meaning."""

from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    StrictBool,
    model_validator,
)

from ...worker.errors import InputError, nearest, quoted
from ...worker.messages.data_keys import DataSection, FileKeys
from ...worker.messages.keys import (
    Level,
    Name,
    NotNegative,
    Number,
    OrTable,
    Positive,
    Section,
    Several,
    Word,
    refuse,
)
from ...worker.messages.read_settings import Covariate, ReadSettings
from ...worker.messages.settings_source import SettingsSource
from ...worker.text import normalised
from .fit import FitSection

ENVIRONMENT_CLASSES = {
    "GB": (1, 1),
    "GF": (2, 8),
    "GM": (4, 20),
    "NS": (5, 15),
    "AI": (10, 30),
    "SF": (20, 100),
}
MOST_PERIODS = 1000
ADD_DATA = "Add a [data] section with their path."

ByPopulation = OrTable[NotNegative, dict[str, NotNegative]]


class HistorySection(FileKeys):
    """A further table of a history, whose rows belong to the ids of [data]."""

    id: Name | None = None

    def read_settings(self, section: str, data: DataSection, file: str) -> ReadSettings:
        """Of the settings of [data], only those that are not about its own file hold here too."""
        given = self.model_dump(exclude_unset=True, exclude_none=True)
        reading = {"reading": given.pop("reading")} if "reading" in given else {}
        unit = data.unit if section == "meters" else None
        shared = {"max_rejected": data.max_rejected, "merge_groups": data.merge_groups, "unit": unit}
        settings = ReadSettings.of(DataSection.model_validate(shared | given), SettingsSource(file, section))
        return settings.changed(columns=settings.columns | reading)


class AssetsSection(HistorySection):
    installed: Name | None = None
    removed: Name | None = None


class FailureLogSection(HistorySection):
    date: Name | None = None
    by: Several[Name] = Field(default_factory=list)
    position: Several[Name] = Field(default_factory=list)


class MetersSection(HistorySection):
    date: Name | None = None
    reading: Name | None = None


def _factor_range(given: object) -> object:
    if isinstance(given, str):
        if given.upper() not in ENVIRONMENT_CLASSES:
            raise refuse(
                "",
                f"{quoted(given)} is not an environment class",
                f"Give a number, or one of {', '.join(ENVIRONMENT_CLASSES)}.",
            )
        return ENVIRONMENT_CLASSES[given.upper()]
    return given, given


Factor = Annotated[tuple[Positive, Positive], BeforeValidator(_factor_range)]


class Environment(Section):
    factors: OrTable[Factor, dict[str, Factor]] = Field(default_factory=dict)
    covariates: Several[Name] = Field(default_factory=list)
    baseline: dict[str, Word] = Field(default_factory=dict)
    transform: dict[str, Literal["arrhenius", "power"]] = Field(default_factory=dict)
    use: dict[str, Word] = Field(default_factory=dict)

    def columns(self) -> list[Covariate]:
        return [Covariate(name, self.transform.get(name), name in self.baseline) for name in self.covariates]

    @model_validator(mode="after")
    def _covariates_known(self) -> Self:
        if len(set(self.covariates)) < len(self.covariates):
            raise refuse("covariates", "a covariate is named twice")
        for key in ("baseline", "transform", "use"):
            for name in getattr(self, key):
                if name not in self.covariates:
                    raise refuse(
                        f"{key}.{name}", "this is not among the covariates", nearest(name, self.covariates)
                    )
        if categories := self.transform.keys() & self.baseline.keys():
            raise refuse(
                f"transform.{min(categories)}",
                "a covariate with a baseline is a category, and cannot be transformed",
            )
        return self


class Forecast(Section):
    horizon: Positive
    service_level: Level = 0.95
    risks: StrictBool = True


class Replacement(Section):
    planned_cost: OrTable[Positive, dict[str, Positive]]
    failure_cost: ByPopulation
    life: Positive | None = None
    period: Positive | None = None
    repair_time: ByPopulation | None = None
    planned_time: ByPopulation | None = None
    repair_sigma: Annotated[Number, Field(ge=0, le=10)] = 0.0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.period and not self.life:
            raise refuse("period", "periods divide the planning life, but life is not given")
        if self.period and self.life and self.life / self.period > MOST_PERIODS:
            raise refuse("period", f"this cuts the life into more than the limit of {MOST_PERIODS:,} periods")
        if self.repair_time is None and (self.planned_time is not None or self.repair_sigma):
            raise refuse("repair_time", "this key is required beside planned_time or repair_sigma")
        return self


class Alerts(Section):
    rate_limit: ByPopulation | None = None


class FleetSettings(Section):
    data: DataSection | None = None
    assets: AssetsSection | None = None
    failure_log: FailureLogSection | None = None
    meters: MetersSection | None = None
    fit: FitSection = Field(default_factory=FitSection)
    environment: Environment = Field(default_factory=Environment)
    forecast: Forecast | None = None
    replacement: Replacement | None = None
    alerts: Alerts = Field(default_factory=Alerts)

    @model_validator(mode="after")
    def _has_records(self) -> Self:
        if self.data is None:
            if sections := self.model_fields_set - {"data", "fit", "alerts"}:
                raise refuse(min(sections), "this section needs records", ADD_DATA)
            if self.alerts.rate_limit is not None:
                raise refuse("alerts.rate_limit", "this key needs records", ADD_DATA)
        return self

    def read_settings(self, origin: SettingsSource) -> ReadSettings | None:
        """All that the reader is told, if the job has records."""
        data = self.data
        if data is None:
            return None

        if self.fit.compare and normalised(self.fit.compare) not in map(normalised, data.by):
            raise InputError(
                origin.place("fit.compare"),
                f"{quoted(self.fit.compare)} is not among the columns of by",
                f"Make it one: {origin.spell('by', [*data.by, self.fit.compare])}",
            )

        def beside(section: str, settings: HistorySection | None) -> ReadSettings | None:
            return settings.read_settings(section, data, origin.file) if settings else None

        read_settings = ReadSettings.of(data, origin).changed(covariates=self.environment.columns())
        describing = self.fit.further_columns(data.by, data.mode)
        return read_settings.changed(
            by=read_settings.by + describing,
            describing=len(describing),
            lists_units=bool(self.forecast and self.forecast.risks),
            assets=beside("assets", self.assets),
            failure_log=beside("failure_log", self.failure_log),
            meters=beside("meters", self.meters),
        )

    def features(self) -> set[str]:
        """What these settings have, in the words of the schemas' `needs`."""
        has = {
            "data": self.data,
            "recurrent": self.data and self.data.recurrent,
            "covariates": self.environment.covariates,
            "pool": self.data and self.fit.pool,
            "prior": self.data and self.fit.prior,
            "forecast": self.forecast,
            "replacement": self.replacement,
        }
        return {feature for feature, given in has.items() if given}

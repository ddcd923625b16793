"""The sections of a job about its records, and the combinations that have no meaning."""

import datetime as dt
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictBool,
    model_validator,
)

from ...worker.errors import InputError, nearest, quoted
from ...worker.messages.read_settings import DEFAULT_MAX_REJECTED, Covariate, ReadSettings
from ...worker.messages.settings_source import SettingsSource
from ...worker.reading.cells.headers import normalised
from ...worker.time_units import unit_name
from .fit import FitSection
from .toml_files import (
    Chance,
    Level,
    Location,
    Name,
    NotNegative,
    Number,
    OrTable,
    Positive,
    Section,
    Several,
    refuse,
)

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

Unit = Annotated[Name, AfterValidator(unit_name)]
Word = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int | float) else value)]
Day = Annotated[Name, BeforeValidator(lambda day: day.isoformat() if isinstance(day, dt.date) else day)]
ByPopulation = OrTable[NotNegative, dict[str, NotNegative]]


class Roles(Section):
    """The keys of [data] that name a column."""

    time: Name | None = None
    status: Name | None = None
    count: Name | None = None
    entry: Name | None = None
    mode: Name | None = None
    id: Name | None = None
    lower: Name | None = None
    upper: Name | None = None
    installed: Name | None = None
    removed: Name | None = None
    exposure: Name | None = None
    failures: Name | None = None
    demands: Name | None = None
    suspensions: Name | None = None
    date: Name | None = None


class Files(Section):
    """The keys that say where a table is, and how it was saved."""

    path: Name | None = None
    database: Location | None = None
    query: Name | None = None
    max_rejected: Chance = DEFAULT_MAX_REJECTED
    sheet: Word | None = None
    header_row: Annotated[int, Field(strict=True, ge=1, le=10_000)] | None = None
    encoding: Name | None = None
    delimiter: (
        Annotated[
            str,
            BeforeValidator(lambda mark: "\t" if mark in ("tab", "\\t") else mark),
            Field(pattern=r"^[\t !#-~]$"),
        ]
        | None
    ) = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day-first", "month-first"] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.database is None and self.query is not None:
            raise refuse("database", "this is required beside a query")
        if self.database is None and self.path is None:
            raise refuse("path", "this key is required", "Or give database and query.")
        if self.database is not None and self.path is not None:
            raise refuse("database", "the rows come from a path or from a database, and not from both")
        if self.database is not None and self.query is None:
            raise refuse("query", "this is required beside a database", "An example is SELECT * FROM lives.")
        return self


class DataSection(Files, Roles):
    by: Several[Name] = Field(default_factory=list)
    as_of: Day | None = None
    recurrent: StrictBool = False
    readouts: StrictBool | None = None
    nevada: StrictBool = False
    resolution: Positive | None = None
    unit: Unit | None = None
    failed: Several[Word] = Field(default_factory=list)
    suspended: Several[Word] = Field(default_factory=list)
    merge_groups: StrictBool = True
    repeats: Literal["separate", "latest", "readings", "spells", "renewals"] | None = None
    position: Several[Name] = Field(default_factory=list)
    observed_from: Day | None = None

    def read_settings(self, origin: SettingsSource, covariates: list[Covariate]) -> ReadSettings:
        """These settings as the reader takes them."""
        roles = set(Roles.model_fields)
        columns = self.model_dump(include=roles, exclude_none=True)
        keys = self.model_dump(exclude=roles)
        if self.database:
            keys["path"] = (
                f"{self.database}, the query of [{origin.section}]" if origin.section else str(self.database)
            )
        return ReadSettings(origin, columns=columns, covariates=covariates, **keys)


class HistorySection(Files):
    """A further table of a history, whose rows belong to the ids of [data]."""

    id: Name | None = None

    def read_settings(self, section: str, data: DataSection, file: str) -> ReadSettings:
        """Of the settings of [data], only those that are not about its own file hold here too."""
        given = self.model_dump(exclude_unset=True, exclude_none=True)
        reading = {"reading": given.pop("reading")} if "reading" in given else {}
        unit = data.unit if section == "meters" else None
        shared = {"max_rejected": data.max_rejected, "merge_groups": data.merge_groups, "unit": unit}
        settings = DataSection.model_validate(shared | given).read_settings(SettingsSource(file, section), [])
        return replace(settings, columns=settings.columns | reading)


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

        read_settings = data.read_settings(origin, self.environment.columns())
        describing = self.fit.further_columns(data.by, data.mode)
        return replace(
            read_settings,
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

"""All that the reader is told about a job's records."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, cast

from ..storage.addresses import Address
from .settings_source import SettingsSource

DEFAULT_MAX_REJECTED = 0.01
HistoryKind = Literal[
    "plain",
    "latest",
    "readings",
    "spells",
    "renewals",
    "dated repairs",
    "repair gaps",
    "assets",
    "failure_log",
    "meters",
]


@dataclass(frozen=True)
class Covariate:
    name: str
    transform: str | None
    has_baseline: bool  # which makes it a category, whatever its cells hold


@dataclass(frozen=True)
class ReadSettings:
    """The keys of a job's [data] section. Those that name a column for a role are gathered in `columns`.

    Each further section of a history is a request of its own, whose origin names that section.
    """

    origin: SettingsSource
    path: str  # or what is shown of the `database`
    by: list[str]
    columns: dict[str, str]
    covariates: list[Covariate]
    as_of: str | None
    recurrent: bool
    readouts: bool | None  # None where the user has not said
    nevada: bool
    resolution: float | None
    unit: str | None
    failed: list[str]
    suspended: list[str]
    max_rejected: float
    sheet: str | None
    header_row: int | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    date_order: str | None
    merge_groups: bool
    describing: int = 0  # how many columns at the end of `by` only say what pool a population is in
    lists_units: bool = False  # whether the running ones are wanted by name
    repeats: str | None = None
    position: list[str] = field(default_factory=list)
    observed_from: str | None = None
    database: Address | None = None
    query: str | None = None
    assets: "ReadSettings | None" = None
    failure_log: "ReadSettings | None" = None
    meters: "ReadSettings | None" = None

    @property
    def section(self) -> str:
        return self.origin.section or "data"

    @property
    def history_kind(self) -> HistoryKind:
        """What the rows are, as far as the settings tell. Each shape of data names the forms that it reads.

        Rows of the form "plain" are records as they stand. All others belong to a history.
        """
        if self.origin.section:
            return cast("HistoryKind", self.origin.section)
        if self.recurrent and (self.has_date or self.repeats == "renewals"):
            return "dated repairs"
        if self.recurrent and self.repeats == "spells":
            return "repair gaps"
        return "plain" if self.repeats in (None, "separate") else cast("HistoryKind", self.repeats)

    @property
    def has_date(self) -> bool:
        return self.columns.get("date", "none").casefold() != "none"

    def _throughout(self, changed: Callable[["ReadSettings"], "ReadSettings"]) -> "ReadSettings":
        """With the same change to this and to each further section."""
        sections = self.assets, self.failure_log, self.meters
        assets, log, meters = (changed(each) if each else None for each in sections)
        return replace(changed(self), assets=assets, failure_log=log, meters=meters)

    def for_workers(self) -> "ReadSettings":
        """Without what only the scheduler may know."""
        return self._throughout(lambda each: replace(each, database=None, query=None))

    def dated(self, today: str) -> "ReadSettings":
        """With a date for the word today, so that all rows get the same one, wherever and whenever they are read."""
        return self._throughout(
            lambda each: replace(each, as_of=today) if (each.as_of or "").casefold() == "today" else each
        )

    def place(self, key: str) -> str:
        return self.origin.place(f"{self.section}.{key}")

    def spell(self, key: str, value: str | float | bool) -> str:
        return self.origin.spell(key, value)

    def spell_all(self, **values: str | bool) -> str:
        return self.origin.spell_all(**values)

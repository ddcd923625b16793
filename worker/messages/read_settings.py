"""The settings of the reader: everything that it is told about a job's records."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Self, cast

from pydantic import Field

from .data_keys import DataSection
from .keys import declared
from .settings_source import SettingsSource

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


class ReadSettings(DataSection):
    """The keys of [data], with what the rest of the job adds to them.

    Each further section of a history has settings of its own, whose `origin` names that section.
    """

    origin: SettingsSource
    path: str  # or what is shown of the `database`
    columns: dict[str, str]  # by role: the name that the user has given for its column
    covariates: list[Covariate] = Field(default_factory=list)
    describing: int = 0  # how many columns at the end of `by` only say what pool a population is in
    lists_units: bool = False  # whether the units in service are wanted by name
    keeps_dates: bool = False  # whether dated records are wanted as `DatedLives` too
    assets: "ReadSettings | None" = None
    failure_log: "ReadSettings | None" = None
    meters: "ReadSettings | None" = None

    @classmethod
    def of(cls, data: DataSection, origin: SettingsSource) -> Self:
        keys = dict(data)
        columns = {
            name: keys[name] for name, key in cls.model_fields.items() if declared(key, "role") and keys[name]
        }
        if data.database:
            keys["path"] = (
                f"{data.database}, the query of [{origin.section}]" if origin.section else str(data.database)
            )
        return cls.model_construct(origin=origin, columns=columns, **keys)

    def changed(self, **values: object) -> Self:
        return self.model_copy(update=values)

    @property
    def section(self) -> str:
        return self.origin.section or "data"

    @property
    def history_kind(self) -> HistoryKind:
        """What kind of rows this section has, as far as the settings tell. Each layout names the kinds that it reads.

        Rows of the kind "plain" are records as they stand. All other kinds belong to a history.
        """
        if self.origin.section:
            return cast("HistoryKind", self.origin.section)
        if self.recurrent and (self.has_column("date") or self.repeats == "renewals"):
            return "dated repairs"
        if self.recurrent and self.repeats == "spells":
            return "repair gaps"
        return "plain" if self.repeats in (None, "separate") else cast("HistoryKind", self.repeats)

    @property
    def unfailed(self) -> list[str]:
        """All the statuses that the user has named as suspensions."""
        return [*self.suspended, *(self.running or ())]

    def has_column(self, role: str) -> bool:
        """Whether the user has named a column for the role."""
        return self.columns.get(role, "none").casefold() != "none"

    def _throughout(self, changed: Callable[["ReadSettings"], "ReadSettings"]) -> "ReadSettings":
        """Apply the same change to these settings and to those of each further section."""
        sections = self.assets, self.failure_log, self.meters
        assets, log, meters = (changed(each) if each else None for each in sections)
        return changed(self).changed(assets=assets, failure_log=log, meters=meters)

    def for_workers(self) -> "ReadSettings":
        """These settings without the database's address and the query, which only the scheduler may know."""
        return self._throughout(lambda each: each.changed(database=None, query=None))

    def dated(self, today: str) -> "ReadSettings":
        """These settings with the word "today" replaced by a date, so that every worker uses the same one."""
        return self._throughout(
            lambda each: each.changed(as_of=today) if (each.as_of or "").casefold() == "today" else each
        )

    def place(self, key: str) -> str:
        return self.origin.place(f"{self.section}.{key}")

    def spell(self, key: str, value: str | float | bool) -> str:
        return self.origin.spell(key, value)

    def spell_all(self, **values: str | bool) -> str:
        return self.origin.spell_all(**values)

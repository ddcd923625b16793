"""The settings of the reader: everything that it is told about a job's records."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Self, cast

from pydantic import Field

from .data_keys import DataSection
from .keys import declared
from .questions import Choice, Keys
from .settings_source import SettingsSource, Value

HistoryKind = Literal[
    "plain",
    "latest",
    "readings",
    "spells",
    "renewals",
    "dated repairs",
    "repair gaps",
    "stoppages",
    "assets",
    "failure_log",
    "meters",
    "usage",
    "stock",
    "registers",
]
PLANNED_USAGE = "periods.usage"  # the section that is laid out as [usage]
COLUMN_KEYS = [name for name, key in DataSection.model_fields.items() if declared(key, "role")]


@dataclass(frozen=True)
class Covariate:
    name: str
    transform: str | None
    has_baseline: bool  # which makes it a category, whatever its cells hold
    may_be_missing: bool = False  # Otherwise a number that is missing makes a bad row.


class ReadSettings(DataSection):
    """The keys of [data], with what the rest of the job adds to them.

    Each further section of a history has settings of its own, whose `origin` names that section.
    """

    origin: SettingsSource
    path: str  # or what is shown of the `database`
    columns: dict[str, str]  # by role: the name that the user has given for its column; of several, the last
    joined: dict[str, list[str]] = Field(default_factory=dict)  # by role, where it is given several columns
    covariates: list[Covariate] = Field(default_factory=list)
    describing: int = 0  # how many columns at the end of `by` only say what pool a population is in
    lists_units: bool = False  # whether the units in service are wanted by name
    counts_running: bool = False  # whether any result depends on which unfailed units are still in service
    counts_planned: bool = False  # whether a history's removals without a failure are wanted too
    keeps_dates: bool = False  # whether dated records are wanted as `DatedLives` too
    keeps_unit_ids: bool = False  # whether each record is wanted with the number of its unit
    kind: str | None = None  # of [assets]
    from_zero: bool | None = None  # of [meters]
    every: str | None = None  # of [usage]
    rate_unit: str | None = None  # of [[registers]]
    test_unit: str | None = None  # likewise
    assets: "ReadSettings | None" = None
    failure_log: "ReadSettings | None" = None
    meters: "ReadSettings | None" = None  # [meters], or [usage] in its place
    plan: "ReadSettings | None" = None  # the service that is planned

    @classmethod
    def of(cls, data: DataSection, origin: SettingsSource) -> Self:
        keys = dict(data)
        if data.database:
            keys["path"] = (
                f"{data.database}, the query of [{origin.section}]" if origin.section else str(data.database)
            )
        unnamed = cls.model_construct(origin=origin, columns={}, **keys)
        return unnamed.answered({name: keys[name] for name in COLUMN_KEYS if keys[name]})

    def changed(self, **values: object) -> Self:
        return self.model_copy(update=values)

    @property
    def section(self) -> str:
        return self.origin.section.strip("[]") or "data"

    @property
    def history_kind(self) -> HistoryKind:
        """What kind of rows this section has, as far as the settings tell. Each layout names the kinds that it reads.

        Rows of the kind "plain" are records as they stand. All other kinds belong to a history.
        """
        if self.origin.section == PLANNED_USAGE:
            return "usage"
        if self.origin.section:
            return cast("HistoryKind", self.section)
        if self.repeats == "stoppages":
            return "stoppages"
        if self.recurrent and (self.has_column("date") or self.repeats == "renewals"):
            return "dated repairs"
        if self.recurrent and self.repeats == "spells":
            return "repair gaps"
        return "plain" if self.repeats in (None, "separate") else cast("HistoryKind", self.repeats)

    @property
    def has_events(self) -> bool:
        """Whether the rows are events or spells, and not whole lives or snapshots of them."""
        return self.history_kind not in ("plain", "latest", "readings")

    @property
    def is_metered(self) -> bool:
        """Whether meters or usage give the ages, and not the calendar."""
        return self.meters is not None or self.has_column("reading")

    @property
    def lives_have_dates(self) -> bool:
        """Whether a history's lives keep their dates. Units that are listed need them for a check of their ranking."""
        return self.keeps_dates or self.lists_units

    @property
    def carriers_section(self) -> str | None:
        """The section whose ids are carriers, and not the ids of [data]."""
        return self.meters.section if self.meters and self.has_column("carrier") else None

    @property
    def lists_assets(self) -> bool:
        """Whether this section's ids are the fleet: it is the register, or a log of repairs that has none."""
        return self.section == "assets" or (
            self.history_kind in ("dated repairs", "stoppages") and not self.assets
        )

    @property
    def unfailed(self) -> list[str]:
        """All the statuses that the user has named as suspensions."""
        return [*self.suspended, *(self.running or ()), *itertools.chain(*self.outcomes.values())]

    @property
    def outcomes(self) -> dict[str, list[str]]:
        """Those of `renews` and `unconfirmed` that name a status."""
        given = {"renews": self.renews, "unconfirmed": self.unconfirmed}
        return {key: words for key, words in given.items() if words and words != ["none"]}

    @property
    def filters(self) -> dict[str, dict[str, list[str]]]:
        """Those of `where` and `unless` that name a column."""
        return {key: table for key, table in (("where", self.where), ("unless", self.unless)) if table}

    def has_column(self, role: str) -> bool:
        """Whether the user has named a column for the role."""
        return self.columns.get(role, "none").casefold() != "none"

    def _throughout(self, changed: Callable[["ReadSettings"], "ReadSettings"]) -> "ReadSettings":
        """Apply the same change to these settings and to those of each further section."""
        sections = self.assets, self.failure_log, self.meters, self.plan
        assets, log, meters, plan = (changed(each) if each else None for each in sections)
        return changed(self).changed(assets=assets, failure_log=log, meters=meters, plan=plan)

    def for_workers(self) -> "ReadSettings":
        """These settings without the database's address and the query, which only the scheduler may know."""
        return self._throughout(lambda each: each.changed(database=None, query=None))

    def dated(self, today: str) -> "ReadSettings":
        """These settings with the word "today" replaced by a date, so that every worker uses the same one."""
        return self._throughout(
            lambda each: each.changed(as_of=today) if (each.as_of or "").casefold() == "today" else each
        )

    def choice(self, meaning: str, **keys: Value) -> Choice:
        """An answer to a question about this section. `meaning` completes the words "If …"."""
        return Choice(meaning, keys, self.origin)

    def as_read(self, meaning: str, **keys: Value) -> Choice:
        """The answer that confirms how this section has been read."""
        return Choice(meaning, keys, self.origin, is_as_read=True)

    def answered(self, keys: Keys) -> Self:
        """These settings as they would be if the user had given the `keys` too."""
        roles = {
            key: name if isinstance(name, list) else [str(name)]
            for key, name in keys.items()
            if key in COLUMN_KEYS
        }
        columns = self.columns | {role: names[-1] for role, names in roles.items()}
        joined = {role: names for role, names in (self.joined | roles).items() if len(names) > 1}
        settings = self.changed(**keys, columns=columns, joined=joined)
        return settings.changed(recurrent=True) if settings.repeats == "stoppages" else settings

    def place(self, key: str) -> str:
        return self.origin.place(f"{self.section}.{key}")

    def spell(self, key: str, value: str | float | bool) -> str:
        return self.origin.spell(key, value)

    def spell_all(self, **values: str | bool) -> str:
        return self.origin.spell_all(**values)

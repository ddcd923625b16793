"""Gathers what the guard compares, and turns its findings into reasons to hold the run or into warnings."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

import pandas as pd

from ...presentation.wording import figure
from ...store import parquet
from ...store.frames import Frames
from ..base import Context, Stage
from ..fleet.stage import FleetStage
from .findings import Night, differences
from .settings import Guard, GuardSettings


class GuardStage(Stage):
    def __init__(self, base: FleetStage) -> None:
        self._base, self._context, self._fleet = base, base.context, base.fleet
        self._guard = self._context.job.part(GuardSettings).guard
        self._published = self._context.store.latest_paths() if self._context.store else {}
        self._found: list[str] | None = None

    @cached_property
    def _last_facts(self) -> Mapping[str, Any]:
        return dict(parquet.read(self._published["runs"]).iloc[0]) if self._published else {}

    @cached_property
    def _last_inputs(self) -> pd.DataFrame:
        """The last published run's files of records, if its release listed them."""
        if "inputs" not in self._published:
            return pd.DataFrame(columns=["section", "sha256", "rows"])
        return parquet.read(self._published["inputs"]).dropna(subset="rows")

    @cached_property
    def _is_unchanged(self) -> bool:
        return list(self._last_inputs.sha256) == [each.sha256 for each in self._fleet.inputs]

    @cached_property
    def _unchanged_since(self) -> datetime:
        """The newest file's time. An export that is written again with the same bytes keeps its earlier time."""
        times = [each.modified for each in self._fleet.inputs]
        known = [self._context.started]
        if None not in times:
            known.append(datetime.fromtimestamp(max(filter(None, times), default=0), UTC))
        if self._is_unchanged:
            known.append(self._last_facts["unchanged_since"].to_pydatetime())
        return min(known)

    def facts(self) -> dict[str, object]:
        facts = {
            "unchanged_since": self._unchanged_since,
            "column_roles": json.dumps(self._fleet.column_roles()),
        }
        return facts | (
            {} if self._fleet.repeated_ids is None else {"repeated_ids": self._fleet.repeated_ids}
        )

    def _night(self, facts: Mapping[str, Any], rows: Mapping[str, int], table: pd.DataFrame) -> Night:
        groups = table
        if self._fleet.has_modes:
            # Each mode lists its group's units again. The `by` columns come before the mode's.
            by = list(table.columns[2 : list(table.columns).index("units") - 1])
            groups = table.drop_duplicates(by) if by else table.head(1)
        return Night(facts, rows, table, float(groups.units.sum()))

    def _differences(self, tables: Frames) -> Iterator[str]:
        if "rates" not in self._published:  # There is no earlier run with records.
            return iter(())
        rows = Counter[str]()
        for each in self._fleet.inputs:
            rows[each.section] += each.rows or 0
        facts = self._base.facts() | self.facts() | {"started_at": self._context.started}
        last_rows = {
            str(key): int(count) for key, count in self._last_inputs.groupby("section").rows.sum().items()
        }
        if "rates" in tables:
            tonight = self._night(facts, rows, tables["rates"])
        else:  # Nothing has been computed, so only the populations' names are known.
            tonight = Night(facts, rows, pd.DataFrame({"population": self._fleet.names}), units=0)
        return differences(
            self._night(self._last_facts, last_rows, parquet.read(self._published["rates"])),
            tonight,
            self._guard or Guard(),
            fails_again=self._fleet.kind != "lives"
            or self._fleet.settings.history_kind in ("spells", "renewals"),
        )

    def _staleness(self) -> Iterator[str]:
        limit = self._guard.max_age_hours if self._guard else None
        hours = (self._context.started - self._unchanged_since).total_seconds() / 3600
        if limit and hours > limit:
            yield (
                f"The records last changed on {self._unchanged_since:%Y-%m-%d at %H:%M} UTC, "
                f"which is {figure(hours)} hours ago, and max_age_hours is {limit:g}"
            )

    def _findings(self, tables: Frames) -> list[str]:
        if self._found is None:
            is_job_file = bool(self._context.job.origin.file)  # `fleetrel fit` is for trying things out.
            self._found = [*self._differences(tables), *self._staleness()] if is_job_file else []
        return self._found

    def tables(self, earlier: Frames) -> Frames:
        return {}

    def description(self) -> Iterator[str]:
        if self._guard:
            yield "A night whose input is suspect would be held."

    def reasons_to_hold(self, tables: Frames) -> list[str]:
        if self._guard is None or self._context.accept:
            return []
        return [
            f"{finding}; if that is right, run the job again with --accept."
            for finding in self._findings(tables)
        ]

    def result_warnings(self, tables: Frames) -> Iterator[str]:
        ending = (
            "this was accepted" if self._context.accept else "with [guard] in the job, such a night is held"
        )
        yield from (f"{finding}; {ending}." for finding in self._findings(tables))
        if self._is_unchanged and self._context.job.origin.file:
            yield (
                "The records are the same as in the last published run: "
                f"they have not changed since {self._unchanged_since:%Y-%m-%d %H:%M} UTC."
            )


def plan(context: Context) -> GuardStage | None:
    base = context.earlier(FleetStage)
    return GuardStage(base) if base else None

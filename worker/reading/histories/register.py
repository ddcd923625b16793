"""The register of assets: each id's dates of service and other columns. Without one, every id counts as listed."""

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Ints, runs, take_rows
from ...errors import InputError, quoted
from ...messages.read_settings import ReadSettings
from ...row_counts import AFTER, BEFORE, FILTERED
from ..cells.window import Window
from ..grouping.grouped_records import covariate_column
from .row_audit import RowAudit
from .sections import EVENT_KINDS, Sections


class Register:
    """With `assumes_starts`, repairable units have no dates of commissioning, and `observed_from` stands in."""

    def __init__(self, sections: Sections, audit: RowAudit) -> None:
        self._audit, ids, settings = audit, len(audit.names), sections.settings
        scan, self._window = sections.scans.get("assets"), Window.of(settings)
        self.is_given = scan is not None
        self._is_dated = scan is not None and "installed" in scan.column_map.roles
        self.assumes_starts = (
            not self._is_dated and settings.recurrent and settings.history_kind in EVENT_KINDS
        )
        self.has_starts = self._is_dated or self.assumes_starts
        self.listed: Bools = np.full(ids, scan is None)
        self.left_out: Bools = np.zeros(ids, dtype=bool)  # by the register's filter
        self.installed: Floats = np.full(ids, np.nan)
        self.removed: Floats = np.full(ids, np.nan)
        self.source_row: Ints = np.zeros(ids, dtype=np.int64)
        self.kind: Ints = np.zeros(ids, dtype=np.int64)
        self.codes: dict[str, Ints] = {name: np.zeros(ids, dtype=np.int64) for name in sections.supplied}
        self.covariates: dict[str, Floats] = {}
        if scan:
            self._read(sections, scan.settings)
        if self.assumes_starts:
            self.installed[:] = self._window.start

    def _read(self, sections: Sections, settings: ReadSettings) -> None:
        self._label, ids = sections.places["assets"], len(self.listed)
        rows = sections.event_stores["assets"].rows(0, ids)
        if "filtered" in rows:
            self.left_out[rows["id"][rows["filtered"]]] = True
            rows = take_rows(rows, ~rows["filtered"])
        rows = self._once_each(rows)
        listed_ids, codes = rows["id"], sections.codes_of("assets")
        self.listed[listed_ids], self.left_out[listed_ids] = True, False
        self.installed[listed_ids], self.removed[listed_ids] = rows["installed"], rows["removed"]
        self.source_row[listed_ids] = rows["source_row"]
        for name in sections.supplied:
            self.codes[name][listed_ids] = codes[name][rows["group"]]
        if sections.kind:
            self.kind[listed_ids] = codes[sections.kind][rows["group"]]
        for number, covariate in enumerate(settings.covariates):
            self.covariates[covariate.name] = np.full(ids, np.nan)
            self.covariates[covariate.name][listed_ids] = rows[covariate_column(number)]

    def _once_each(self, rows: Columns) -> Columns:
        """Keep one row for each asset. An exact copy is rejected as a bad row, and two that differ are an error."""
        assets, audit = runs(rows["id"]), self._audit
        first = assets.spread(assets.starts)
        for name, column in rows.items():
            differs = ~np.isclose(column, column[first], rtol=0, atol=0, equal_nan=True)
            if name != "source_row" and differs.any():
                row = int(differs.argmax())
                raise InputError(
                    audit.where(rows["source_row"][row]),
                    f"the asset {quoted(audit.names[rows['id'][row]])} is listed twice, "
                    f"and differently ({audit.where(rows['source_row'][first[row]])})",
                    "Keep one row for each asset. Two assets need two ids.",
                )
        again = first != np.arange(len(first))
        return audit.reject(rows, again, "this asset is listed twice", beside=rows["source_row"][first])

    def of_listed(self, rows: Columns) -> Columns:
        """Keep the rows whose assets are in the register, and reject the others unless its filter has dropped them."""
        if not self.is_given:
            return rows
        if self.left_out.any():
            rows = self._audit.set_aside(rows, self.left_out[rows["id"]], FILTERED)
        return self._audit.reject(
            rows,
            ~self.listed[rows["id"]],
            "this asset is missing from the register, or its row there is bad",
            f"Give each a good row in {self._label}.",
        )

    def in_window(self, rows: Columns, among: Bools) -> Columns:
        """Of the rows `among`, set aside those whose assets were in service only outside the observation."""
        after = among & self._window.is_later(self.installed[rows["id"]])
        before = among & self._window.is_earlier(self.removed[rows["id"]])
        self._audit.count(rows["source_row"][after], AFTER)
        self._audit.count(rows["source_row"][before], BEFORE)
        return take_rows(rows, ~(before | after))

    def is_before_commissioning(self, rows: Columns, column: str) -> Bools:
        """Whole days are compared, since one table may lack times."""
        if not self._is_dated:
            return np.zeros(len(rows["id"]), dtype=bool)
        return np.asarray(rows[column] < np.floor(self.installed)[rows["id"]])

    def since_commissioning(self, rows: Columns, column: str) -> Columns:
        """Keep the rows from their asset's commissioning on."""
        early = self.is_before_commissioning(rows, column)
        if not early.any():
            return rows
        return self._audit.reject(
            rows, early, "this is before the asset was commissioned", beside=self.source_row[rows["id"]]
        )

    def in_service(self, rows: Columns, start: str, end: str) -> Columns:
        """The rows whose dates in these two columns lie between commissioning and retirement."""
        if not self.is_given:
            return rows
        rows = self.since_commissioning(rows, start)
        late = np.fmax(rows[start], rows[end]) >= (np.floor(self.removed) + 1)[rows["id"]]
        if not late.any():
            return rows
        return self._audit.reject(
            rows, late, "this is after the asset was retired", beside=self.source_row[rows["id"]]
        )

"""What the register says of each id. Without one, every id is listed and nothing else is known."""

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Ints, runs
from ...errors import InputError, quoted
from ..grouping.grouped_records import covariate_column
from .row_audit import Ledger
from .sections import Sections


class Register:
    def __init__(self, sections: Sections, ledger: Ledger) -> None:
        self._ledger, ids = ledger, len(ledger.names)
        intake = sections.intakes.get("assets")
        self.is_given = intake is not None
        self.has_starts = intake is not None and "installed" in intake.layout.roles
        self.listed: Bools = np.full(ids, intake is None)
        self.installed: Floats = np.full(ids, np.nan)
        self.removed: Floats = np.full(ids, np.nan)
        self.place: Ints = np.zeros(ids, dtype=np.int64)
        self.codes: dict[str, Ints] = {name: np.zeros(ids, dtype=np.int64) for name in sections.supplied}
        self.covariates: dict[str, Floats] = {}
        if intake is None:
            return
        self._label = sections.places["assets"]
        rows = self._once_each(sections.logs["assets"].rows(0, ids))
        own = rows["id"]
        self.listed[own] = True
        self.installed[own], self.removed[own] = rows["installed"], rows["removed"]
        self.place[own] = rows["place"]
        for name, codes in zip(sections.supplied, intake.gathered.groups.parts()):
            self.codes[name][own] = codes[rows["group"]]
        for number, covariate in enumerate(intake.request.covariates):
            self.covariates[covariate.name] = np.full(ids, np.nan)
            self.covariates[covariate.name][own] = rows[covariate_column(number)]

    def _once_each(self, rows: Columns) -> Columns:
        """A mere copy of a row is a bad row. Two that differ leave no way to go on."""
        assets, ledger = runs(rows["id"]), self._ledger
        first = assets.spread(assets.starts)
        for name, column in rows.items():
            differs = ~np.isclose(column, column[first], rtol=0, atol=0, equal_nan=True)
            if name != "place" and differs.any():
                row = int(differs.argmax())
                raise InputError(
                    ledger.where(rows["place"][row]),
                    f"the asset {quoted(ledger.names[rows['id'][row]])} is listed twice, "
                    f"and differently ({ledger.where(rows['place'][first[row]])})",
                    "Keep one row for each asset. Two assets need two ids.",
                )
        again = first != np.arange(len(first))
        return ledger.reject(rows, again, "this asset is listed twice", beside=rows["place"][first])

    def of_listed(self, rows: Columns) -> Columns:
        """The rows whose assets it has. The others are rejected."""
        if not self.is_given:
            return rows
        return self._ledger.reject(
            rows,
            ~self.listed[rows["id"]],
            "this asset is missing from the register, or its row there is bad",
            f"Give each a good row in {self._label}.",
        )

    def since_commissioning(self, rows: Columns, column: str) -> Columns:
        """Days are compared whole, since one table may have times of day that the other lacks."""
        early = rows[column] < np.floor(self.installed)[rows["id"]] if self.has_starts else None
        if early is None or not early.any():
            return rows
        return self._ledger.reject(
            rows, early, "this is before the asset was commissioned", beside=self.place[rows["id"]]
        )

    def in_service(self, rows: Columns, start: str, end: str) -> Columns:
        """The rows whose dates in these two columns lie between commissioning and retirement."""
        if not self.is_given:
            return rows
        rows = self.since_commissioning(rows, start)
        late = np.fmax(rows[start], rows[end]) >= (np.floor(self.removed) + 1)[rows["id"]]
        if not late.any():
            return rows
        return self._ledger.reject(
            rows, late, "this is after the asset was retired", beside=self.place[rows["id"]]
        )

"""The interface of a builder, which turns the rows of a history into lives."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ....shared.arrays import Bools, Columns, Ints
from ...messages.read_settings import ReadSettings
from ...row_counts import AFTER
from ..cells.window import Window
from ..grouping.grouped_records import covariate_column
from .age_scales import AgeScale
from .event_totals import EventTotals
from .positions import Positions
from .register import Register
from .row_audit import RowAudit
from .sections import Sections


@dataclass
class IdBatch:
    """All the good rows of some ids, by id and then as they were read, with `id`, `position` and `source_row`.

    `units` are the positions of the assets that have lives with or without rows, as `Positions.unit` numbers them.
    Only dated rows need the `age_scale`.
    """

    rows: Columns
    units: Ints
    age_scale: AgeScale


def as_notes(**values: ArrayLike) -> Columns:
    """Numbers and arrays in the form of `Builder.notes`."""
    return {name: np.atleast_1d(value) for name, value in values.items()}


class Builder:
    # Whether undated rows stand in the order of time, once a batch has shown that.
    in_time: bool | None = None
    changes_lives_at_the_end = False

    def __init__(self, sections: Sections, audit: RowAudit, register: Register, positions: Positions) -> None:
        self.sections, self.audit, self.register, self.positions = sections, audit, register, positions
        self.settings: ReadSettings = sections.settings
        self.window, self.totals = Window.of(self.settings), EventTotals(by_day=self.settings.keeps_dates)
        # For each id: whether the register has it out of service by the as_of date.
        self.retired: Bools = ~np.isnan(register.removed) & ~self.window.is_later(register.removed)
        of_data = sections.scans["data"].settings.covariates
        self.covariates = [covariate_column(number) for number in range(len(of_data))]

    def lives(self, batch: IdBatch) -> Columns:
        """The lives, by id and in their order: `id`, `position`, `source_row`, `entry`, `age`, `failed` and `running`.

        Where they are known, also `started`, `ended`, `upper`, `mode` and the covariates of [data].
        """
        raise NotImplementedError

    def state(self) -> Columns:
        """What `finish` needs to know of the batches so far, since other processes may build some of them."""
        return {}

    def merge(self, later: Columns) -> None:
        pass

    def notes(self, lives: Columns) -> Columns:
        """What `finish` needs to know of one batch's lives, in arrays that are much shorter than those."""
        return {}

    def finish(self, notes: Columns, lives: Columns) -> list[str]:
        """Check the whole history, and give any warnings. Each array of the batches' `notes` is joined end to end.

        The `lives` are all there only if the builder `changes_lives_at_the_end`.
        """
        return []

    def outages(self) -> Columns:
        """If dates are kept: each `unit`'s `total` of days down, on each `date` when an outage began or ended."""
        return {}

    def unit(self, rows: Columns) -> Ints:
        """A number for each row's id and position."""
        return self.positions.unit(rows["id"], rows["position"])

    def carried(self, rows: Columns, opening: Ints, closing: Ints) -> Columns:
        """The columns that a life copies: covariates from its `opening` row, and the others from its `closing` row."""
        columns = {
            name: rows[name][closing] for name in ("id", "position", "source_row", "mode") if name in rows
        }
        return columns | {name: rows[name][opening] for name in self.covariates}

    def until_as_of(self, rows: Columns, column: str) -> Columns:
        later = self.window.is_later(rows[column])
        self.audit.warn(rows["id"][later], "Rows after the as_of date are left out")
        return self.audit.set_aside(rows, later, AFTER)

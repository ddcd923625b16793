"""What a builder of lives is given, and what it must give."""

from dataclasses import dataclass

import numpy as np

from ....shared.arrays import Bools, Columns, Ints
from ...messages.read_settings import Request
from ...row_counts import AFTER
from ..cells.window import Window
from ..grouping.grouped_records import covariate_column
from .age_scales import Clock
from .positions import Slots
from .register import Register
from .row_audit import Ledger
from .sections import Sections


@dataclass
class Batch:
    """All the good rows of some ids, by id and then as they were read, each with its `id`, `slot` and `place`.

    `assets` are those of the ids that are in the register and can have lives. Only dated rows need the `clock`.
    """

    rows: Columns
    assets: Ints
    clock: Clock


class Builder:
    # Whether undated rows stand in the order of time, once a batch has shown that.
    in_time: bool | None = None

    def __init__(self, sections: Sections, ledger: Ledger, register: Register, slots: Slots) -> None:
        self.sections, self.ledger, self.register, self.slots = sections, ledger, register, slots
        self.request: Request = sections.request
        self.window = Window.of(self.request)
        # For each id: whether the register has it out of service by the as_of date.
        self.retired: Bools = ~np.isnan(register.removed) & ~self.window.is_later(register.removed)
        own = sections.intakes["data"].request.covariates
        self.covariates = [covariate_column(number) for number in range(len(own))]

    def lives(self, batch: Batch) -> Columns:
        """The lives, by id and in their order: `id`, `slot`, `place`, `entry`, `age`, `failed` and `running`.

        Where they are known, also `started`, `ended`, `upper`, `mode` and the covariates of [data].
        """
        raise NotImplementedError

    def seen(self) -> Columns:
        """What it has noted on its way for `finish`. Batches may be built by other processes."""
        return {}

    def absorb(self, later: Columns) -> None:
        pass

    def finish(self, lives: Columns) -> list[str]:
        """Settle what depends on the lives of all batches, and give any warnings."""
        return []

    def unit(self, rows: Columns) -> Ints:
        """A number for each row's id and slot."""
        return self.slots.unit(rows["id"], rows["slot"])

    def carried(self, rows: Columns, opening: Ints, closing: Ints) -> Columns:
        """What lives take from their rows as it stands: conditions from the first, and all else from the last."""
        columns = {name: rows[name][closing] for name in ("id", "slot", "place", "mode") if name in rows}
        return columns | {name: rows[name][opening] for name in self.covariates}

    def until_as_of(self, rows: Columns, column: str) -> Columns:
        later = self.window.is_later(rows[column])
        self.ledger.warn(rows["id"][later], "Rows after the as_of date are left out")
        return self.ledger.set_aside(rows, later, AFTER)

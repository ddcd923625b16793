"""A history, read and built: its lives, the records that they make, and the account of its rows."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ....shared.arrays import Columns, Ints, Segments, runs, taken
from ...errors import InputError
from ...messages.read_settings import Covariate
from ...row_counts import account_words
from ..cells.dictionaries import Labels
from ..grouping.grouped_records import CovariateColumn, Gathered, GroupColumn, Legend, covariate_column
from ..grouping.in_service import Running, named
from ..grouping.shuffle import SharedSpill
from ..grouping.spill import Spill, stable_order
from ..scanning.description import place_of, rejected_rows
from .building import Building
from .ids import join_ids
from .parallel_build import shared_lives
from .row_audit import Ledger
from .sections import SectionReader


class History:
    """`lives` are in the order of their ids' codes, each with its `group`. `ids` has the name for each code."""

    def __init__(self, sections: SectionReader, scratch: Path | None) -> None:
        self._sections, self.request = sections, sections.request
        self.intakes = sorted(sections.intakes.values(), key=lambda intake: intake.request.section != "data")
        self._check_rows_read()
        self.ids, self.warnings = join_ids(sections)
        self.legend = self._legend()
        ledger = Ledger(sections.intakes, self.ids)
        self._building = Building(sections, ledger, self.legend.unit)
        self.lives = self._building.lives(self._batches(ledger))
        self.warnings = sections.review() + self.warnings + self._building.warnings + ledger.warnings()
        self.account, self.files = ledger.account(), [reader.label for reader in ledger.readers]
        if not len(self.lives.get("id", ())):
            remedy = f"{account_words('data', self.account['data'])}."
            raise InputError(sections.places["data"], "no life lies under observation", remedy)
        self.positions = self._building.slots.texts(sections.position)
        self.gathered = self._gathered(scratch)

    def _batches(self, ledger: Ledger) -> Iterator[Columns]:
        """The lives of each. Rows that were read by workers are made into lives by them too."""
        building = self._building
        for log in self._sections.logs.values():
            if isinstance(log.spill, SharedSpill):
                return shared_lives(building, self._sections, ledger, log.spill.crew)
        return map(building.lives_of, building.batches())

    def _check_rows_read(self) -> None:
        """Refuse what leaves nothing to build from."""
        sections, data = self._sections, self.intakes[0]
        if any(
            not each.gathered.groups.count for each in self.intakes if each.request.section != "failure_log"
        ):
            sections.review()
        if self.request.form == "repair gaps" and data.rows_rejected:
            rows = rejected_rows(data)
            cause = f"{rows['reason'][0]}, and all later ages of its unit depend on this row"
            raise InputError(place_of(rows, 0), cause, "Correct it.")

    def _legend(self) -> Legend:
        request, legends = self.request, {each.request.section: each.legend() for each in self.intakes}
        covariates: dict[Covariate, CovariateColumn] = {}
        headers: dict[Labels, str] = {}
        for intake in self.intakes[::-1]:  # so that the spelling of [data] has the last word
            legend = legends[intake.request.section]
            covariates |= dict(zip(intake.request.covariates, legend.covariates))
            headers |= {column.labels: column.name for column in legend.by}
        labels = [self._sections.labels[name] for name in request.by]
        return Legend(
            [GroupColumn(headers[each], each) for each in labels],
            legends["data"].modes,
            [covariates[covariate] for covariate in request.covariates],
            legends.get("meters", legends["data"]).unit,
        )

    def _gathered(self, scratch: Path | None) -> Gathered:
        lives, register, slots = self.lives, self._building.register, self._building.slots
        unit = slots.unit(lives["id"], lives["slot"])
        stays = runs(unit)  # of one unit in one group
        ids, slot = lives["id"][stays.starts], lives["slot"][stays.starts]
        codes = [
            register.codes[name][ids] if name in register.codes else slots.codes[name][slot]
            for name in self.request.by
        ]
        # Combinations are numbered as they occur, while a lone column's codes may include some without a life.
        gathered = Gathered(len(codes) + 1, Spill(scratch))
        group = gathered.groups.read([*codes, np.zeros(stays.count, dtype=np.int64)])
        gathered.units = np.bincount(group[np.unique(unit[stays.starts], return_index=True)[1]]).astype(float)
        lives["group"] = stays.spread(group.astype(np.int32))
        records = self._records()
        if self.request.recurrent:
            records["unit"] = stays.owner.astype(float)
        gathered.add(lives["group"], records, self._sections.places["data"])
        gathered.spill.finish()
        return gathered

    def _records(self) -> Columns:
        lives = self.lives
        records = {"lower": lives["age"], "retired": ~lives["running"]}
        if "upper" in lives:
            records["upper"] = lives["upper"]
        else:
            records["failed"] = lives["failed"]
        if lives["entry"].any():
            records["entry"] = lives["entry"]
        if "mode" in lives:
            records["mode"] = lives["mode"]
        own, registered = self.intakes[0].request.covariates, self._building.register.covariates
        for number, covariate in enumerate(self.request.covariates):
            records[covariate_column(number)] = (
                lives.pop(covariate_column(own.index(covariate)))
                if covariate in own
                else registered[covariate.name][lives["id"]]
            )
        return records

    def in_order(self, groups: Ints) -> tuple[Segments, Ints]:
        """The lives of each of the `groups` in turn, by the names of their ids."""
        by_name = np.array(sorted(range(len(self.ids)), key=self.ids.__getitem__))
        order = Segments.of(self.lives["id"], len(self.ids)).take(by_name)[1]
        group = self.lives["group"][order]
        order = order[stable_order(group)]
        segments, rows = Segments.of(group, self.gathered.groups.count).take(groups)
        return segments, order[rows]

    def running(self) -> Running:
        lives = self.lives
        own = {"group": lives["group"], "age": lives["age"], "id": lives["id"], "position": lives["slot"]}
        return named(taken(own, lives["running"]), id=self.ids, position=self.positions)

    def described(self) -> Iterator[str]:
        yield f"Lives: {len(self.lives['id']):,}, of which {self.lives['running'].sum():,} still run"
        yield from self._building.samples.described(self.lives)

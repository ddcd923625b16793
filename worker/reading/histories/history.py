"""A history, read and built: its lives, the records that they make, and the account of its rows."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from ....shared.arrays import (
    Columns,
    Ints,
    index_in,
    runs,
    take_rows,
)
from ....shared.life.dated_lives import MeterReadings
from ...errors import InputError
from ...messages.questions import Question
from ...messages.read_settings import Covariate
from ...row_counts import row_count_sentence
from ..cells.dictionaries import Dictionary
from ..grouping.dated import id_hashes, joined_spells
from ..grouping.grouped_records import (
    CodeBook,
    CovariateColumn,
    GroupColumn,
    GroupedRecords,
    covariate_column,
)
from ..grouping.in_service import UnitsInService, units_from_codes
from ..grouping.shuffle import SharedSpill
from ..grouping.spill import Spill
from ..scanning.description import place_of, rejected_rows
from .building import LifeBuilding
from .ids import join_ids
from .kind_check import kind_questions
from .parallel_build import build_in_parallel
from .row_audit import RowAudit
from .sections import SectionReader


class History:
    """A history's `lives`, in the order of their ids' codes and each with its `group`. `ids` has each code's name.

    Where the lives are made of dated `spells`, those are kept too. `totals` are those of `EventTotals`,
    each with its `group`, or −1 if its unit has no life.
    """

    def __init__(self, sections: SectionReader, scratch: Path | None) -> None:
        self._sections, self.settings = sections, sections.settings
        self.scans = sorted(sections.scans.values(), key=lambda scan: scan.settings.section != "data")
        self._check_rows_read()
        self.ids, self.warnings = join_ids(sections)
        self.code_book = self._code_book()
        audit = RowAudit(sections.scans, self.ids)
        self._building = LifeBuilding(sections, audit, self.code_book.unit)
        self.lives = self._building.lives(self._batches(audit))
        self.warnings = sections.review() + self.warnings + self._building.warnings + audit.warnings()
        self.account, self.files = audit.account(), [reader.label for reader in audit.readers]
        if not len(self.lives.get("id", ())):
            remedy = f"{row_count_sentence('data', self.account['data'])}."
            raise InputError(sections.places["data"], "no life lies under observation", remedy)
        self.questions: list[Question] = []  # about the register
        building = self._building
        if (
            building.kinds
            and building.positions.count > 1
            and self.settings.assets
            and not self.settings.assets.kind
        ):
            self.questions = kind_questions(self.lives, building.register, building.positions, sections)
        self.position_names = self._building.positions.texts(sections.position)
        self.observed_from = self._building.builder.window.start
        self.assumes_starts = self._building.register.assumes_starts
        self.totals = self._building.builder.totals.columns()
        self.meter_readings = self._building.metering.readings() if self._building.metering else None
        self.spells = self.lives if "resumes" in self.lives else None
        if self.spells and not self.settings.keeps_dates:
            self.lives = joined_spells(self.spells)[1]
        self.grouped = self._grouped(scratch)
        if "resumes" in self.lives:
            self.lives = joined_spells(self.lives)[1]
        if self.spells:
            self.spells["group"] = self.lives["group"][np.cumsum(~self.spells["resumes"]) - 1]

    def _batches(self, audit: RowAudit) -> Iterator[Columns]:
        """The lives of each batch of ids. If workers read the rows, they build the lives too."""
        building = self._building
        for event_store in self._sections.event_stores.values():
            if isinstance(event_store.spill, SharedSpill):
                return build_in_parallel(building, self._sections, audit, event_store.spill.runner)
        return map(building.lives_of, building.batches())

    def _check_rows_read(self) -> None:
        """Refuse a history whose good rows are not enough to build lives from."""
        sections, data = self._sections, self.scans[0]
        for section, scan in sections.scans.items():
            if section != "failure_log" and scan.rows_rejected == scan.rows_kept:
                sections.review()  # which nearly always has a better message
                raise InputError(sections.places[section], "none of the rows can be used")
        if self.settings.history_kind == "repair gaps" and data.rows_rejected:
            rows = rejected_rows(data)
            cause = f"{rows['reason'][0]}, and all later ages of its unit depend on this row"
            raise InputError(place_of(rows, 0), cause, "Correct it.")

    def _code_book(self) -> CodeBook:
        settings, code_books = self.settings, {each.settings.section: each.code_book() for each in self.scans}
        covariates: dict[Covariate, CovariateColumn] = {}
        headers: dict[Dictionary, str] = {}
        for scan in self.scans[::-1]:  # so that the spelling of [data] has the last word
            code_book = code_books[scan.settings.section]
            covariates |= dict(zip(scan.settings.covariates, code_book.covariates))
            headers |= {column.labels: column.name for column in code_book.by}
        labels = [self._sections.labels[name] for name in settings.by]
        return CodeBook(
            [GroupColumn(headers[each], each) for each in labels],
            code_books["data"].modes,
            [covariates[covariate] for covariate in settings.covariates],
            self._unit(
                code_books["data"].unit, code_books[settings.meters.section].unit if settings.meters else None
            ),
        )

    def _unit(self, of_data: str | None, of_meters: str | None) -> str | None:
        if of_data and of_meters and of_data != of_meters:
            cause = f"these readings are in {of_data}, but those of [meters] are in {of_meters}"
            raise InputError(self.settings.place("reading"), cause, "Both must be of the same meter.")
        return of_meters or of_data

    def _grouped(self, scratch: Path | None) -> GroupedRecords:
        lives, register, positions = self.lives, self._building.register, self._building.positions
        unit = positions.unit(lives["id"], lives["position"])
        stays = runs(unit)  # of one unit in one group
        ids, position = lives["id"][stays.starts], lives["position"][stays.starts]
        codes = [
            register.codes[name][ids] if name in register.codes else positions.codes[name][position]
            for name in self.settings.by
        ]
        # Combinations are numbered as they occur, while a lone column's codes may include some without a life.
        grouped = GroupedRecords(len(codes) + 1, Spill(scratch))
        group = grouped.groups.read([*codes, np.zeros(stays.count, dtype=np.int64)])
        grouped.units = np.bincount(group[np.unique(unit[stays.starts], return_index=True)[1]]).astype(float)
        lives["group"] = stays.spread(group.astype(np.int32))
        if self.totals:
            row = index_in(unit[stays.starts], positions.unit(self.totals["id"], self.totals["position"]))
            self.totals["group"] = np.where(row >= 0, group[row], -1)
        records = self._records()
        if self.settings.recurrent:
            # To the models, a unit that an overhaul has made new is another one.
            cycles = runs(unit, lives.pop("renewed")) if "renewed" in lives else stays
            records["unit"] = cycles.segment_ids.astype(float)
        grouped.add(lives["group"], records, self._sections.places["data"])
        grouped.spill.finish()
        return grouped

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
        if self.settings.keeps_dates and self.is_dated:
            records |= self._date_columns()
        of_data, registered = self.scans[0].settings.covariates, self._building.register.covariates
        for number, covariate in enumerate(self.settings.covariates):
            records[covariate_column(number)] = (
                lives.pop(covariate_column(of_data.index(covariate)))
                if covariate in of_data
                else registered[covariate.name][lives["id"]]
            )
        return records

    @property
    def is_dated(self) -> bool:
        """Whether its lives have dates. Snapshots without a status count from new, on a date that none gives."""
        is_undatable = (
            self.settings.history_kind == "readings" and not self.scans[0].readers[0].knows_failures
        )
        return "ended" in self.lives and not is_undatable

    def _date_columns(self) -> Columns:
        lives = self.lives
        meter = lives["carrier" if self.settings.carriers_section else "id"]
        if outages := self._building.builder.outages():
            # Meter 0 stands still, for the units that never stopped.
            units = np.append(-1, outages["unit"])
            stopped = runs(units)
            self.meter_readings = MeterReadings(
                stopped.sizes, np.append(0, outages["date"]), np.append(0, outages["total"])
            )
            unit = self._building.positions.unit(lives["id"], lives["position"])
            meter = np.maximum(index_in(units[stopped.starts], unit), 0)
        return {name: lives[name] for name in ("started", "ended", "resumes") if name in lives} | {
            "id": id_hashes(pa.array(self.ids, pa.string()))[lives["id"]],
            "position": self._building.positions.physical[lives["position"]],
            "meter": meter,
        }

    def meters(self) -> tuple[list[str], Ints]:
        """The name of each asset or carrier whose meter gives ages, and those of them that have a unit in service."""
        lives, key = self.spells or self.lives, "carrier" if self.settings.carriers_section else "id"
        names = self.scans[0].texts[key].spellings()[0] if key == "carrier" else list(self.ids)
        return names, np.unique(lives[key][lives["running"]])

    def running(self) -> UnitsInService:
        lives = self.lives
        columns = {
            "group": lives["group"],
            "age": lives["age"],
            "id": lives["id"],
            "position": lives["position"],
        }
        return units_from_codes(
            take_rows(columns, lives["running"]), id=self.ids, position=self.position_names
        )

    def described(self) -> Iterator[str]:
        yield f"Lives: {len(self.lives['id']):,}, of which {self.lives['running'].sum():,} still run"
        yield from self._building.samples.described(self.lives)

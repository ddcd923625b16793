"""A history, read and built: its lives, the records that they make, and the account of its rows."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ....shared.arrays import Columns, Ints, concat_rows, index_in, runs
from ....shared.life.dated_lives import MeterReadings
from ...errors import InputError
from ...messages.questions import Question
from ...messages.read_settings import Covariate
from ...row_counts import row_count_sentence
from ..cells.dictionaries import Dictionary
from ..grouping.grouped_records import CodeBook, CovariateColumn, GroupColumn, GroupedRecords
from ..grouping.in_service import UnitsInService, units_from_codes
from ..grouping.shuffle import SharedSpill, SortedRun, StoredSpill
from ..grouping.spill import Spill
from ..scanning.description import place_of, rejected_rows
from .building import LifeBuilding, joined_lives
from .ids import join_ids
from .kind_check import kind_questions
from .parallel_build import build_in_parallel
from .partition import LifePart, Partition, has_dates, in_order, label_ranks
from .row_audit import RowAudit
from .sections import SectionReader


class History:
    """A history by group. `grouped` has its records, and `lives` and `events` the other tables of a `LifePart`.

    If workers read the rows, they build the lives too, and all three stay in the exchange. `ids` has each code's name.
    """

    def __init__(self, sections: SectionReader, scratch: Path | None) -> None:
        self._sections, self.settings = sections, sections.settings
        self.scans = sorted(sections.scans.values(), key=lambda scan: scan.settings.section != "data")
        self._check_rows_read()
        self.ids, self.warnings = join_ids(sections)
        self.code_book = self._code_book()
        audit, ranks = RowAudit(sections.scans, self.ids), label_ranks(sections)
        building = self._building = LifeBuilding(sections, audit, self.code_book.unit)
        spills = (store.spill for store in sections.event_stores.values())
        self.runner = next((each.runner for each in spills if isinstance(each, SharedSpill)), None)
        parts, notes = self._built(audit, ranks)
        self.warnings = sections.review() + self.warnings + building.warnings + audit.warnings()
        self.account, self.files = audit.account(), [reader.label for reader in audit.readers]
        self._size, self._running = sum(part.lives for part in parts), sum(part.running for part in parts)
        if not self._size:
            remedy = f"{row_count_sentence('data', self.account['data'])}."
            raise InputError(sections.places["data"], "no life lies under observation", remedy)
        self.questions: list[Question] = []  # about the register
        if (
            building.kinds
            and building.positions.count > 1
            and self.settings.assets
            and not self.settings.assets.kind
        ):
            self.questions = kind_questions(notes["sampled_units"], building.positions, sections)
        self.position_names = building.positions.texts(sections.position)
        self.observed_from, self.assumes_starts = (
            building.builder.window.start,
            building.register.assumes_starts,
        )
        self.events_with_amounts = sum(part.events for part in parts)
        self._meter_numbers, self.meter_readings = self._meters()
        records, self.lives, self.events = (
            SharedSpill(self.runner) if self.runner else Spill(scratch) for _ in range(3)
        )
        self.grouped = GroupedRecords(len(ranks) + 1, records)
        self._in_service = self._gather(parts, ranks)
        self.is_dated = has_dates(sections, with_ends=self.lives.has_column("ended"))

    def _built(self, audit: RowAudit, ranks: list[Ints]) -> tuple[list[LifePart], Columns]:
        """All the lives in parts, and the builder's notes on them."""
        building, sections = self._building, self._sections
        built = list(
            build_in_parallel(building, sections, audit, ranks, self.runner)
            if self.runner
            else map(building.lives_of, building.batches())
        )
        lives = joined_lives([each for each in built if isinstance(each, dict)])
        notes = building.finish(lives)
        building.samples.keep(lives)
        own = Partition(sections, building, ranks).part(lives)
        return [own, *(each for each in built if isinstance(each, LifePart))], notes

    def _gather(self, parts: list[LifePart], ranks: list[Ints]) -> Columns:
        """Number the groups of all parts, and put their rows into the spills. Returns the units in service."""
        grouped, in_service = self.grouped, []
        grouped.groups.read(in_order([part.groups.groups for part in parts], ranks))
        grouped.units = np.zeros(grouped.groups.count)
        # Workers know the labels by the same codes.
        same: list[Ints] = [np.arange(size) for size in (*map(len, ranks), 1)]
        modes = np.arange(len(self.code_book.modes or ()))
        spills = {"records": grouped.spill, "lives": self.lives, "events": self.events}
        for part in parts:
            group = grouped.merge(part.groups, same, modes, self._sections.places["data"])
            grouped.units[group] += part.units
            in_service.append(
                part.in_service and part.in_service | {"group": group[part.in_service["group"]]}
            )
            for name, sizes in part.sizes.items():
                spill = spills[name]
                if name in part.blocks and isinstance(spill, StoredSpill):
                    starts = np.append(0, np.cumsum(np.bincount(group, sizes))).astype(np.int32)
                    spill.extend([SortedRun(part.blocks[name], starts)])
                elif sizes.any():
                    spill.add(group.repeat(sizes), part.tables.pop(name))
                    spill.finish()
        return concat_rows(in_service)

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

    def _meters(self) -> tuple[Ints | None, MeterReadings | None]:
        """If dates are kept: the meters' numbers, unless those just count them, and their readings."""
        if outages := self._building.builder.outages():
            # The first meter stands still, for the units that never stopped.
            units = np.append(-1, outages["unit"])
            stopped = runs(units)
            readings = MeterReadings(
                stopped.sizes, np.append(0, outages["date"]), np.append(0, outages["total"])
            )
            return units[stopped.starts], readings
        return None, self._building.metering.readings() if self._building.metering else None

    def readings_of(self, meters: Ints) -> MeterReadings:
        assert self.meter_readings
        if self._meter_numbers is not None:
            meters = np.maximum(index_in(self._meter_numbers, meters), 0)
        return self.meter_readings.take(meters)

    def meters(self) -> tuple[list[str], Ints]:
        """The name of each asset or carrier whose meter gives ages, and those of them that have a unit in service."""
        key = "carrier" if self.settings.carriers_section else "id"
        names = self.scans[0].texts[key].spellings()[0] if key == "carrier" else list(self.ids)
        return names, np.unique(self._in_service[key])

    def running(self) -> UnitsInService:
        columns = {name: column for name, column in self._in_service.items() if name != "carrier"}
        return units_from_codes(columns, id=self.ids, position=self.position_names)

    def described(self) -> Iterator[str]:
        yield f"Lives: {self._size:,}, of which {self._running:,} still run"
        yield from self._building.samples.described()

    def close(self) -> None:
        self.lives.close()
        self.events.close()

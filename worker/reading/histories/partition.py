"""Sorts the lives of some ids by group, into the rows that the fits and the tables of lives are made from."""

import numpy as np
import pyarrow as pa
from msgspec import field, structs

from ....shared.arrays import Columns, Floats, Ints, Segments, index_in, runs, stable_order, take_rows
from ...messages.codec import Message
from ...storage.exchange import Exchange
from ..cells.dictionaries import Combinations
from ..cells.hashes import hashed, paired, unit_ids
from ..grouping.dated import id_hashes, joined_spells
from ..grouping.grouped_records import GroupedRecords, GroupsState, covariate_column
from ..grouping.shuffle import Block, put_block
from ..grouping.spill import Spill
from .building import LifeBuilding
from .event_totals import count_with_amounts
from .sections import Sections

_MOST_CYCLES = 2**24  # of one id, between overhauls and positions


class LifePart(Message, frozen=True):
    """The lives of some ids. Its groups are numbered as `in_order` does, and it has up to three tables:

    `records` for the fits, `lives` (each spell, if they are made of spells) and `events` (an `EventTotals`).
    Each is sorted by group, with `sizes` rows in each, and is either here or in `blocks` of the exchange.
    """

    groups: GroupsState
    units: Floats  # of each group
    sizes: dict[str, Ints]
    tables: dict[str, Columns]
    blocks: dict[str, Block]
    events: int  # with amounts, those at positions without a life included
    lives: int = 0
    running: int = 0
    in_service: Columns = field(default_factory=dict)  # the running lives, if the job needs them

    def stored(self, exchange: Exchange) -> "LifePart":
        blocks = {name: put_block(exchange, columns) for name, columns in self.tables.items()}
        return structs.replace(self, tables={}, blocks=blocks)


def label_ranks(sections: Sections) -> list[Ints]:
    """For each column of `by`, its labels' places as they will stand in the names of populations."""
    ranks, names = list[Ints](), sections.settings.by
    for name in names:
        end = "" if name == names[-1] else "/"
        labels = np.array([label + end for label in sections.labels[name].spellings()[0]], dtype=object)
        ranks.append(np.argsort(labels, kind="stable").argsort())
    return ranks


def in_order(groups: list[list[Ints]], ranks: list[Ints]) -> list[Ints]:
    """The distinct combinations of labels among those of several parts, sorted by the labels' `ranks`.

    All parts are sorted alike, so they need no shuffle; and populations whose names are close lie close together.
    A last column of zeros lets there be a group without any `by`.
    """
    distinct = Combinations(len(ranks) + 1)
    for codes in groups:
        distinct.read(codes)
    codes = distinct.parts()
    order = np.lexsort([codes[-1], *(rank[each] for rank, each in zip(ranks, codes))][::-1])
    return [each[order] for each in codes]


def has_dates(sections: Sections, *, with_ends: bool) -> bool:
    """Whether the lives have dates. Snapshots without a status count from new, on a date that none gives."""
    is_snapshots = sections.settings.history_kind == "readings"
    return with_ends and (not is_snapshots or sections.scans["data"].readers[0].knows_failures)


class Partition:
    def __init__(self, sections: Sections, building: LifeBuilding, ranks: list[Ints]) -> None:
        self._sections, self._settings, self._building, self._ranks = (
            sections,
            sections.settings,
            building,
            ranks,
        )

    def part(self, spells: Columns) -> LifePart:
        """From all the lives that this process has built, which may be none."""
        register, positions, totals = (
            self._building.register,
            self._building.positions,
            self._building.builder.totals.columns(),
        )
        grouped, events = GroupedRecords(len(self._ranks) + 1, Spill(None)), count_with_amounts(totals)
        if not spells:
            return LifePart(grouped.state(), np.zeros(0), {}, {}, {}, events)
        stays = runs(positions.unit(spells["id"], spells["position"]))  # of one unit in one group
        ids, position = spells["id"][stays.starts], spells["position"][stays.starts]
        unit = positions.unit(ids, position)
        codes = [
            register.codes[name][ids] if name in register.codes else positions.codes[name][position]
            for name in self._settings.by
        ] + [np.zeros(stays.count, dtype=np.int64)]
        grouped.groups.read(in_order([codes], self._ranks))
        group = grouped.groups.read(codes).astype(np.int32)
        spells["group"] = stays.spread(group)
        if self._settings.keeps_unit_ids:
            names = hashed(pa.array(self._building.builder.audit.names, pa.string()))
            spells["unit_id"] = stays.spread(unit_ids(paired(names[ids], position.astype(np.uint64))))
        lives = joined_spells(spells)[1] if "resumes" in spells else spells

        tables = {
            "records": self._records(spells if self._settings.lives_have_dates else lives),
            "lives": {
                name: spells[name]
                for name in spells
                if name not in ("renewed", "unit_id", *self._building.builder.covariates)
            },
        }
        grouped.note(tables["records"]["group"], tables["records"], self._sections.places["data"])
        if totals:
            row = index_in(unit, positions.unit(totals["id"], totals.pop("position")))
            tables["events"] = take_rows(totals | {"group": group[row]}, row >= 0)
        sizes = {}
        for name, columns in tables.items():
            of_rows = columns.pop("group")
            order, sizes[name] = stable_order(of_rows), Segments.of(of_rows, grouped.groups.count).sizes
            tables[name] = {key: column[order] for key, column in columns.items()}
        units = np.bincount(group[np.unique(unit, return_index=True)[1]]).astype(float)
        counts = len(lives["id"]), int(lives["running"].sum())
        return LifePart(grouped.state(), units, sizes, tables, {}, events, *counts, self._in_service(lives))

    def _in_service(self, lives: Columns) -> Columns:
        if not (self._settings.lists_units or self._settings.plan):
            return {}
        names = lives.keys() & {"group", "id", "position", "age", "carrier", "unit_id"}
        return take_rows({name: lives[name] for name in sorted(names)}, lives["running"])

    def _records(self, lives: Columns) -> Columns:
        settings, building = self._settings, self._building
        records = {"group": lives["group"], "lower": lives["age"], "retired": ~lives["running"]}
        records |= {
            name: lives[name]
            for name in ("upper" if "upper" in lives else "failed", "mode", "unit_id")
            if name in lives
        }
        if lives["entry"].any():
            records["entry"] = lives["entry"]
        if settings.lives_have_dates and has_dates(self._sections, with_ends="ended" in lives):
            records |= self._date_columns(lives)
        of_data = self._sections.scans["data"].settings.covariates
        for number, covariate in enumerate(settings.covariates):
            records[covariate_column(number)] = (
                lives[covariate_column(of_data.index(covariate))]
                if covariate in of_data
                else building.register.covariates[covariate.name][lives["id"]]
            )
        if settings.recurrent:
            # To the models, a unit that an overhaul has made new is another one.
            cycles = runs(*(lives[name] for name in ("id", "position", "renewed") if name in lives))
            ids = lives["id"][cycles.starts]
            records["unit"] = cycles.spread(ids * float(_MOST_CYCLES) + runs(ids).position)
        return records

    def _date_columns(self, lives: Columns) -> Columns:
        settings, positions = self._settings, self._building.positions
        meter = lives["carrier" if settings.carriers_section else "id"]
        if settings.history_kind == "stoppages" and not settings.is_metered:
            meter = positions.unit(lives["id"], lives["position"])
        return {name: lives[name] for name in ("started", "ended", "resumes") if name in lives} | {
            "id": id_hashes(pa.array(self._building.builder.audit.names, pa.string()))[lives["id"]],
            "position": positions.physical[lives["position"]],
            "meter": meter,
        }

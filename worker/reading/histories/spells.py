"""Periods of service. A unit's spells add up to a life, until a failure or an overhaul ends it."""

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Segments, runs, take_rows
from ...row_counts import BEFORE
from ..cells.window import written
from ..layouts.details import AMOUNTS
from .age_scales import AgeScale
from .base import Builder, IdBatch, as_notes
from .ordering import by_unit, date_key, earlier, firsts, overlapping


class SpellsBuilder(Builder):
    """Builds lives from spells.

    A life has a row for each observed stretch with one population and the same covariates.
    """

    def lives(self, batch: IdBatch) -> Columns:
        rows, dated = batch.rows, "started" in batch.rows
        if dated:
            rows = self.until_as_of(self.register.in_service(rows, "started", "ended"), "started")
        rows, units = self._in_order(rows, *(("started", "ended") if dated else ("entry", "age")))
        if not units.count:
            return {}
        may_run = np.zeros(units.rows, dtype=bool)
        may_run[units.ends - 1] = True
        if dated:
            may_run &= self._end_by_as_of(rows)
        ends_life = rows["failed"] | rows.get("renews", False)
        lives = runs(np.cumsum(firsts(units) | earlier(ends_life)))
        if dated:
            self._add_ages(rows, lives, batch.age_scale)
        else:  # The ages are the unit's own. A life after its first failure counts from its own first spell.
            renewed = ~firsts(units)[lives.starts]
            origin = lives.spread(np.where(renewed, rows["entry"][lives.starts], 0))
            rows["entry"], rows["age"] = rows["entry"] - origin, rows["age"] - origin
        rows |= {
            "running": may_run & ~ends_life & ~rows.get("unconfirmed", np.False_),
            "life": lives.segment_ids,
        }
        if self.settings.counts_planned:
            has_left = ~(
                ends_life | rows["running"] | rows.get("unconfirmed", False) | self.retired[rows["id"]]
            )
            rows |= {"planned": ends_life & ~rows["failed"], "moved": has_left}
        self.totals.add(
            rows, ~self.window.is_earlier(rows["ended"]) if dated else np.ones(units.rows, dtype=bool)
        )
        if dated:
            rows = self.audit.set_aside(
                rows, self.window.is_unobserved(rows["ended"], rows["failed"]), BEFORE
            )
        return self._stretches(rows)

    def _in_order(self, rows: Columns, start: str, end: str) -> tuple[Columns, Segments]:
        """Each unit's spells from first to last, less those that overlap the one before."""
        rows["unit"] = self.positions.unit(rows["id"], self.positions.physical[rows["position"]])
        rows["until"] = np.nan_to_num(rows[end], nan=np.inf)
        first_key = date_key(rows[start]) if start == "started" else rows[start]
        rows, units = by_unit(rows, rows["unit"], first_key, rows["until"], ~rows["failed"])
        begins, ends, source_row = rows[start], rows["until"], rows["source_row"]
        overlaps, before = overlapping(
            units, begins, ends, (begins == earlier(begins)) & (ends == earlier(ends))
        )
        if not overlaps.any():
            return rows, units
        remedy = ""
        at_once = overlaps & (begins == begins[before])
        position, other = rows["position"][at_once], rows["position"][before[at_once]]
        differing = [
            name for name, codes in self.positions.codes.items() if (codes[position] != codes[other]).any()
        ]
        if differing:
            remedy = (
                "If an id is an asset with several parts, name the column that tells them apart: "
                f"{self.settings.spell('position', differing[0])}. Otherwise correct them."
            )
        elif start == "entry" and (overlaps & (begins == 0) & (ends != ends[before])).any():
            remedy = (
                f"If ages start again after each failure: {self.settings.spell('repeats', 'separate')}. "
                "Otherwise correct them."
            )
        moves = rows["carrier"] != rows["carrier"][before] if "carrier" in rows else np.False_
        self.audit.reject(
            rows, overlaps & moves, "this part is on two carriers at once", remedy, source_row[before]
        )
        self.audit.reject(
            rows, overlaps & ~moves, "this spell overlaps the one before", remedy, source_row[before]
        )
        rows = take_rows(rows, ~overlaps)
        return rows, runs(rows["unit"])

    def _end_by_as_of(self, rows: Columns) -> Bools:
        """Give every spell an end, no later than the as_of date, and say which reach that date."""
        window, retirement = self.window, self.register.removed[rows["id"]]
        ended = np.where(np.isnan(rows["ended"]), retirement, rows["ended"])
        cut = window.is_later(ended)
        self.audit.warn(
            rows["id"][window.is_later(rows["ended"])],
            "A spell that ends after the as_of date counts as running on it",
        )
        ended = np.where(cut | np.isnan(ended), window.end, ended)
        rows["ended"] = np.maximum(ended, rows["started"])
        for name in ("failed", *self.settings.outcomes):  # What happened at a later end is not yet known.
            rows[name] = rows[name] & ~cut
        for name in filter(rows.__contains__, AMOUNTS):
            rows[name] = np.where(cut, np.nan, rows[name])
        return np.asarray(ended >= np.floor(window.end))

    def _add_ages(self, rows: Columns, lives: Segments, age_scale: AgeScale) -> None:
        owner = "carrier" if "carrier" in rows else "id"  # of the meter

        def reading(days: Floats) -> Floats:
            return age_scale.reading(rows[owner], days)

        of_observed = take_rows(rows, lives.spread(~self.window.is_earlier(rows["ended"][lives.ends - 1])))
        age_scale.check(of_observed[owner], of_observed["started"], of_observed["ended"], of_observed)
        start = reading(rows["started"])
        served = lives.cumsum(reading(rows["ended"]) - start)
        before = np.where(firsts(lives), 0, earlier(served))
        unobserved = reading(np.clip(self.window.start, rows["started"], rows["ended"])) - start
        rows["entry"], rows["age"] = (
            age_scale.age(np.minimum(before + unobserved, served)),
            age_scale.age(served),
        )

    def _stretches(self, rows: Columns) -> Columns:
        gaps = np.cumsum(rows["entry"] != earlier(rows["age"]))
        stretches = runs(rows["life"], rows["position"], gaps, *(rows[name] for name in self.covariates))
        first, last, of_spells = stretches.starts, stretches.ends - 1, {}
        if "started" in rows:  # Each dated spell keeps its row, and they are joined later.
            first = last = np.arange(stretches.rows)
            kept = [name for name in ("carrier", "status", *self.settings.outcomes) if name in rows]
            of_spells = {"resumes": ~firsts(stretches)} | {name: rows[name] for name in kept}
        lives = self.carried(rows, first, last) | of_spells
        lives |= {name: rows[name][first] for name in ("entry", "started") if name in rows}
        return lives | {
            name: rows[name][last] for name in ("age", "failed", "running", "ended") if name in rows
        }

    def notes(self, lives: Columns) -> Columns:
        if "ended" not in lives:
            return {}
        return as_notes(
            runs=lives["running"].any(), all_failed=lives["failed"].all(), last=lives["ended"].max()
        )

    def finish(self, notes: Columns, lives: Columns) -> list[str]:
        if not notes or notes["runs"].any() or notes["all_failed"].all():
            return []
        last = written(np.floor(notes["last"].max()))
        return [
            "Every spell has ended, so no unit counts as running. If those that end on the last day "
            f"were only last seen then: {self.settings.spell('as_of', last)}"
        ]


class RepairGapsBuilder(Builder):
    """A repairable unit's rows, each with the time since the one before."""

    def lives(self, batch: IdBatch) -> Columns:
        rows, units = by_unit(batch.rows, self.unit(batch.rows))
        rows["age"] = units.cumsum(rows["age"])
        self.totals.add(rows, np.ones(units.rows, dtype=bool))
        last = np.zeros(units.rows, dtype=bool)
        last[units.ends - 1] = True
        self.audit.warn(
            rows["id"][last & rows["failed"]],
            "A unit without a row that ends its observation is taken as observed up to its last failure, "
            "which overstates the rate",
        )
        # Each failure ends a stretch of service, and each unit has one more, in which it runs.
        ends = np.repeat(np.arange(units.rows), rows["failed"].astype(int) + last)
        running = np.append(units.segment_ids[ends][1:] != units.segment_ids[ends][:-1], True)
        age = rows["age"][ends]
        entry = np.where(earlier(running), 0, earlier(age))
        return self.carried(rows, ends, ends) | {
            "entry": entry,
            "age": age,
            "failed": ~running,
            "running": running,
        }

"""The layout of a Nevada chart: a row is a shipment's period and size, with its returns in each later period.

A return's age is the difference in periods. The units that have not come back are suspended at the last column.
"""

import re
from dataclasses import replace

import numpy as np

from ....shared.arrays import Columns, Floats
from ...errors import InputError, listed, quoted
from ...messages.questions import Question
from ...messages.read_settings import ReadSettings
from ..cells.dates import order_question
from ..cells.headers import parsed
from ..cells.periods import PeriodScheme, calendars
from ..cells.rows import Column, Rows
from .base import HeaderEvidence, InputLayout
from .lives import counted_lives

_SIZE = re.compile(r"ship|sold|sales|volume|size|units|produced|built|deliver|in service|quantity|qty|count")


def _calendar(label: str, header: list[str], settings: ReadSettings) -> PeriodScheme:
    found = calendars(header, settings.date_order)
    if not found:
        raise InputError(
            label,
            f"no column is headed by a period among {listed(filter(None, header), 20)}",
            "Head each column of returns with its period, such as 2024-02, 2024-Q1, 2024-W05 or a number.",
        )
    first = header[min(found[0].columns)]
    if len(found) > 1:
        raise order_question(label, first, settings)
    if not found[0].consecutive:
        raise InputError(
            label,
            f"the periods from {quoted(first)} on have a gap or a repeat",
            "Give every period one column, with 0 where nothing came back, and its year if there are over twelve.",
        )
    return found[0]


class Nevada(InputLayout):
    name, order = "Nevada chart", 70
    needs = ("installed", "count")
    switch, needs_switch = "nevada", True

    def question(self, evidence: HeaderEvidence, chosen: InputLayout | None) -> None:
        if evidence.settings.nevada or (
            chosen and (evidence.named or evidence.has("status") or chosen.name != "ages")
        ):
            return
        found = calendars(evidence.header, evidence.settings.date_order)
        if found and (3 if chosen else 2) <= len(found[0].columns) < len(evidence.header):
            periods = [evidence.header[index] for index in found[0].columns]
            raise Question(
                evidence.label,
                f"the columns {listed(periods, 3)} are periods, as in a warranty chart",
                [
                    evidence.settings.choice(
                        "each row is a shipment with its returns in each period", nevada=True
                    )
                ],
                f"Otherwise name the column of ages: {evidence.settings.spell('time', 'COLUMN')}",
            )

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        calendar, sample = _calendar(evidence.label, evidence.header, evidence.settings), evidence.sample
        free = [index for index in evidence.free() if index not in calendar.columns]
        whole = [index for index in free if sample.is_whole(index)]
        sizes = [index for index in evidence.candidates["count"] if index in whole]
        hinted = [index for index in whole if _SIZE.search(parsed(evidence.header[index]).words)]
        # "Built" may head the number that were built, or the year.
        sizes = sizes or [each for each in hinted if (np.abs(sample.numbers(each) - 2000) > 50).any()]
        last = max(calendar.columns.values())

        def holds_periods(index: int) -> bool:
            periods = [calendar.period(text) for text in sample.filled(index)]
            return 2 * sum(period is not None and period <= last for period in periods) > len(periods)

        periods = [index for index in free if holds_periods(index) and not _is_total(evidence, index)]
        if not periods and "installed" not in evidence.named:
            raise InputError(
                evidence.label,
                f"no column has the shipments' periods, like {quoted(evidence.header[min(calendar.columns)])}",
                "Shipments and returns need the same kind of period. If the columns are ages, move each row's returns "
                "under the periods of the calendar in which they came back.",
            )
        # With numbered periods, "Shipped" may head either column.
        sizes = [index for index in sizes if index not in periods] or sizes
        periods = [index for index in periods if index not in sizes] or periods
        sizes = sizes or [index for index in whole if index not in periods and not _is_total(evidence, index)]
        found = replace(evidence, others=tuple(calendar.columns))
        return found.offering("installed", periods).offering("count", sizes)

    def unit(self, evidence: HeaderEvidence) -> tuple[str | None, str]:
        settings = evidence.settings
        unit = _calendar(evidence.label, evidence.header, settings).unit
        if unit and settings.unit not in (None, unit):
            raise InputError(
                settings.place("unit"), f"the chart's periods are {unit}", "Leave this setting out."
            )
        return unit or settings.unit, "the periods are"

    def records(self, rows: Rows) -> Columns:
        reader = rows.reader
        calendar = _calendar(reader.label, reader.header, reader.settings)
        indices = sorted(calendar.columns, key=calendar.columns.__getitem__)
        first, last = calendar.columns[indices[0]], calendar.columns[indices[-1]]
        shipped, size = _shipped(rows, calendar), rows.whole("count")
        rows.reject(
            shipped < first - 1,
            "installed",
            "the chart has no columns for this shipment's first periods",
            "Add them, with 0 where nothing came back.",
            in_outcome=True,
        )
        failures: dict[Column, tuple[Floats, Floats]] = {}
        for index in indices:
            age, returns = calendar.columns[index] - shipped, rows.tally(index)
            remedy = "Head each column with a period of the calendar, and not with an age."
            rows.reject((age < 0) & (returns > 0), index, "these returns come before their shipment", remedy)
            failures[index] = np.maximum(age, 0), returns
        ages, counts = np.array(list(failures.values())).transpose(1, 0, 2)
        rows.reject(counts.sum(axis=0) > size, "count", "more units came back than were shipped")
        steps = np.diff(counts, axis=0)[(ages[:-1] > 0) & ~rows.bad]
        self.tally["rises",] += int((steps > 0).sum())
        self.tally["falls",] += int((steps < 0).sum())
        filled = int((~rows.cells(indices[-1]).empty()).sum())
        self.tally["last period", reader.label, reader.header[indices[-1]]] += filled
        return counted_lives(rows, failures, np.maximum(last - shipped, 0), size - counts.sum(axis=0))

    def review(self, place: str) -> list[str]:
        for (what, *where), filled in self.tally.items():
            if what == "last period" and not filled:
                label, column = where
                raise InputError(
                    f"{label}, column {quoted(column)}",
                    "the last period is empty, so it may lie in the future",
                    "Remove the columns of periods that have not been observed, and write 0 where nothing came back.",
                )
        if self.tally["rises",] >= 6 and not self.tally["falls",]:
            return [
                "Returns never fall from one period to the next. They are taken as each period's own; "
                "if they are running totals, write their differences."
            ]
        return []


def _is_total(evidence: HeaderEvidence, index: int) -> bool:
    return bool(re.search(r"total|sum|return", parsed(evidence.header[index]).words))


def _shipped(rows: Rows, calendar: PeriodScheme) -> Floats:
    texts, index = rows.cells("installed").distinct()
    periods = np.array([calendar.period(text) for text in texts.to_pylist()], dtype=float)[index]
    remedy = "Write each shipment's period as the columns of returns are headed."
    rows.reject(
        np.isnan(periods),
        "installed",
        "this is not a period like those of the returns",
        remedy,
        in_outcome=True,
    )
    return periods


PROVIDES = [Nevada()]

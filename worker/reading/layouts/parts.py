"""The layout of [stock], in which a row is a part with its price and its turnaround."""

import re
from collections.abc import Callable
from functools import partial
from types import MappingProxyType

import numpy as np

from ....shared.arrays import Columns, Floats, Ints
from ...errors import InputError, listed, quoted
from ...time_units import HOURS
from ..cells.durations import durations
from ..cells.headers import parsed
from ..cells.rows import Rows
from .base import HeaderEvidence, InputLayout
from .details import DetailedLayout

_YEARLY = "demand_per_year", "planned_per_year"
_OTHER_SPANS = re.compile(r"quarter|month|week|daily|day|hour|\bf?h\b|cycle", re.IGNORECASE)


def _per_year(what: str) -> str:
    return f"({what})( per| a)? (year|yr|annum)|(annual|yearly) ({what})"


def _unread(which: Ints) -> Floats:
    return np.full(len(which), np.nan)


class PartsLayout(DetailedLayout):
    name, order, history_kinds = "parts", 82, ("stock",)
    needs, may_have = ("price", "turnaround_days", "id"), ("on_hand", *_YEARLY)
    usual_names = MappingProxyType(
        {
            "price": "((unit|part|item|purchase|list|standard|std) )*(price|cost)( (each|per unit|eur|usd|gbp))?",
            "turnaround_days": "((repair|average|avg|mean) )*(turnaround|turn around|tat|lead|leadtime)"
            "( time)?( in)?( UNIT)?",
            "on_hand": "((qty|quantity|units|stock|spares|current) )*"
            "(on hand|onhand|in stock|owned|stock|soh|qoh)( qty| quantity)?",
            "demand_per_year": _per_year("demands?|usage|removals|consumption"),
            "planned_per_year": _per_year("planned( removals)?"),
        }
    )

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        """A column that has the role's own name needs no question, even if a word of it stands in brackets."""
        for role in self.usual_names.keys() - evidence.settings.columns.keys():
            words = {
                index: re.findall("[a-z]+", evidence.header[index].casefold()) for index in evidence.free()
            }
            if own := [index for index in words if words[index] == role.split("_")]:
                evidence = evidence.offering(role, own)
        return evidence

    def question(self, evidence: HeaderEvidence, chosen: InputLayout | None) -> None:
        if chosen is not self:
            return
        for index in evidence.free():
            if parsed(evidence.header[index]).words in ("currency", "ccy", "currency code"):
                signs = sorted({text.upper() for text in evidence.sample.filled(index)})
                if len(signs) > 1:
                    place = f"{evidence.label}, column {quoted(evidence.header[index])}"
                    cause = f"the prices are in several currencies, {listed(signs)}, and cannot be added"
                    raise InputError(place, cause, "Convert them to one, and correct this column.")
        for role in _YEARLY:
            for name in filter(
                _OTHER_SPANS.search, (evidence.header[index] for index in evidence.indices(role))
            ):
                remedy = f"Convert it to units per year, and call it {role} in the list and in the job."
                raise InputError(f"{evidence.label}, column {quoted(name)}", "this is not per year", remedy)

    def notes(self, evidence: HeaderEvidence, chosen: InputLayout) -> list[str]:
        if chosen is not self:
            return []
        notes, spell = [], evidence.settings.spell
        for index in evidence.indices("turnaround_days"):
            if parsed(evidence.header[index]).unit not in HOURS and "turnaround_days" not in evidence.named:
                name = evidence.header[index]
                notes.append(
                    f"{evidence.label}: a plain number in {quoted(name)} is taken as calendar days. If that is right, "
                    f"{spell('turnaround_days', name)} ends this warning. If not, rename it to say its unit, "
                    'such as "turnaround (weeks)".'
                )
        used = {index for role in self.usual_names for index in evidence.indices(role)}
        counts = [index for index in evidence.free() if index not in used and evidence.sample.is_whole(index)]
        if counts and not evidence.has("on_hand") and not evidence.is_absent("on_hand"):
            notes.append(
                f"{evidence.label}: no spares are taken to be owned yet. If a column has them, name it, as in "
                f"{spell('on_hand', evidence.header[counts[0]])}; if none has, {spell('on_hand', 'none')}"
            )
        return notes

    def records(self, rows: Rows) -> Columns:
        unit = parsed(rows.reader.column("turnaround_days")).unit or "days"
        unit = rows.reader.facts["turnaround is in"] = unit if unit in HOURS else "days"
        written_out = rows.cells("turnaround_days").take
        rereads: dict[str, Callable[[Ints], Floats]] = {
            "price": partial(self.without_currency, rows, "price"),
            "turnaround_days": lambda which: durations(written_out(which).trimmed(), unit),
        }
        columns: Columns = {role: rows.amount(role, reread) for role, reread in rereads.items()}
        for role, column in columns.items():
            rows.reject(np.isnan(column), role, "the value is missing")
        columns["turnaround_days"] = columns["turnaround_days"] * (HOURS[unit] / 24)
        columns["on_hand"] = rows.whole("on_hand", empty=0.0) if rows.has("on_hand") else np.zeros(len(rows))
        for role in _YEARLY:
            columns[role] = rows.amount(role, _unread) if rows.has(role) else np.full(len(rows), np.nan)
        return columns


PROVIDES = [PartsLayout()]

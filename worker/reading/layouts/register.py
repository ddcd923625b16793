"""The layout of a register: a row is an asset's id, with any dates on which it entered and left service."""

import numpy as np

from ....shared.arrays import Columns
from ....shared.life.dated_lives import instants
from ..cells.rows import Rows
from .base import HeaderEvidence, InputLayout
from .dates import DatesLayout


class AssetRegister(InputLayout):
    name, order, history_kinds = "register", 78, ("assets",)
    needs, may_have = ("id",), ("installed", "removed")

    def recognise(self, evidence: HeaderEvidence) -> HeaderEvidence:
        evidence, dates = DatesLayout().recognise(evidence), evidence.dates()
        for role in self.may_have:  # Retired may as well be a flag, and Installed a year.
            dated = [
                each
                for each in evidence.candidates[role]
                if each in dates or not evidence.sample.filled(each)
            ]
            evidence = evidence.offering(role, dated)
        return evidence

    def notes(self, evidence: HeaderEvidence, chosen: InputLayout) -> list[str]:
        if chosen is not self:
            return []
        used = {index for role in self.may_have for index in evidence.indices(role)}
        lacking = [role for role in self.may_have if not evidence.has(role) and not evidence.is_absent(role)]
        unused = [evidence.header[index] for index in evidence.dates() if index not in used]
        meanings = {"installed": "entered", "removed": "left"}
        return [
            f"{evidence.label}: if a column has the dates on which assets {meanings[role]} service, name it, as in "
            f"{evidence.settings.spell(role, name)}; if none has, {evidence.settings.spell(role, 'none')}"
            for role, name in zip(lacking, unused)
        ]

    def records(self, rows: Rows) -> Columns:
        installed = removed = np.full(len(rows), np.nan)
        if rows.has("installed"):
            installed, unknown = rows.date("installed")
            rows.reject(unknown, "installed", "the value is missing")
        if rows.has("removed"):
            removed, _ = rows.date("removed")
            rows.reject(removed < np.floor(installed), "removed", "the removal is before the installation")
        return {"installed": instants(installed), "removed": instants(removed)}


PROVIDES = [AssetRegister()]

"""Reads the list of parts for [stock]. It is short, so it is read whole, and any bad row refuses it."""

import contextlib
import re
from collections.abc import Iterator

import numpy as np

from ...shared.arrays import Columns, Texts, take_rows
from ..errors import InputError, counted, listed, quoted
from ..messages.read_settings import ReadSettings
from .cells.dictionaries import Dictionary
from .cells.headers import matching, parsed
from .fleet import Key, joined_names
from .grouping.event_store import SharedDictionaries
from .grouping.task_runner import ReadContext
from .histories.row_audit import RowAudit
from .layouts.parts import PartsLayout
from .scanning import description
from .section import SectionInput
from .sources.table import InputTable

PART = "part"
_USUAL = re.compile(r"(part|item|material|component)( (number|no|nr|num|id|code))?|pn|p n|sku|population")


def _naming_columns(table: InputTable, settings: ReadSettings, by: list[str]) -> dict[str, str]:
    """The columns that name a part: those of `by` that the list has, or else its column of parts, as `PART`.

    Where it lacks just one of `by`, the column of parts stands for that.
    """
    named = settings.columns.get("id")
    present = {key: table.header[found[0]] for key in by if (found := matching(key, table.header))}
    free = [name for name in table.header if name and name not in present.values()]
    usual = [name for name in free if _USUAL.fullmatch(parsed(name).words)]
    parts = [named] if named else [name for name in usual if parsed(name).words == PART] or usual
    has_parts = not named and any(_USUAL.fullmatch(parsed(key).words) for key in present)
    if len(parts) == 1 and len(present) == len(by) - 1 and not has_parts:
        return {key: present.get(key, parts[0]) for key in by}
    if present and not named:
        return present
    if len(parts) != 1:
        cause = f"cannot tell which column names the parts among {listed(free, 20)}"
        raise InputError(table.label, cause, f"Name it: {settings.spell(PART, (parts or ['COLUMN'])[0])}")
    return {PART: parts[0]}


class PartsList:
    """The parts in the order of their `names`, with the `keys` that those join, and the `columns` of `PartsLayout`.

    `by` has the columns that tell the job's populations apart.
    """

    def __init__(self, settings: ReadSettings, by: list[str], context: ReadContext) -> None:
        try:
            section = SectionInput(settings, context)
            naming = _naming_columns(section.first_table, settings, by)
            labels = [Dictionary(merge=settings.merge_groups) for _ in naming]
            ids = Dictionary(merge=settings.merge_groups)
            settings = settings.answered({"id": list(naming.values())}).changed(by=list(naming.values()))
            self._scan = scan = section.read(settings, SharedDictionaries(ids, labels, 0))
        finally:
            context.watch.check()
        with contextlib.closing(scan):
            if bad := description.rejected_rows(scan):
                cause = f"{quoted(bad['value'][0])}: {bad['reason'][0]}"
                more = scan.rows_rejected - 1
                remedy = f"Correct it, and {counted(more, 'more bad row')}." if more else "Correct it."
                raise InputError(description.place_of(bad, 0), cause, remedy)
            self.warnings = section.review()
            assert scan.event_store
            rows = scan.event_store.rows(0, len(ids))
        self.place, self.inputs, self.digest = section.place, section.facts(), section.digest
        keys = [
            Key(key, np.array(each.spellings()[0], dtype=object)[codes[rows["group"]]])
            for key, each, codes in zip(naming, labels, scan.grouped.groups.parts())
        ]
        names = joined_names(keys)
        self._check_each_once(names, rows)
        order = np.argsort(names)
        self.names, self.keys = names[order], [key._replace(values=key.values[order]) for key in keys]
        self.columns = take_rows({role: rows[role] for role in PartsLayout.usual_names}, order)

    def _check_each_once(self, names: Texts, rows: Columns) -> None:
        order = np.lexsort([rows["source_row"], rows["group"]])
        again = np.flatnonzero(np.diff(rows["group"][order]) == 0)
        if again.size:
            pair = order[again[0] : again[0] + 2]
            first, second = map(RowAudit({"stock": self._scan}, names).where, rows["source_row"][pair])
            raise InputError(
                second,
                f"the part {quoted(names[pair[0]])} is listed twice (first in {first})",
                "Keep one row for each part."
                + f" {counted(again.size, 'row')} repeat one." * (again.size > 1),
            )

    def described(self) -> Iterator[str]:
        """How the list was understood, for `fleetrel check`."""
        yield from description.described_files(self._scan)
        yield f"Parts: {len(self.names):,} ({listed(self.names)})"

"""Reads a register of safety functions. A bad row does not refuse it, but takes away its function's verdict."""

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np

from ...shared.arrays import Columns, Floats, Ints, Segments, Texts, concat_rows, row_count, take_rows, texts
from ..errors import InputError, counted, listed, listed_sets, quoted
from ..messages.read_settings import ReadSettings
from .cells.chunk import NOTHING
from .cells.dictionaries import Dictionary, alike_ids
from .grouping.event_store import SharedDictionaries, file_of, pack_source_rows, row_of
from .grouping.task_runner import ReadContext
from .layouts.voting_groups import UNNAMED
from .recognition.roles import recognise
from .scanning import description
from .section import SectionInput
from .sources.table import InputTable

_MOST_GROUPS = 100  # of one function
_USUAL_GROUPS = 3  # the sensors, the logic and the final elements


def _filling_down(table: InputTable, settings: ReadSettings) -> tuple[ReadSettings, list[str]]:
    """Fill the functions down if each is named only on its first row, and warn of it.

    Where names are repeated, a row without one is a mistake, and may belong to either neighbour.
    """
    index = recognise(table, settings)[1].roles["id"]
    names, column = table.sample.texts(index), table.header[index]
    repeats = any(name and name == next_name for name, next_name in itertools.pairwise(names))
    if settings.fill_down is not None or all(names) or repeats:
        return settings, []
    return settings.changed(fill_down=[column]), [
        f"{table.label}: a row without a function is taken to belong to the one above. "
        f"If that is right, {settings.spell('fill_down', column)} ends this warning."
    ]


class SafetyRegister:
    """The functions in the order of their `names`, and their `groups` in the order of the sheet.

    `groups` has the columns of `VotingGroupsLayout`, and `functions` says which are whose. A function with a bad row
    has that row's place and cause among the `faults`, and the others have None.
    """

    def __init__(self, settings: ReadSettings, context: ReadContext) -> None:
        try:
            section, ids = SectionInput(settings, context), Dictionary(merge=True)
            settings, self.warnings = _filling_down(section.first_table, settings)
            self._scan = scan = section.read(settings, SharedDictionaries(ids, [], 0))
        finally:
            context.watch.check()
        with contextlib.closing(scan):
            self.warnings += section.review()
            assert scan.event_store
            rows = scan.event_store.rows(0, len(ids))
        self.place, self.inputs, self.digest = section.place, section.facts(), section.digest
        self.rows_read, self.rejected = scan.rows_read, description.rejected_rows(scan)
        self.names, function = np.unique(np.array(ids.spellings()[0], dtype=object), return_inverse=True)
        rows |= {"function": function[rows["id"]], "row": row_of(rows["source_row"])}
        for role in ("subsystem", "population"):
            spellings = scan.texts[role].spellings()[0] if role in scan.texts else []
            spellings = ["" if each.casefold() in NOTHING else each for each in spellings]
            rows[role] = (
                np.array(spellings, dtype=object)[rows[role]] if spellings else texts(len(rows["id"]), "")
            )
        self.faults = texts(len(self.names))
        self._blame_rejected(take_rows(rows, np.argsort(rows["source_row"])))
        rows = take_rows(rows, np.lexsort((rows["source_row"], rows["function"])))
        self.target_sil = self._targets(rows)
        self.groups = take_rows(rows, rows["is_group"])
        self.functions = Segments.of(self.groups["function"], len(self.names))
        self._check_sizes()
        self.warnings += [f"{self.place}: {text}" for text in self._doubts()]

    def _blame_rejected(self, rows: Columns) -> None:
        """Give each bad row's fault to its function, or for want of one to both neighbours. `rows` are as read."""
        files = {reader.label: number for number, reader in enumerate(self._scan.readers)}
        for index in reversed(range(row_count(self.rejected))):
            file, row, value, reason = (
                self.rejected[name][index] for name in ("file", "row", "value", "reason")
            )
            place = int(np.searchsorted(rows["source_row"], pack_source_rows(files[file], row)))
            is_named = rows["source_row"][place : place + 1].tolist() == [pack_source_rows(files[file], row)]
            blamed = rows["function"][place if is_named else max(place - 1, 0) : place + 1]
            cause = f"{quoted(value)}: {reason}" if value else reason
            if reason == UNNAMED:
                cause += ", and may be this one"
            self.faults[blamed] = f"{description.place_of(self.rejected, index)}: {cause}"

    def _reject(self, rows: Columns, which: Ints, role: str, values: Texts, reasons: Texts) -> None:
        is_new = ~rows["is_bad"][which]
        which, values, reasons = which[is_new], values[is_new], reasons[is_new]
        readers = [self._scan.readers[file] for file in file_of(rows["source_row"][which])]
        bad: Columns = {
            "file": np.array([reader.label for reader in readers], dtype=object),
            "row": rows["row"][which],
            "column": np.array([reader.column(role) for reader in readers], dtype=object),
            "value": values,
            "reason": reasons,
        }
        for index, function in enumerate(rows["function"][which].tolist()):
            fault = f"{description.place_of(bad, index)}: {quoted(values[index])}: {reasons[index]}"
            self.faults[function] = self.faults[function] or fault
        rows["is_bad"][which] = True
        self.rejected = concat_rows([self.rejected, bad]) if which.size else self.rejected

    def reject_population(self, which: Ints, reason: str) -> None:
        """Reject some of the `groups` for what they name as their population."""
        self._reject(
            self.groups, which, "population", self.groups["population"][which], texts(len(which), reason)
        )

    def _targets(self, rows: Columns) -> Floats:
        """Each function's target, which any of its rows may give. It is NaN where there is none."""
        given, functions = rows["target_sil"], Segments.of(rows["function"], len(self.names))
        highest = functions.reduce(np.fmax, given, np.nan)
        lower = np.flatnonzero(given < functions.spread(highest))
        values = np.array([f"{each:g}" for each in given[lower]], dtype=object)
        self._reject(
            rows,
            lower,
            "target_sil",
            values,
            texts(len(lower), "another row of this function has a higher target"),
        )
        return np.where(highest > 0, highest, np.nan)

    def _check_sizes(self) -> None:
        sizes = self.functions.sizes
        if sizes.max() > _MOST_GROUPS:
            cause = f"{quoted(self.names[sizes.argmax()])} has {sizes.max():,} groups, and the limit is {_MOST_GROUPS}"
            remedy = (
                f"If another column names the functions: {self._scan.settings.spell('function', 'COLUMN')}"
            )
            raise InputError(self.place, cause, remedy)
        for function in np.flatnonzero(sizes == 0):
            self.faults[function] = self.faults[function] or f"{self.place}: it has no voting groups"

    def _doubts(self) -> Iterator[str]:
        """Warnings about functions that may lack a row, or have one twice."""
        sizes, groups, alike = (
            self.functions.sizes,
            self.groups,
            alike_ids([_plain(name) for name in self.names]),
        )
        if pairs := [self.names[alike == code] for code in np.flatnonzero(np.bincount(alike) > 1)[:10]]:
            yield f"these are judged as different functions: {listed_sets(pairs)}. If they are one, spell them alike."
        if np.median(sizes) >= _USUAL_GROUPS and len(
            few := self.names[(sizes > 0) & (sizes < _USUAL_GROUPS)]
        ):
            yield (
                f"most functions have {_USUAL_GROUPS} groups or more, and {counted(len(few), 'function')} fewer: "
                f"{listed(few, 5)}. If a row is missing, the PFD is too low."
            )
        keys = list(zip(groups["function"].tolist(), groups["subsystem"]))
        ordered = sorted(key for key in keys if key[1])
        if twice := sorted({one[0] for one, other in itertools.pairwise(ordered) if one == other}):
            yield (
                f"a subsystem has several rows in {listed(self.names[twice], 5)}, which fails if any of them does. "
                "If they are the channels of one vote, give them as one row."
            )

    def described(self) -> Iterator[str]:
        """How the register was understood, for `fleetrel check`."""
        yield from description.described_files(self._scan)
        yield f"Functions: {len(self.names):,} ({listed(self.names)})"
        yield from description.described_rejections(self._scan)


def _plain(name: str) -> str:
    return name.replace("-", "").replace("_", "")

"""Which positions each asset of a log has. A position with no row is a part that has never failed, so this matters."""

from collections.abc import Iterator

import numpy as np

from ....shared.arrays import Bools, Columns, Ints, Segments, concat_rows, run_starts, runs, take_rows
from ...errors import InputError, quoted
from ...messages.codec import Message
from .positions import Positions
from .register import Register
from .row_audit import RowAudit
from .sections import LOGS, Sections

MOST_POSITIONS = 20_000_000


class AssetKinds(Message, frozen=True):
    """The `kind` of each id, or −1 if it is no asset. The kinds' `positions` follow each other, `sizes` to a kind.

    `source_row` is the row that stands for each asset: that of the register, or else its first.
    """

    kind: Ints
    sizes: Ints
    positions: Ints
    source_row: Ints

    @property
    def counts(self) -> Ints:
        """How many positions each id has."""
        return np.append(self.sizes, 0)[self.kind]

    def of(self, assets: Ints) -> tuple[Ints, Ints]:
        """Each position of each of the `assets`, as an id and a position."""
        of_assets, rows = Segments(self.sizes).take(self.kind[assets])
        return of_assets.spread(assets), self.positions[rows]


def asset_kinds(sections: Sections, register: Register, positions: Positions, audit: RowAudit) -> AssetKinds:
    """An asset has the positions that the log shows for its kind. By default all assets are of one kind."""
    kind, source_row = np.where(register.listed, register.kind, -1), register.source_row
    if register.is_given and not (positions.codes and (register.kind.any() or register.left_out.any())):
        # Each kind has each position, so the rows need not be gone through.
        kinds = AssetKinds(
            np.minimum(kind, 0), np.array([positions.count]), np.arange(positions.count), source_row
        )
        return _checked(kinds, sections, audit)
    shown = _first_rows(sections, positions)
    if not register.is_given:
        kind, source_row, shown = _kinds_in_log(shown, sections, positions, audit)
    shown = take_rows(shown, kind[shown["id"]] >= 0)
    pairs = np.unique(positions.unit(kind[shown["id"]], shown["position"]))
    sizes = np.bincount(pairs // positions.count, minlength=kind.max() + 1)
    return _checked(AssetKinds(kind, sizes, pairs % positions.count, source_row), sections, audit)


def _checked(kinds: AssetKinds, sections: Sections, audit: RowAudit) -> AssetKinds:
    if kinds.counts.sum() > MOST_POSITIONS:
        raise InputError(
            sections.places.get("assets", sections.places["data"]),
            f"each asset has every position that the log shows for its kind, which makes {kinds.counts.sum():,}, "
            f"and that is past the limit of {MOST_POSITIONS:,} in all",
            "Name the column of the assets' kinds as kind under [assets], or run one job for each kind.",
        )
    audit.warn(
        np.flatnonzero((kinds.kind >= 0) & (kinds.counts == 0)),
        "An asset is left out because the log has no row for its kind, so its parts are not known",
    )
    return kinds


def _first_rows(sections: Sections, positions: Positions) -> Columns:
    """The first row of each id at each position, and the first `filtered` one. By id, and the kept rows first."""

    def distinct(rows: Columns) -> Columns:
        key = positions.unit(2 * rows["id"] + rows["filtered"], rows["position"])
        order = np.argsort(key, kind="stable")
        return take_rows(rows, order[run_starts(key[order])])

    def parts() -> Iterator[Columns]:
        for section in filter(sections.event_stores.__contains__, LOGS):
            for rows in sections.event_stores[section].runs():
                yield {
                    "id": rows["id"],
                    "position": positions.of_group[section][rows["group"]],
                    "filtered": rows.get("filtered", np.zeros(len(rows["id"]), dtype=bool)),
                    "source_row": rows["source_row"],
                }

    found: Columns = {}
    for rows in parts():
        found = distinct(concat_rows([found, rows]) if found else rows)
    return found


def _kinds_in_log(
    shown: Columns, sections: Sections, positions: Positions, audit: RowAudit
) -> tuple[Ints, Ints, Columns]:
    """Without a register: each id's kind and first row, and those of the `shown` rows that give a kind its positions.

    The kinds are the values of the columns of `by` that never vary within an id.
    """
    kept, of_ids = take_rows(shown, ~shown["filtered"]), take_rows(shown, run_starts(shown["id"]))
    assets = runs(kept["id"])

    def varies(name: str) -> bool:
        values = positions.codes[name][kept["position"]]
        return name in sections.position or bool((assets.min(values) < assets.max(values)).any())

    describing = [name for name in positions.codes if not varies(name)]
    kind, source_row = np.full(len(audit.names), -1), np.zeros(len(audit.names), dtype=np.int64)
    kind[of_ids["id"]] = positions.numbered_by(describing)[of_ids["position"]]
    source_row[of_ids["id"]] = of_ids["source_row"]
    is_idle: Bools = of_ids["filtered"]
    audit.warn(
        of_ids["id"][is_idle],
        "A unit whose rows are all filtered out counts as observed, with no failure",
        "To leave such units out, list the others under [assets].",
    )
    for name in describing:
        if len(np.unique(positions.codes[name][kept["position"]])) > 1:
            audit.note(
                f"Each id has only one value of {quoted(name)}, so it counts in that population alone. "
                "If each has a part for every value, those with no row are missing, and the rates too high."
            )
    return kind, source_row, of_ids if len(describing) == len(positions.codes) else kept

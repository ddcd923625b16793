"""Looks for a column of the register that tells kinds of asset apart, where the job gives every asset every part."""

import numpy as np

from ....shared.arrays import Floats, Ints
from ...errors import quoted
from ...messages.questions import Question
from ..cells.row_filter import filtered_sample
from .positions import Positions
from .sections import SectionReader

_MOST_COLUMNS, _MOST_KINDS = 40, 100
_BY_CHANCE = 0.02


def kind_questions(worked: Ints, positions: Positions, sections: SectionReader) -> list[Question]:
    """Ask about a column of the register if the assets with one of its values never have a row for some part.

    `worked` are the units that have a row in the log, of the register's first assets.
    """
    assets, ids = sections.inputs["assets"], sections.ids
    settings, column_map, table = assets.scan.settings, assets.scan.column_map, assets.first_table
    sample = filtered_sample(table.sample, column_map.conditions)
    names = map("/".join, zip(*map(sample.texts, column_map.of_role("id"))))
    codes = np.array([-1 if (code := ids.code(name)) is None else code for name in names])
    row_of_id = np.full(len(ids) + 1, -1)
    row_of_id[codes] = np.arange(len(codes))
    row, position = row_of_id[worked // positions.count], worked % positions.count
    row, position = row[row >= 0], position[row >= 0]
    active = np.unique(row)
    for index in sorted(set(range(len(table.header))) - set(column_map.of_roles()))[:_MOST_COLUMNS]:
        kinds, kind = np.unique(sample.texts(index), return_inverse=True)
        if not 1 < len(kinds) <= _MOST_KINDS or len(kind) != len(codes):
            continue
        # Among the assets with any row, how many of each kind have one for each position.
        with_rows = np.bincount(
            kind[row] * positions.count + position, minlength=len(kinds) * positions.count
        )
        with_rows = with_rows.reshape(len(kinds), -1)
        of_kind = np.bincount(kind[active], minlength=len(kinds))[:, None]
        log_chance = np.where(
            with_rows == 0, _log_chance_of_none(len(active), with_rows.sum(axis=0), of_kind), 0
        )
        if log_chance.min() < np.log(_BY_CHANCE / log_chance.size):
            lacking, part = np.unravel_index(log_chance.argmin(), log_chance.shape)
            name = table.header[index]
            cause = (
                f"every asset is taken to have every part, but none that is {quoted(kinds[lacking])} has a row for "
                f"{quoted(positions.texts(sections.position_columns)[part])}, and parts that are not there never fail"
            )
            choices = [
                settings.choice("an asset has only the parts that the log shows for its kind", kind=name),
                settings.as_read("all have all parts", kind="none"),
            ]
            return [Question(f"{table.label}, column {quoted(name)}", cause, choices)]
    return []


def _log_chance_of_none(assets: int, marked: Ints, drawn: Ints) -> Floats:
    """The log of the chance that none of the `marked` assets is among so many that are `drawn` at random."""
    log_factorial = np.append(0, np.cumsum(np.log(np.arange(1, assets + 1))))
    rest = np.maximum(assets - marked - drawn, 0)
    return np.asarray(
        log_factorial[assets - marked]
        + log_factorial[assets - drawn]
        - log_factorial[rest]
        - log_factorial[assets]
    )

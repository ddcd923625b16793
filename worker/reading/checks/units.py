"""Ages that are written as durations, in a job that names no unit to convert them to."""

from collections.abc import Iterator

import numpy as np

from ...messages.questions import Question
from .first_rows import FirstRows


def durations_without_unit(rows: FirstRows) -> Iterator[Question]:
    if rows.reader.column_map.unit or not len(rows.reader.rejections) or not rows.layout.ages:
        return
    index = rows.roles.get(rows.layout.ages[0])
    if index is None:
        return
    has_words = np.array([bool(text.strip("0123456789.,+-eE' ")) for text in rows.sample.texts(index)])
    if np.isfinite(rows.sample.numbers(index)[has_words]).any():
        choices = [rows.settings.choice(f"ages are to be in {unit}", unit=unit) for unit in ("hours", "days")]
        yield Question(
            rows.place(index), "this has durations, which can be read only in a unit of time", choices
        )

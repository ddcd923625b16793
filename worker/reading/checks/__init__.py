"""Checks a file's first rows against the way in which it was read. Each finding is a question for the user.

The checks go by the values, so they do not depend on the language of the headers.
"""

from collections.abc import Iterator

from ...messages.questions import Question
from . import counts, labels, logs, statuses, units, unused_columns
from .first_rows import FirstRows

# The stronger evidence comes first, since each column is asked about only once.
_CHECKS = (
    labels.blank_labels,
    units.durations_without_unit,
    logs.outages,
    logs.meter_readings,
    logs.orders_not_done,
    logs.stray_labels,
    logs.overhauls,
    unused_columns.second_end_date,
    statuses.missing_status,
    statuses.unclear_codes,
    statuses.units_that_left,
    counts.suspensions_of_table,
    counts.totals_or_table,
    unused_columns.ids,
    unused_columns.earlier_ages,
    counts.identical_units,
    counts.repairs_in_a_row,
)


def questions_about(rows: FirstRows) -> Iterator[Question]:
    """The questions that become warnings. One that must be answered first is raised."""
    for check in _CHECKS:
        for question in list(check(rows)):
            named = [value for choice in question.choices for value in choice.keys.values()]
            rows.unused = [index for index in rows.unused if rows.header[index] not in named]
            yield question

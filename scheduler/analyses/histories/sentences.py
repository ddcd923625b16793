"""The account of every row, in sentences."""

from collections.abc import Iterator

from ....worker.row_counts import DISPOSITIONS, row_count_sentence
from ...presentation.summary_parts import Paragraph
from ...store.frames import Tables
from ...store.stored_run import table_size


def row_account(tables: Tables) -> Iterator[str]:
    for row in tables["row_counts"].to_dict("records"):
        counts = {disposition: row.get(column, 0) for column, disposition in DISPOSITIONS.items()}
        yield row_count_sentence(row["section"], counts) + "."
    if "lives" in tables:
        yield f"Lives built: {table_size(tables, 'lives'):,}, listed in the table lives."


PROVIDES = [Paragraph(60, "row_counts", row_account)]

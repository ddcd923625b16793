"""The field lives that transfers predict, in the summary."""

from collections.abc import Iterator

from ....worker.errors import quoted
from ...presentation.summary_parts import Paragraph
from ...presentation.wording import between, unit_of
from ...store.frames import Tables


def field_lives(tables: Tables) -> Iterator[str]:
    rows = tables["predictions"]
    for row in rows[(rows.model == "transfer") & (rows.status == "ok")].head(3).to_dict("records"):
        b10 = f"{between(row, 'b10')} {unit_of(tables)}".strip()
        source, population = quoted(row["learned_to"]), quoted(row["population"])
        yield f"By extrapolation from {source}, {population} has a field B10 of {b10}."


PROVIDES = [Paragraph(45, "predictions", field_lives)]

"""A list in the viewer: its page, its filters, and the download of the rows that they leave."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple
from urllib.parse import quote

import flask
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...presentation.page_parts import Listing
from ...presentation.paging import ListQuery, Selection
from ...presentation.text_table import PERCENTAGES, with_bounds
from ...store.filters import NAME_LISTS
from ...store.selecting import TableSource
from ..export import csv_bytes

_MOST_OFFERED = 300  # values of a column


class FilterField(NamedTuple):
    """A column in the form of filters. `kind` is "text", "flag" or "range", and `hint` is an example of a value."""

    heading: str
    column: str
    kind: str
    values: list[str]  # of a text, if it has few
    hint: str = ""

    @property
    def relations(self) -> tuple[str, ...]:
        return ("min", "max") if self.kind == "range" else ("is",)


def selection(listing: Listing, query: ListQuery) -> Selection:
    shown = with_bounds(listing.source.names, listing.columns)
    return Selection(listing.source, query, shown, listing.sort, listing.digits)


def _few_values(source: TableSource, name: str) -> list[str]:
    """A text column's values, or none if it has many."""
    found: set[str] = set()
    for chunk in source.column(name).chunks:
        texts = chunk.dictionary if pa.types.is_dictionary(chunk.type) else chunk
        if any(len(pc.unique(each)) > _MOST_OFFERED for each in (texts[: 10 * _MOST_OFFERED], texts)):
            return []
        found.update(pc.unique(texts).drop_null().to_pylist())
    return sorted(found) if len(found) <= _MOST_OFFERED else []


def filter_fields(listing: Listing) -> Iterator[FilterField]:
    """A field for each column that is shown, and for each other text, such as a column of `by`."""
    source, singular = listing.source, {lists: one for one, lists in NAME_LISTS.items()}
    headings = {name: heading for heading, name in listing.columns.items() if name in source.names}
    others = [name for name in source.texts if name not in (*headings, "run_id")]
    for name in sorted([*headings, *others], key=lambda name: name not in source.texts):
        heading = headings.get(name, name)
        if name in singular:
            yield FilterField(f"Has the {singular[name]}", singular[name], "text", [])
        elif name in source.texts and source.column(name).null_count == len(source):
            continue
        elif name in source.texts:
            yield FilterField(heading, name, "text", _few_values(source, name))
        elif pa.types.is_boolean(source.kind(name)):
            yield FilterField(heading, name, "flag", [])
        else:
            hint = "2025-03-31" if pa.types.is_timestamp(source.kind(name)) else "50%" * (name in PERCENTAGES)
            yield FilterField(heading, name, "range", [], hint)


def csv_response(parts: Iterable[pd.DataFrame], name: str) -> flask.Response:
    """A download. Browsers that cannot take its name in Unicode get one in ASCII."""
    response = flask.Response(csv_bytes(parts), mimetype="text/csv")
    names = {"filename": re.sub(r"[^ -~]", "_", name), "filename*": f"UTF-8''{quote(name)}"}
    response.headers.set("Content-Disposition", "attachment", **names)
    return response

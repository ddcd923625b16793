"""The templates of the report and the viewer. Whatever goes into one stays text."""

import base64
import re
from pathlib import Path

import jinja2
import pandas as pd
from markupsafe import Markup, escape

from ....worker.errors import printable
from ...presentation.text_table import TextTable
from ..export import csv_bytes

_NARROW = re.compile(r"[fijlrtI.,:/()-]")
_PRINTED_PIXELS = {"page": 700, "long": 112, "name": 80}  # as style.css has them
_HYPHENATED = re.compile(r"\b([0-9]{1,9}(\.[0-9]{1,17})?e-[0-9]{1,3}|[0-9]{4}-[0-9]{2}-[0-9]{2})\b")


def _csv_address(rows: pd.DataFrame) -> str:
    """An address that holds the rows as a CSV file."""
    return "data:text/csv;base64," + base64.b64encode(b"".join(csv_bytes([rows]))).decode()


def _unbroken(text: str) -> Markup:
    """Text in which no line breaks at the hyphen of a number or a date."""
    return Markup(_HYPHENATED.sub(r'<span class="whole">\g<0></span>', str(escape(printable(text)))))


def _kind_of_cell(text: str) -> str:
    """A sentence needs some width. A long word may break anywhere, since it could widen any table."""
    return "long" if len(text) > 44 else "name" * (max(map(len, text.split()), default=0) > 18)


def _cell_class(text: str) -> Markup:
    return Markup(f' class="{kind}"' if (kind := _kind_of_cell(text)) else "")


def _least_pixels(text: str) -> int:
    """About the least width of a cell in print, in a wide font."""
    if kind := _kind_of_cell(text):
        return _PRINTED_PIXELS[kind]
    return max((7 * len(word) - 3 * len(_NARROW.findall(word)) for word in text.split()), default=0)


def _table_class(table: TextTable) -> str:
    """A table that is `wide` for a phone, or `very-wide` for paper, has each row there as a block of labelled cells."""
    pixels = sum(5 + max(map(_least_pixels, set(column))) for column in zip(table.headings, *table.rows))
    return "wide" * (len(table.headings) > 3) + " very-wide" * (pixels > _PRINTED_PIXELS["page"])


TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent.parent),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: printable(value) if type(value) is str else value,
)
TEMPLATES.filters.update(
    csv_address=_csv_address, unbroken=_unbroken, cell_class=_cell_class, table_class=_table_class
)

"""The templates of the report and the viewer. Whatever goes into one stays text."""

import base64
import io
from pathlib import Path

import jinja2
import pandas as pd

from ....worker.errors import printable
from ..export import write_csv


def _csv_address(rows: pd.DataFrame) -> str:
    """An address that holds the rows as CSV, with the byte order mark that Excel needs."""
    text = io.StringIO()
    write_csv(rows, text)
    return "data:text/csv;base64," + base64.b64encode(text.getvalue().encode("utf-8-sig")).decode()


TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent.parent),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: printable(value) if type(value) is str else value,
)
TEMPLATES.filters["csv_address"] = _csv_address

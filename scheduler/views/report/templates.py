"""The templates of the report and the viewer. Whatever goes into one stays text."""

import base64
from pathlib import Path

import jinja2
import pandas as pd

from ....worker.errors import printable
from ..export import csv_bytes


def _csv_address(rows: pd.DataFrame) -> str:
    """An address that holds the rows as a CSV file."""
    return "data:text/csv;base64," + base64.b64encode(b"".join(csv_bytes([rows]))).decode()


TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent.parent),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: printable(value) if type(value) is str else value,
)
TEMPLATES.filters["csv_address"] = _csv_address

"""Turns bytes into cells. Each file format is one module here, which lists it under `PROVIDES`."""

from ....shared.discovery import provided
from .base import Format

# The longest signature comes first, so plain text, which has none, comes last.
ALL_FORMATS = sorted(provided(__name__, Format), key=lambda each: -len(each.signature))

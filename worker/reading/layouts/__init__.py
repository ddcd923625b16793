"""From rows to records. Each shape of data is one file here, which lists it under `PROVIDES`."""

from ....shared.discovery import provided
from .base import InputLayout

ALL_LAYOUTS = sorted(provided(__name__, InputLayout), key=lambda shape: shape.order)


def number_of(layout: InputLayout) -> int:
    """Its place among them, by which it is named to a worker."""
    return [type(each) for each in ALL_LAYOUTS].index(type(layout))

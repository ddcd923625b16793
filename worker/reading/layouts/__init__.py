"""From rows to records. Each shape of data is one file here, which lists it under `PROVIDES`."""

from ....shared.discovery import provided
from .base import Shape

ALL_SHAPES = sorted(provided(__name__, Shape), key=lambda shape: shape.order)


def number_of(shape: Shape) -> int:
    """Its place among them, by which it is named to a worker."""
    return [type(each) for each in ALL_SHAPES].index(type(shape))

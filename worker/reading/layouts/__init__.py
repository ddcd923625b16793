"""Turns rows into records. Each layout of data is one module here, which lists it under `PROVIDES`."""

from ....shared.discovery import provided
from .base import InputLayout

ALL_LAYOUTS = sorted(provided(__name__, InputLayout), key=lambda shape: shape.order)


def number_of(layout: InputLayout) -> int:
    """The layout's index in `ALL_LAYOUTS`, by which it is named to a worker."""
    return [type(each) for each in ALL_LAYOUTS].index(type(layout))

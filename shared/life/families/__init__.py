"""The families of life distributions. Each is a module here, which lists it under `PROVIDES`."""

from ...discovery import provided
from .base import Family
from .weibull import WEIBULL

__all__ = ["FAMILIES", "WEIBULL", "Family"]

# mypy takes a class that is passed as a value for one that will be instantiated.
_PROVIDED = provided(__name__, Family)  # type: ignore[type-abstract]
FAMILIES = {family.name: family for family in sorted(_PROVIDED, key=lambda family: family.order)}

"""Finding what the modules of a folder provide, so that adding one changes no other file."""

import importlib
import pkgutil
from collections.abc import Iterable
from types import ModuleType
from typing import TypeVar

Kind = TypeVar("Kind")


def listed_in(modules: Iterable[ModuleType], kind: type[Kind]) -> list[Kind]:
    """The items of a `kind` that the modules list under `PROVIDES`."""
    return [item for module in modules for item in getattr(module, "PROVIDES", ()) if isinstance(item, kind)]


def modules_of(package: str) -> list[ModuleType]:
    """A package's modules and subpackages, imported, in the order of their names."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}.")
    return [importlib.import_module(each.name) for each in found]


def provided(package: str, kind: type[Kind]) -> list[Kind]:
    return listed_in(modules_of(package), kind)

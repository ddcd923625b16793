"""Finds the analyses, and collects what they declare: the keys of a job, the tables of a run, the parts of a page."""

import importlib.util
import pkgutil
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from ...shared.discovery import listed_in
from ..jobs.job_reader import JobReader
from ..store.schemas import COMMON_TABLES, Table

Kind = TypeVar("Kind")


@cache
def _analyses() -> list[ModuleType]:
    found = pkgutil.iter_modules([str(Path(__file__).parent)], f"{__package__}.")
    return sorted(
        (importlib.import_module(each.name) for each in found if each.ispkg), key=lambda each: each.ORDER
    )


@cache
def modules(name: str) -> list[ModuleType]:
    """The module of this name from each analysis that has one, in their order. Nothing is imported until then."""
    names = [f"{analysis.__name__}.{name}" for analysis in _analyses()]
    return [importlib.import_module(each) for each in names if importlib.util.find_spec(each)]


def contributions(module: str, kind: type[Kind]) -> list[Kind]:
    """The items of a `kind` that this module of the analyses provides, by their `order` if they have one."""
    return sorted(listed_in(modules(module), kind), key=lambda item: getattr(item, "order", 0))


@cache
def all_tables() -> dict[str, Table]:
    tables = [*COMMON_TABLES, *(table for module in modules("schemas") for table in module.TABLES)]
    return {table.name: table for table in tables}


def compared_tables() -> list[str]:
    return [name for name, table in all_tables().items() if table.is_compared]


def in_order(tables: Mapping[str, Kind]) -> dict[str, Kind]:
    """Sort a mapping from table names into the manual's order. Tables of a later release come last."""
    return {name: tables[name] for name in all_tables() if name in tables} | dict(tables)


JOBS = JobReader([module.SETTINGS for module in modules("settings")])

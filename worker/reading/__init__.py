"""Reads a job's files, query or DataFrame into records, grouped by population.

Other packages import only the names below. Behind them, from the bottom up:

    cells/        text → numbers, dates, statuses and labels
    formats/      bytes → cells, one file for each format
    layouts/      rows → records, one file for each layout of data
    sources/      a path → files → tables
    recognition/  a table → its layout, and the role of each column
    grouping/     records → sorted runs on disk or in the exchange → batches
    scanning/     one pass over all rows
    checks/       the first rows → questions about other ways to read them
    splits/       the same pass as parallel tasks
    histories/    several rows for each unit → lives
"""

from .cells.dictionaries import matching_names
from .cells.window import written
from .fleet import BLANK, Fleet, Key, joined_names
from .grouping.batches import MOST_RECORDS
from .grouping.grouped_records import MOST_POPULATIONS
from .grouping.in_service import UnitsInService
from .grouping.task_runner import ReadContext, TaskRunner
from .histories.lister import Lister
from .histories.listing import Listed, ListingRequest, Template
from .parts import PART, PartsList
from .read import read_records
from .safety_register import SafetyRegister
from .sources.provenance import InputFacts
from .trials import figures_of

__all__ = [
    "BLANK",
    "MOST_POPULATIONS",
    "MOST_RECORDS",
    "PART",
    "Fleet",
    "InputFacts",
    "Key",
    "Listed",
    "Lister",
    "ListingRequest",
    "PartsList",
    "ReadContext",
    "SafetyRegister",
    "TaskRunner",
    "Template",
    "UnitsInService",
    "figures_of",
    "joined_names",
    "matching_names",
    "read_records",
    "written",
]

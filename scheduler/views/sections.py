"""Puts together what the analyses give to the report and to the viewer alike."""

from dataclasses import replace

import pandas as pd

from ..analyses.catalog import contributions
from ..presentation.figures import plots_of
from ..presentation.page_parts import (
    AlertKind,
    FrontSection,
    Notes,
    PageSection,
    PlotKind,
    Subject,
    SubjectPart,
)
from ..presentation.run_view import RunView

MOST_ALERTS = 25
SUBJECTS = contributions("pages", Subject)
ALERT_KINDS = {kind.name: kind for kind in contributions("pages", AlertKind)}


def notes(view: RunView) -> dict[str, list[str]]:
    """The sentences on what needs attention, by their headings."""
    found: dict[str, list[str]] = {}
    for part in contributions("pages", Notes):
        if part.table in view.tables:
            found.setdefault(part.heading, []).extend(part.lines(view.tables))
    return {heading: lines for heading, lines in found.items() if lines}


def run_warnings(view: RunView) -> list[str]:
    return [] if pd.isna(view.run.warnings) else list(view.run.warnings.split("\n")[:MOST_ALERTS])


def front_sections(view: RunView, most: int, most_on_own_page: int) -> list[PageSection]:
    """The sections about the whole run, with at most so many rows in a table."""
    found: dict[tuple[str, bool], list[PageSection]] = {}
    for part in contributions("pages", FrontSection):
        if part.table in view.tables:
            content = part.content(view, most_on_own_page if part.has_own_page else most)
            found.setdefault((part.heading, part.has_own_page), []).append(content)
    sections = (
        replace(PageSection.joined(heading, parts), has_own_page=apart)
        for (heading, apart), parts in found.items()
    )
    return list(filter(None, sections))


def subject_section(view: RunView, subject: Subject, name: str) -> PageSection:
    """All that the analyses have to say of one population, unit, model or other subject."""
    kinds = [kind for kind in contributions("pages", PlotKind) if kind.subject is subject and kind.on_page]
    parts = [
        part
        for part in contributions("pages", SubjectPart)
        if part.subject is subject and part.table in view.tables
    ]
    sections = [PageSection(plots=plots_of(kinds, view, name)), *(part.content(view, name) for part in parts)]
    return replace(PageSection.joined(name, sections), label=subject.key.capitalize())

"""Puts together what the analyses give to the report and to the viewer alike."""

from dataclasses import replace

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

MOST_ALERTS, _MOST_WARNINGS = 25, 50
SUBJECTS = contributions("pages", Subject)
ALERT_KINDS = {kind.name: kind for kind in contributions("pages", AlertKind)}


def notes(view: RunView) -> dict[str, list[str]]:
    """The sentences on what needs attention, by their headings."""
    found: dict[str, list[str]] = {}
    for part in contributions("pages", Notes):
        if part.table in view.tables:
            found.setdefault(part.heading, []).extend(part.lines(view.tables))
    return {heading: lines for heading, lines in found.items() if lines}


def run_warnings(view: RunView, *words: str) -> list[str]:
    """The first of the warnings that `RunView.warnings` gives, and a line on any others."""
    lines = view.warnings(*words)
    more = f"The column warnings of the table runs has {len(lines) - _MOST_WARNINGS:,} more."
    return lines[:_MOST_WARNINGS] + [more] * (len(lines) > _MOST_WARNINGS)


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
    first = PageSection(
        plots=plots_of(kinds, view, name), warnings=run_warnings(view, *subject.mentions(view, name))
    )
    sections = [first, *(part.content(view, name) for part in parts)]
    return replace(PageSection.joined(name, sections), label=subject.key.capitalize())

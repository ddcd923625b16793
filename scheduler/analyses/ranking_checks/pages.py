"""The check of the ranking, in the report and on the viewer's first page."""

from ...presentation.page_parts import FrontSection, PageSection
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ...presentation.wording import percent
from .sentences import verdict

_COLUMNS = {
    "Ranked first": "share",
    "Units": "units",
    "Stated failures": "stated",
    "Actual": "actual",
    "Actual, by age alone": "by_age_alone",
}


def _check(view: RunView, most: int) -> PageSection:
    rows = view.tables["ranking_checks"]
    table = format_table(
        "The ranking at a past cut-off", rows.assign(share=rows.share.map(percent)), _COLUMNS
    )
    return PageSection(sentences=list(verdict(view.tables)), tables=[table])


PROVIDES = [FrontSection(11, "ranking_checks", "Can the ranking be trusted?", _check)]

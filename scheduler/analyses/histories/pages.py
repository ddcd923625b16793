"""A unit's installations and lives on its page, and the account of the history's rows."""

from ...presentation.page_parts import Link, Notes, PageSection, SubjectPart
from ...presentation.run_view import RunView
from ...presentation.text_table import format_table
from ..fleet.pages import POPULATION, UNIT
from .sentences import row_account

_MOST_LIVES = 1000


def _lives(view: RunView, name: str) -> PageSection:
    if "lives" not in view.tables:
        return PageSection(
            sentences=["This job's records are not a history, so the unit has no earlier lives to show."]
        )
    columns = {"Population": "population", "Position": "position", "Started": "started", "Ended": "ended"}
    columns |= {view.axis("Entry"): "entry", view.axis(): "age", "Failed": "failed", "Running": "running"}
    in_order = view.rows("lives", "id", name).sort_values("started", kind="stable")
    return PageSection(
        tables=[format_table("Its lives", in_order, columns | {"File": "file", "Row": "row"}, _MOST_LIVES)]
    )


def _installations(view: RunView, name: str) -> PageSection:
    columns = {"Carrier": "carrier", "Position": "position", "On": "started", "Off": "ended"}
    columns |= {
        view.axis("Age on"): "entry",
        view.axis("Age off"): "age",
        "Outcome": "outcome",
        "Status": "status",
    }
    # With failure modes, a spell is listed in the population of each.
    rows = view.rows("installations", "id", name).drop_duplicates(["file", "row"])
    rows = rows.assign(ended=rows.ended.mask(rows.outcome == "in service")).sort_values(
        "started", kind="stable"
    )
    return PageSection(tables=[format_table("Its installations", rows, columns, _MOST_LIVES)])


def _link_to_lives(view: RunView, name: str) -> PageSection:
    return PageSection(links={"Its lives": Link("table", {"name": "lives", "population": name})})


PROVIDES = [
    Notes(80, "row_counts", "Rows read", row_account),
    SubjectPart(POPULATION, "lives", _link_to_lives),
    SubjectPart(UNIT, "installations", _installations),
    SubjectPart(UNIT, "runs", _lives),
]

"""What has changed since the last run, in the report and the viewer."""

from ....worker.errors import counted, quoted
from ...presentation.page_parts import AlertKind, Notes
from ...presentation.wording import figure
from ...store.frames import Tables
from ..fleet.pages import POPULATION

_MENTIONED = 5


def _changes(tables: Tables) -> list[str]:
    changes = tables["changes"]
    tested = changes.dropna(subset="p_value")
    if changes.empty:
        return ["There is no earlier run to compare with."]
    total = f"{counted(tested.new_failures.sum(), 'new failure')} in {counted(len(tested), 'population')}"
    lines = [f"{total}, where the previous run's fits expected {figure(tested.expected_failures.sum())}."]
    for row in tested[tested.p_value < 0.05].nsmallest(_MENTIONED, "p_value").to_dict("records"):
        lines.append(
            f"{quoted(row['population'])} had {counted(row['new_failures'], 'failure')} "
            f"against {figure(row['expected_failures'])} expected."
        )
    return lines + [
        f"{counted(count, 'population')} not compared: {reason}."
        for reason, count in changes.reason.value_counts().items()
    ]


PROVIDES = [
    Notes(20, "changes", "Since the last run", _changes),
    AlertKind("change", POPULATION, urgent=True),
]

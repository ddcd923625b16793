"""The rogue units, and where the money and the downtime go, in sentences."""

from collections.abc import Iterator

import pandas as pd

from ....worker.errors import counted, quoted
from ...presentation.summary_parts import Paragraph
from ...presentation.wording import figure, percent
from ...store.frames import Tables

ROGUE = 0.05  # the q-value up to which a unit is named
_MENTIONED = 3
_SO_MANY = 0.1  # of a fleet's units, past which they are no exceptions


def rogues_in(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.q_value <= ROGUE].sort_values("rank")


def totals_by(rows: pd.DataFrame, key: str, column: str) -> "pd.Series[float]":
    """The sums of a column that are above 0 for each id or population, the largest first."""
    sums = rows[column].groupby(rows[key], observed=True).sum()
    sums = sums[sums > 0]
    return sums.set_axis(sums.index.astype(str)).sort_index().sort_values(ascending=False, kind="stable")


def rogue_lines(tables: Tables) -> Iterator[str]:
    rows = tables["bad_actors"]
    rogues = rogues_in(rows)
    for row in rogues.head(_MENTIONED).to_dict("records"):
        unconfirmed = row["removals"] - row["failures"]
        count = f"{counted(row['removals'], 'removal')} ({unconfirmed:,} unconfirmed)"
        yield (
            f"Rogue: {quoted(row['id'])} of {quoted(row['population'])} had "
            f"{count if unconfirmed else counted(row['failures'], 'failure')}, "
            f"where its service explains {figure(row['expected'], 2)} (q = {figure(row['q_value'], 2)})."
        )
    if len(rogues) > _MENTIONED:
        unlike = " So many point to unlike duties or designs within a population." * (
            len(rogues) > _SO_MANY * len(rows)
        )
        yield f"The table bad_actors has {counted(len(rogues), 'rogue')} among {counted(len(rows), 'unit')}.{unlike}"
    if rogues.empty and rows.q_value.notna().any():
        yield "No unit is removed clearly more often than its service explains."


def _where_it_goes(rows: pd.DataFrame, column: str, opening: str) -> Iterator[str]:
    total = rows[column].sum()
    if not total > 0:
        return
    parts = []
    for key, noun in ("id", "unit"), ("population", "population"):
        sums = totals_by(rows, key, column)
        if key == "id" or len(sums) > 1:
            leading = ", ".join(
                f"{quoted(name)} {percent(each / total)}" for name, each in sums.head(_MENTIONED).items()
            )
            parts.append(f"By {noun}: {leading}.")
    yield f"{opening.format(figure(total))} {' '.join(parts)}"


def cost_lines(tables: Tables) -> Iterator[str]:
    return _where_it_goes(tables["bad_actors"], "cost", "The events cost {} in all.")


def downtime_lines(tables: Tables) -> Iterator[str]:
    return _where_it_goes(tables["bad_actors"], "downtime_hours", "The downtime is {} hours in all.")


def bad_actor_lines(tables: Tables) -> list[str]:
    return [*rogue_lines(tables), *cost_lines(tables), *downtime_lines(tables)]


PROVIDES = [Paragraph(35, "bad_actors", bad_actor_lines)]

"""The verdicts on a register's functions, in sentences."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from ....shared.sil.verification import LONGEST_MONTHS
from ....worker.errors import counted, quoted
from ...presentation.summary_parts import Count, Paragraph
from ...presentation.text_table import TextTable, aligned, format_table
from ...presentation.wording import Row, figure, text_of
from ...store.frames import Tables
from .wording import pfd, sil

_LISTED = 10
SCOPE = (
    "This is the probability requirement alone, in low-demand mode: "
    "architectural constraints and systematic capability are not judged."
)
# The verdicts, in the order in which they are listed, and how they are counted.
_OUTCOMES = {
    "missed": "below target",
    "no verdict": "without a verdict",
    "met": "on target",
    "no target": "with no target",
}
_BRIEF = {
    "Function": "function",
    "Verdict": "verdict",
    "Target SIL": "target_sil",
    "SIL": "sil",
    "PFDavg": "pfd_avg",
    "Weakest": "weakest_subsystem",
    "Longest interval (months)": "longest_test_months",
}
COLUMNS = _BRIEF | {
    "Risk reduction": "risk_reduction",
    "Annex B": "pfd_simplified",
    "PFH": "pfh",
    "Note": "reason",
}
_FIELD_RATES = {
    "Function": "function",
    "Subsystem": "subsystem",
    "Population": "population",
    "Failures": "field_failures",
    "Field λDU": "lambda_du",
    "Assumed": "assumed_lambda_du",
}


def labelled(tables: Tables, table: str) -> pd.DataFrame:
    """A table in which a function whose name is in several registers has its register's name before it."""
    rows, names = tables[table], tables["functions"].function
    is_shared = rows.function.isin(names[names.duplicated()])
    own = rows.function.astype("str")
    return rows.assign(function=own.where(~is_shared, rows.register.astype("str") + "/" + own), listed_as=own)


def in_order(tables: Tables) -> pd.DataFrame:
    """The functions, each with its `verdict`: those that miss, those without one, and then the rest by their margin."""
    rows = labelled(tables, "functions")
    verdicts = rows.meets_target.map({False: "missed", True: "met"}).fillna("no target")
    rows = rows.assign(verdict=verdicts.where(rows.sil.notna(), "no verdict").astype("str"))
    rank = rows.verdict.map(list(_OUTCOMES).index)
    over_limit = rows.pfd_avg * 10 ** rows.target_sil.astype(float)
    return rows.loc[pd.DataFrame({"rank": rank, "over": -over_limit}).sort_values(["rank", "over"]).index]


def functions_table(caption: str, rows: pd.DataFrame, columns: dict[str, str], most: int) -> TextTable:
    shown = rows.head(most)
    texts = {name: shown[name].map(pfd).reindex(rows.index) for name in ("pfd_avg", "pfd_simplified")}
    return format_table(caption, rows.assign(**texts), columns, most)


def verdict(row: Row) -> str:
    """What a function reaches, and what interval would meet its target."""
    name, reason = f"Function {quoted(row['function'])}", text_of(row["reason"])
    if pd.isna(row["sil"]):
        return f"{name} has {reason}."
    reached = f"its PFDavg of {pfd(row['pfd_avg'])} reaches {sil(row['sil'])}"
    if pd.isna(row["target_sil"]):
        return f"{name} has no target: {reached}."
    said = f"{name} {'meets' if row['meets_target'] else 'misses'} its target of {sil(row['target_sil'])}: {reached}."
    if pd.isna(longest := row["longest_test_months"]):
        return f"{said} No interval of a month or more meets it: {reason}."
    further = " or more" if longest == LONGEST_MONTHS else ""
    return f"{said} Its longest test interval is {counted(longest, 'month')}{further}."


def _with_field_rates(tables: Tables) -> pd.DataFrame:
    """The groups that have field rates. Those furthest above what was assumed come first."""
    rows = labelled(tables, "subsystems").dropna(subset="population")
    return rows.loc[
        (rows.lambda_du / rows.assumed_lambda_du).sort_values(ascending=False, kind="stable").index
    ]


def field_rate_words(tables: Tables) -> dict[str, list[str]]:
    """For each function with field rates, a sentence on each."""
    found: dict[str, list[str]] = {}
    for row in _with_field_rates(tables).to_dict("records"):
        assumed = figure(row["assumed_lambda_du"])
        found.setdefault(row["function"], []).append(
            f"For {quoted(row['subsystem'])} it takes the field rate of {quoted(row['population'])}, which is at most "
            f"{figure(row['lambda_du'])} per hour after {counted(row['field_failures'], 'failure')}"
            + (f"; {assumed} was assumed." if assumed else ".")
        )
    return found


def field_rates_table(tables: Tables, most: int) -> TextTable:
    caption = (
        "Field rates per hour, at their upper bounds, with every failure counted as dangerous and undetected"
    )
    return format_table(caption, _with_field_rates(tables), _FIELD_RATES, most)


def _counts(rows: pd.DataFrame) -> str:
    verdicts, levels = rows.verdict.value_counts(), rows.sil.value_counts().sort_index()
    outcomes = [f"{verdicts[each]:,} {words}" for each, words in _OUTCOMES.items() if each in verdicts]
    reached = [f"{count:,} at {sil(level)}" for level, count in zip(levels.index.tolist(), levels)]
    return (
        f"Of {counted(len(rows), 'safety function')}: {', '.join(outcomes)}. By PFDavg: {', '.join(reached)}."
    )


def _saving(rows: pd.DataFrame) -> Iterator[str]:
    if len(rows := rows.dropna(subset="longest_test_months")):
        now, fewest = (round(rows[name].sum(), 1) for name in ("tests_per_year", "fewest_tests_per_year"))
        change = f"which saves {now - fewest:,.1f}" if fewest <= now else f"which is {fewest - now:,.1f} more"
        yield (
            f"For the {counted(len(rows), 'function')} with a longest interval, those would take {fewest:,.1f} "
            f"proof tests of a group a year in place of {now:,.1f}, {change}. They leave no margin."
        )


def _printed(table: TextTable) -> Iterator[str]:
    if table.rows:
        yield f"{table.caption}:"
        yield from (f"  {line}" for line in aligned(table.headings, table.rows))


def register_lines(tables: Tables, *, full: bool = False) -> Iterator[str]:
    rows = in_order(tables)
    yield _counts(rows)
    if full:
        yield from _printed(functions_table("Those that miss come first", rows, _BRIEF, _LISTED))
    yield from _saving(rows)
    yield SCOPE


PROVIDES = [
    Count("functions", lambda tables: counted(len(tables["functions"]), "safety function")),
    Paragraph(12, "functions", partial(register_lines, full=True), register_lines),
    Paragraph(13, "subsystems", lambda tables: _printed(field_rates_table(tables, _LISTED))),
]

"""The pools in the summary, and the pooled fits in the table of populations."""

from collections.abc import Iterator

import pandas as pd

from ....worker.errors import counted, quoted
from ....worker.tasks.pools import NO_PRIOR, OTHER_MODEL
from ....worker.time_units import per
from ...presentation.summary_parts import Cells, Paragraph, PopulationColumns, left_out
from ...presentation.wording import between, figure, unit_of
from ...store.frames import Tables

POOLED_WEIBULL = "pooled weibull"


def informed_rows(tables: Tables) -> pd.DataFrame:
    """The rows of `pooled` that take the place of their populations' own fits."""
    if "pooled" not in tables:
        return pd.DataFrame({"population": []})
    pooled = tables["pooled"]
    return pooled[(pooled.status == "ok") & ~pooled.reason.isin([NO_PRIOR, OTHER_MODEL])]


def _with_pooled_fit(tables: Tables, rows: pd.DataFrame) -> pd.DataFrame:
    """A pooled Weibull takes the place of the population's own fit."""
    informed = informed_rows(tables).dropna(subset="shape").assign(distribution=POOLED_WEIBULL)
    if informed.empty:
        return rows
    of_fit = [name for name in tables["fits"].columns if name not in tables["rates"].columns]
    pooled = informed.filter(["population", *of_fit]).astype({"population": "str"})
    fits = pd.concat([rows.loc[~rows.population.isin(pooled.population), ["population", *of_fit]], pooled])
    return rows.drop(columns=of_fit).merge(fits, on="population", how="left")


def _cells(tables: Tables, worst: pd.DataFrame) -> Cells:
    informed = informed_rows(tables).astype({"population": "str"}).set_index("population")
    if informed["shape"].notna().any():
        return {}
    return {
        "pooled rate": [between(row, "rate") for row in informed.reindex(worst.population).to_dict("records")]
    }


def largest_pools(tables: Tables) -> Iterator[str]:
    """The largest pools, a sentence each."""
    fitted, unit = tables["pools"].query("failures > 0"), unit_of(tables)
    for row in (
        fitted.dropna(subset=["shape", "rate"], how="all").nlargest(3, "populations").to_dict("records")
    ):
        typical = f"rate {figure(row['rate'])} {per(unit)}"
        if pd.notna(row["shape"]):
            typical = f"shape {figure(row['shape'])} and scale {figure(row['scale'])} {unit}".strip()
        members = f"{counted(row['populations'], 'population')} and {counted(row['failures'], 'failure')}"
        yield f"Pool {quoted(row['pool'])} has {members}: typically {typical}."
    if len(tables["pools"]) > 3:
        yield f"The table pools has all {len(tables['pools']):,}."


PROVIDES = [
    PopulationColumns("pooled", _with_pooled_fit, cells=_cells),
    Paragraph(90, "pools", largest_pools, left_out),
]

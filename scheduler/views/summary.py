"""The closing summary of a run."""

import json
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ...worker.errors import counted, quoted
from ...worker.row_counts import DISPOSITIONS, row_count_sentence
from ...worker.time_units import per
from ..store.frames import Tables
from .grids import aligned, text_table
from .hazards import verdicts
from .units import at_risk, comparisons
from .wording import between, figure, learnt_rows, replacement_age, service_level, worst_first

_SHOWN = 10


def _text(value: object) -> str:
    return value if isinstance(value, str) else ""


def _populations(tables: Tables) -> Iterator[str]:
    run, worst = tables["runs"].iloc[0], worst_first(tables).head(_SHOWN)
    unit = _text(run.unit)
    which = (
        f"The {len(worst)} worst populations" if run.populations > len(worst) else "Populations, worst first"
    )
    if "effects" in tables:
        which += ", with all conditions taken together"
    yield f"{which} (by the lower bound on the rate; {100 * run.confidence:g}% bounds in brackets):"
    rows = worst.to_dict("records")
    columns = {
        "population": [row["population"] for row in rows],
        "units": [figure(row["units"], 1) for row in rows],
        "failures": [figure(row["failures"], 1) for row in rows],
        f"rate {per(unit)}": [between(row, "rate") for row in rows],
        "model": [_text(row["distribution"]) for row in rows],
        "shape": [between(row, "shape") for row in rows],
        f"B10 {unit}": [between(row, "b10") for row in rows],
        "pattern": [_text(row["pattern"]) for row in rows],
    }
    if "fraction" in worst:
        columns["fraction"] = [between(row, "fraction") for row in rows]
        columns["shape of the rest"] = [between(row, "shape_2") for row in rows]
    learnt = learnt_rows(tables).astype({"population": "str"}).set_index("population")
    if len(learnt) and learnt["shape"].isna().all():
        columns["pooled rate"] = [
            between(row, "rate") for row in learnt.reindex(worst.population).to_dict("records")
        ]
    if "growth" in tables and learnt.empty:
        growth = tables["growth"].set_index("population").loc[worst.population].to_dict("records")
        columns |= {
            "shape": [between(row, "shape") for row in growth],
            "trend": [_text(row["trend"]) for row in growth],
        }
    shown = text_table("", columns)
    yield from (f"  {line}" for line in aligned(shown.headings, shown.rows))


def pools(tables: Tables) -> Iterator[str]:
    """The largest pools, a sentence each."""
    if "pools" not in tables:
        return
    fitted, unit = tables["pools"].query("failures > 0"), _text(tables["runs"].unit.iloc[0])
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


def _use_conditions(tables: Tables) -> Iterator[str]:
    """The life that the regressions predict. A fit that ignores the covariates says nothing of an accelerated test."""
    run, predictions = tables["runs"].iloc[0], tables["predictions"]
    environment = json.loads(run.settings)["environment"]
    regressions = predictions[predictions.model != "transfer"]
    if regressions.empty:
        example = ", ".join(
            f"{json.dumps(name, ensure_ascii=False)} = …" for name in environment["covariates"]
        )
        yield f"For the life at the conditions of use, give them under [environment]: use = {{ {example} }}"
        return
    given = environment["baseline"] | environment["use"]
    conditions = ", ".join(
        f"{name} = {given.get(name, 'its baseline')}" for name in environment["covariates"]
    )
    yield f"Life at the conditions of use ({conditions}; {100 * run.confidence:g}% bounds in brackets):"
    unit, rows = _text(run.unit), []
    for name in worst_first(tables).population.head(_SHOWN // 2):
        for row in regressions[regressions.population == name].to_dict("records"):
            note = _text(row["reason"]) or ("an extrapolation" if row["extrapolation"] else "")
            rows.append([name, row["model"], between(row, "b10"), between(row, "median"), note])
    yield from (
        f"  {line}" for line in aligned(["population", "model", f"B10 {unit}", f"median {unit}", ""], rows)
    )
    if run.populations > _SHOWN // 2:
        yield f"  The table predictions has the other {counted(run.populations - _SHOWN // 2, 'population')}."


def decisions(tables: Tables) -> Iterator[str]:
    """Forecasts, replacement ages, transfers and systems, a sentence each for the few that matter most."""
    unit = _text(tables["runs"].unit.iloc[0])

    def age(value: float) -> str:
        return f"{figure(value)} {unit}".strip()

    if "forecasts" in tables:
        forecasts = tables["forecasts"]
        yield (
            f"Over the next {age(forecasts.horizon.iloc[0])}, stock {figure(forecasts.spares_cautious.sum(), 1)} "
            f"spares for a {service_level(tables)} service level, "
            f"and expect {figure(forecasts.expected_failures.sum())} failures."
        )
    if "replacements" in tables:
        worthwhile = tables["replacements"].dropna(subset="optimal_age")
        for row in worthwhile.nlargest(3, "saving").to_dict("records"):
            yield (
                f"Replace {quoted(row['population'])} at {replacement_age(row, unit)}: "
                f"that saves {100 * row['saving']:.0f}% against running to failure."
            )
        yield (
            f"Planned replacement pays in {len(worthwhile):,} of "
            f"{counted(len(tables['replacements']), 'population')}."
        )
    if "predictions" in tables:
        predictions = tables["predictions"]
        transfers = predictions[(predictions.model == "transfer") & (predictions.status == "ok")]
        for row in transfers.head(3).to_dict("records"):
            b10 = f"{between(row, 'b10')} {unit}".strip()
            yield (
                f"By extrapolation from {quoted(row['learned_to'])}, "
                f"{quoted(row['population'])} has a field B10 of {b10}."
            )
    for row in tables.get("systems", pd.DataFrame()).head(_SHOWN).to_dict("records"):
        life = f"MTTF {figure(row['mttf'])} and B10 {figure(row['b10'])} {_text(row['unit'])}".strip()
        has_life = row["status"] == "ok" and (pd.isna(row["reason"]) or pd.notna(row["b10"]))
        yield f"System {quoted(row['system'])}: {life if has_life else row['reason']}."


def row_account(tables: Tables, lives: int) -> Iterator[str]:
    """What became of every row of a history, from which so many `lives` were built."""
    if "row_counts" not in tables:
        return
    for row in tables["row_counts"].to_dict("records"):
        yield (
            row_count_sentence(
                row["section"], {disposition: row[column] for column, disposition in DISPOSITIONS.items()}
            )
            + "."
        )
    yield f"Lives built: {lives:,}, listed in the table lives."


def summary(tables: Tables, latest: Path) -> Iterator[str]:
    run, alerts = tables["runs"].iloc[0], tables["alerts"]
    done = []
    if run.populations:
        rows = f"{counted(run.rows_read, 'row')} ({run.rows_rejected:,} rejected)"
        done.append(f"{counted(run.populations, 'population')} from {rows}")
    for table, noun in (("systems", "system"), ("scenarios", "scenario")):
        if table in tables:
            done.append(counted(len(tables[table]), noun))
    resumed = f" Resumed {run.batches_resumed:,} of {run.batches:,} batches." if run.batches_resumed else ""
    sections = [
        [
            f"Job {quoted(run.job)}, run {run.run_id}: {', '.join(done)}.{resumed}",
            *row_account(tables, len(tables.get("lives", ()))),
        ],
        list(_use_conditions(tables)) if "effects" in tables else [],
        list(_populations(tables)) if run.populations else [],
        list(pools(tables)),
        [*decisions(tables), *verdicts(tables, full=True)],
        list(at_risk(tables)),
        list(comparisons(tables)),
        [f"Alert: {message}" for message in alerts.message.head(_SHOWN)],
        [f"The table alerts has {len(alerts) - _SHOWN:,} more."] if len(alerts) > _SHOWN else [],
        [f"Tables are in {latest}: {', '.join(name for name, table in tables.items() if len(table))}."],
    ]
    for index, section in enumerate(filter(None, sections)):
        if index:
            yield ""
        yield from section

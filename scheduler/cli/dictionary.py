"""The data dictionary, docs/tables.md, written from the schemas. `make docs` runs this."""

from ..stages.catalog import ALL_TABLES

_TYPES = {"text": "string", "number": "double", "whole": "int64", "flag": "boolean", "time": "timestamp"}
_NEEDS = {
    "always": "every run",
    "data": "runs with records",
    "history": "runs that build lives from a [history](histories.md)",
    "recurrent": "runs with `recurrent` records",
    "covariates": "runs with `covariates`",
    "covariates transfers": "runs with `covariates` or `[[transfers]]`",
    "risks": "runs with `[forecast]` whose records have an `id`",
    "compare": "runs with `compare`",
    "systems": "runs with `[[systems]]`",
    "sweeps": "runs with a Markov model",
    "search": "runs with a [search](search.md)",
}
_INTRODUCTION = """\
# Tables

<!-- Written by `make docs` from scheduler/store/schemas.py. -->

- Every table starts with `run_id` (string), which sorts by time.
- Tables about populations go on with `population` (string): the `by` values joined with `/`, or `all`.
  Then come the `by` columns and `mode`, as strings. One whose name is taken gets the prefix `group_`:
  everywhere if a table of all runs with records has the name, and otherwise only where it clashes.
- `x` ± stands for the three columns `x`, `x_lower` and `x_upper`.
- "age" is the records' own unit, which `runs.unit` names.
- Missing is null. So is infinity: a null bound beside an estimate means that the data set no limit there,
  or that the method gives none.
"""


def dictionary() -> str:
    lines = [_INTRODUCTION]
    for table in ALL_TABLES.values():
        needs = _NEEDS.get(table.needs, f"runs with `[{table.needs}]`")
        lines += [f"## {table.name}", "", f"One row per {table.row}. In {needs}.", ""]
        lines += ["| Column | Type | Unit | Meaning |", "|---|---|---|---|"]
        for column in table.columns:
            name = f"`{column.name.replace('*', 'NAME')}`" + (" ±" if column.bounded else "")
            lines.append(f"| {name} | {_TYPES[column.kind]} | {column.unit} | {column.meaning} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(dictionary(), end="")

"""The data dictionary, docs/reference/tables.md, written from the schemas. `make docs` runs this."""

from ..analyses.catalog import all_tables

_TYPES = {"text": "string", "number": "double", "whole": "int64", "flag": "boolean", "time": "timestamp"}
_INTRODUCTION = """\
# Tables

<!-- Written by `make docs` from the schemas.py of each analysis. -->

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
    for table in all_tables().values():
        lines += [f"## {table.name}", "", f"One row per {table.row}. In {table.when}.", ""]
        lines += ["| Column | Type | Unit | Meaning |", "|---|---|---|---|"]
        for column in table.columns:
            name = f"`{column.name.replace('*', 'NAME')}`" + (" ±" if column.bounded else "")
            lines.append(f"| {name} | {_TYPES[column.kind]} | {column.unit} | {column.meaning} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(dictionary(), end="")

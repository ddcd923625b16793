"""The life at the conditions of use, in the summary."""

import json
from collections.abc import Iterator

from ....worker.errors import counted
from ...presentation.summary_parts import Paragraph, PopulationColumns, left_out
from ...presentation.text_table import aligned
from ...presentation.wording import between, text_of
from ...store.frames import Tables
from ..fleet.population_table import worst_first

_SHOWN = 5  # populations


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
    life = "Life to the first failure" if "growth" in tables else "Life"
    yield f"{life} at the conditions of use ({conditions}; {100 * run.confidence:g}% bounds in brackets):"
    unit, rows = text_of(run.unit), []
    for name in worst_first(tables).population.head(_SHOWN):
        for row in regressions[regressions.population == name].to_dict("records"):
            note = text_of(row["reason"]) or ("an extrapolation" if row["extrapolation"] else "")
            rows.append([name, row["model"], between(row, "b10"), between(row, "median"), note])
    yield from (
        f"  {line}" for line in aligned(["population", "model", f"B10 {unit}", f"median {unit}", ""], rows)
    )
    if run.populations > _SHOWN:
        yield f"  The table predictions has the other {counted(run.populations - _SHOWN, 'population')}."


PROVIDES = [
    PopulationColumns("effects", caveat="with all conditions taken together"),
    Paragraph(70, "effects", _use_conditions, left_out),
]

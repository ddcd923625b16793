"""The tables that explain a model's conditions: cut sets, the importance of events, and the gates."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ....shared.arrays import Columns, concat_rows, row_count, take_rows, texts
from ....shared.safety.schedule import Scenarios
from ....worker.errors import quoted
from ....worker.tasks.sweeps import CauseAnswer, CauseTask
from ...execution.dispatch import Assignment, assign
from ...jobs.models.model import SafetyModel
from ...store.filters import in_a_list
from .fault_tree import as_columns, nodes_of, top_gates

CUT_SETS = 1000


class Explanation:
    def __init__(self, model: SafetyModel, most_cut_sets: int | None) -> None:
        self._model, self._answers = model, dict[str, CauseAnswer]()
        self._most = next(
            each for each in (most_cut_sets, model.file.max_cut_sets, CUT_SETS) if each is not None
        )
        self._scenario = 0

    def _by_steps(self, condition: str) -> bool:
        """Whether to average over the steps, and not over all time.

        It follows the measure that the condition is judged on.
        """
        return self._model.judged(condition) in ("average_per_hour", "peak")

    def assignments(self, number: int, scenario: Scenarios, subject: str) -> Iterator[Assignment]:
        self._scenario = number
        for name, condition in self._model.conditions.items():
            task = CauseTask(condition.core, scenario, self._by_steps(name), self._most)
            yield assign(task, partial(self._answers.__setitem__, name), subject)

    def _cut_sets(self, condition: str) -> Columns:
        answer, names = self._answers[condition], self._model.conditions[condition].core.diagram.names
        sets, shown = answer.cut_sets, [in_a_list(name) for name in names]
        return {
            "rank": np.arange(1, len(sets.events) + 1),
            "events": np.array(
                [", ".join(shown[event] for event in each) for each in sets.events], dtype=object
            ),
            "order": np.array([len(each) for each in sets.events], dtype=np.int64),
            "probability": sets.probability,
            "share": sets.probability / (answer.mean or np.nan),
            "limit_reached": np.full(len(sets.events), len(sets.events) == self._most or sets.doubt > 0),
        }

    def _importance(self, condition: str) -> Columns:
        columns = self._answers[condition].importance
        names = np.array(self._model.conditions[condition].core.diagram.names, dtype=object)
        # Rounded, so that equal events stay in the order of their names.
        weights = np.array([float(f"{each:.9e}") for each in columns["fussell_vesely"]])
        return take_rows(columns | {"event": names}, np.argsort(-weights, kind="stable"))

    def tables(self) -> dict[str, Columns]:
        parts: dict[str, list[Columns]] = {"cut_sets": [], "event_importance": [], "gates": []}
        nodes = nodes_of(self._model)
        for number, name in enumerate(self._model.conditions, 1):
            found = {"gates": top_gates(nodes, number)[0]}
            if name in self._answers:
                found |= {"cut_sets": self._cut_sets(name), "event_importance": self._importance(name)}
            for table, columns in found.items():
                size = row_count(columns)
                columns["condition"] = texts(size, name)
                if table != "gates":
                    columns["scenario"] = np.full(size, self._scenario)
                    columns["averaged_over"] = texts(size, "steps" if self._by_steps(name) else "time")
                parts[table].append(columns)
        return {table: concat_rows(found) for table, found in parts.items()} | {
            "fault_trees": as_columns(nodes)
        }

    def warnings(self) -> Iterator[str]:
        for name in self._model.conditions:
            if name in self._answers and (doubt := self._answers[name].cut_sets.doubt):
                yield (
                    f"{self._model.source}: the search for the cut sets of {quoted(name)} reached its limit, "
                    f"so some with a probability of up to {doubt:.3g} may be missing from cut_sets. "
                    "The measures do not rest on them."
                )

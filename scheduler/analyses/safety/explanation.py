"""The tables that explain a model's conditions: cut sets, the importance of events, and the top gates."""

import json
import re
from collections import deque
from collections.abc import Iterator
from functools import partial

import numpy as np

from ....shared.arrays import Columns, concat_rows, row_count, take_rows, texts
from ....shared.safety.schedule import Scenarios
from ....shared.systems.boolean_expression import Gates, Not, Rule, Xor
from ....worker.errors import quoted
from ....worker.tasks.sweeps import CauseAnswer, CauseTask
from ...execution.dispatch import Assignment, assign
from ...jobs.models.model import SafetyModel

CUT_SETS = 1000
_LEAVES, _INPUTS, _LEVELS = 18, 8, 4  # of the drawing: in all, of one gate, and below the top


def _listable(name: str) -> str:
    return json.dumps(name, ensure_ascii=False) if re.search(r'[,"]', name) else name


def _operator(rule: Rule) -> str | None:
    if isinstance(rule, str | bool):
        return None if isinstance(rule, str) else str(rule).lower()
    if isinstance(rule, Not | Xor):
        return "not" if isinstance(rule, Not) else "xor"
    return {len(rule.inputs): "and", 1: "or"}.get(rule.least, f"{rule.least} of {len(rule.inputs)}")


def _top_gates(top: Rule, gates: Gates) -> Columns:
    """The rows of the table `gates`: level by level, as many gates as one drawing has room for."""
    rows: list[tuple[float, str | None, str | None, int]] = []
    waiting, leaves = deque([(np.nan, top, 0)]), 1
    while waiting:
        parent, rule, level = waiting.popleft()
        name = rule if isinstance(rule, str) else None
        while isinstance(rule, str) and rule in gates:
            rule = gates[rule]
        inputs = () if isinstance(rule, str | bool) else rule.inputs
        rows.append((parent, name, _operator(rule), len(inputs)))
        more = min(len(inputs), _INPUTS + 1) - 1  # Those left out take a line too.
        if inputs and level < _LEVELS and leaves + more <= _LEAVES:
            leaves += more
            waiting += [(len(rows), each, level + 1) for each in inputs[:_INPUTS]]
    parents, names, operators, counts = zip(*rows)
    return {
        "node": np.arange(1, len(rows) + 1),
        "parent": np.array(parents),
        "name": np.array(names, dtype=object),
        "operator": np.array(operators, dtype=object),
        "inputs": np.array(counts),
    }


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
        sets, shown = answer.cut_sets, [_listable(name) for name in names]
        return {
            "rank": np.arange(1, len(sets.events) + 1),
            "events": np.array(
                [", ".join(shown[event] for event in each) for each in sets.events], dtype=object
            ),
            "order": np.array([len(each) for each in sets.events], dtype=np.int64),
            "probability": sets.probability,
            "share": sets.probability / (answer.mean or np.nan),
        }

    def _importance(self, condition: str) -> Columns:
        columns = self._answers[condition].importance
        names = np.array(self._model.conditions[condition].core.diagram.names, dtype=object)
        # Rounded, so that equal events stay in the order of their names.
        weights = np.array([float(f"{each:.9e}") for each in columns["fussell_vesely"]])
        return take_rows(columns | {"event": names}, np.argsort(-weights, kind="stable"))

    def tables(self) -> dict[str, Columns]:
        parts: dict[str, list[Columns]] = {"cut_sets": [], "event_importance": [], "gates": []}
        for name, condition in self._model.conditions.items():
            found = {"gates": _top_gates(condition.rule, self._model.gates)}
            if name in self._answers:
                found |= {"cut_sets": self._cut_sets(name), "event_importance": self._importance(name)}
            for table, columns in found.items():
                size = row_count(columns)
                columns["condition"] = texts(size, name)
                if table != "gates":
                    columns["scenario"] = np.full(size, self._scenario)
                    columns["averaged_over"] = texts(size, "steps" if self._by_steps(name) else "time")
                parts[table].append(columns)
        return {table: concat_rows(found) for table, found in parts.items()}

    def warnings(self) -> Iterator[str]:
        for name in self._model.conditions:
            if name in self._answers and (doubt := self._answers[name].cut_sets.doubt):
                yield (
                    f"{self._model.source}: the search for the cut sets of {quoted(name)} reached its limit, "
                    f"so some with a probability of up to {doubt:.3g} may be missing from cut_sets. "
                    "The measures do not rest on them."
                )

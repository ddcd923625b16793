"""A model's conditions, gates and components as numbered nodes, and the part of them that one drawing has room for."""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....shared.arrays import Columns
from ....shared.systems.boolean_expression import Not, Rule, Xor
from ...jobs.models.model import SafetyModel
from ...presentation.wording import text_of

CONDITION, GATE, COMPONENT = "condition", "gate", "component"
_LEAVES, _INPUTS, _LEVELS = 18, 8, 4  # of a drawing: in all, of one gate, and below the top


class Node(NamedTuple):
    """A condition's one input is its top gate. A part of a rule is a gate without a name."""

    kind: str
    name: str | None
    operator: str | None
    inputs: list[int]
    common_cause: str | None = None


Nodes = Mapping[int, Node]


def _operator(rule: Rule) -> str | None:
    if isinstance(rule, str | bool):
        return None if isinstance(rule, str) else str(rule).lower()
    if isinstance(rule, Not | Xor):
        return "not" if isinstance(rule, Not) else "xor"
    return {len(rule.inputs): "and", 1: "or"}.get(rule.least, f"{rule.least} of {len(rule.inputs)}")


def nodes_of(model: SafetyModel) -> dict[int, Node]:
    """All nodes, numbered from 1. The conditions come first, and a name has one node however often it is used."""
    causes = {
        member: name for name, group in (model.file.common_cause or {}).items() for member in group.members
    }
    rules: list[Rule] = []
    named: dict[str, int] = {}

    def number(rule: Rule) -> int:
        if isinstance(rule, str) and rule in named:
            return named[rule]
        rules.append(rule)
        if isinstance(rule, str):
            named[rule] = len(model.conditions) + len(rules)
        return len(model.conditions) + len(rules)

    nodes = [Node(CONDITION, name, None, [number(each.rule)]) for name, each in model.conditions.items()]
    for rule in rules:  # which grows meanwhile
        name = rule if isinstance(rule, str) else None
        while isinstance(rule, str) and rule in model.gates:
            rule = model.gates[rule]
        if isinstance(rule, str):
            nodes.append(Node(COMPONENT, name, None, [], causes.get(rule)))
        else:
            inputs = [] if isinstance(rule, bool) else list(map(number, rule.inputs))
            nodes.append(Node(GATE, name, _operator(rule), inputs))
    return dict(enumerate(nodes, 1))


def as_columns(nodes: Nodes) -> Columns:
    """The rows of the table `fault_trees`."""
    texts = "kind", "name", "operator", "common_cause"
    columns: Columns = {
        name: np.array([getattr(each, name) for each in nodes.values()], dtype=object) for name in texts
    }
    inputs = [", ".join(map(str, each.inputs)) or None for each in nodes.values()]
    return columns | {"node": np.array(list(nodes), dtype=np.int64), "inputs": np.array(inputs, dtype=object)}


def from_rows(rows: pd.DataFrame) -> dict[int, Node]:
    """The nodes in one model's rows of that table."""
    return {
        row["node"]: Node(
            row["kind"],
            text_of(row["name"]) or None,
            text_of(row["operator"]) or None,
            [int(each) for each in text_of(row["inputs"]).split(",") if each],
            text_of(row["common_cause"]) or None,
        )
        for row in rows.to_dict("records")
    }


def top_gates(nodes: Nodes, top: int) -> tuple[Columns, list[int]]:
    """Rows like those of the table `gates`, level by level, as many as one drawing has room for; and their nodes."""
    parents, drawn = [], []
    waiting, leaves = deque([(np.nan, nodes[top].inputs[0] if nodes[top].kind == CONDITION else top, 0)]), 1
    while waiting:
        parent, node, level = waiting.popleft()
        parents.append(parent)
        drawn.append(node)
        inputs = nodes[node].inputs
        more = min(len(inputs), _INPUTS + 1) - 1  # Those left out take a line too.
        if inputs and level < _LEVELS and leaves + more <= _LEAVES:
            leaves += more
            waiting += [(len(drawn), each, level + 1) for each in inputs[:_INPUTS]]
    return {
        "node": np.arange(1, len(drawn) + 1),
        "parent": np.array(parents),
        "name": np.array([nodes[each].name for each in drawn], dtype=object),
        "operator": np.array([nodes[each].operator for each in drawn], dtype=object),
        "inputs": np.array([len(nodes[each].inputs) for each in drawn]),
    }, drawn

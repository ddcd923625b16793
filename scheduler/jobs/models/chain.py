"""A model of states and transitions."""

import numpy as np

from ....shared.safety.chain import ChainModel
from ....worker.errors import InputError, nearest, quoted
from ....worker.tasks.sweeps import Chain
from .draft import ModelDraft
from .file import MOST_STATES
from .inputs import Factor, Input
from .quantities import Given, as_input


def fill_chain(model: ModelDraft) -> str | None:
    """Fill in a model of transitions, and name a state that can outlast the checks."""
    file, transitions = model.file, model.file.transitions or []
    moved = [state for check in file.checks.values() for state in (check.moves or {}).values()]
    known = dict.fromkeys(state for each in transitions for state in (each.source, each.to))
    states = {state: index for index, state in enumerate(known)}
    if len(states) > MOST_STATES:
        raise model.refuse(
            "transitions",
            f"{len(states):,} states are past the limit of {MOST_STATES:,}",
            "Independent parts can be written as components.",
        )

    def state(name: str, key: str) -> int:
        if name not in states:
            raise model.refuse(key, f"no transition has the state {quoted(name)}", nearest(name, states))
        return states[name]

    rates: dict[str, tuple[Given | None, str]] = {}
    for number, each in enumerate(transitions, 1):
        name = each.name or f"{each.source}_{each.to}"
        if each.source == each.to:
            raise model.refuse(f"transitions[{number}]", "this leads from a state to itself")
        if name in rates and each.name:
            raise model.refuse(f"transitions[{number}].name", "another transition has this name")
        name = f"{name}_{number}" if name in rates else name
        rates[name] = [np.nan] if name in model.links else each.rate, f"transitions[{number}].rate"
    for name, link in model.links.items():
        if link.kind == "lives":
            raise InputError(
                link.place, "a model of transitions has constant rates only", "Use rates in place of lives."
            )
        if name not in rates:
            cause = f"{model.source} has no component or transition {quoted(name)}"
            raise InputError(link.place, cause, nearest(name, rates))
    for name, (given, key) in rates.items():
        if given is None:
            raise model.refuse("transitions", f"{quoted(name)} needs a rate, here or under [[sweeps]]")
        model.columns.append((Factor(as_input(model, Input("rate", name), given, key)),))
    initial, failed = state(file.initial or "", "initial"), np.zeros(len(states), dtype=bool)
    failed[[state(name, "failed") for name in file.failed or ()]] = True
    moves = np.tile(np.arange(len(states)), (len(file.checks), 1))
    for row, (name, check) in zip(moves, file.checks.items()):
        for source, target in (check.moves or {}).items():
            row[state(source, f"checks.{name}.moves")] = state(target, f"checks.{name}.moves")
    source_of, target_of = (
        np.array([states[getattr(each, end)] for each in transitions]) for end in ("source", "to")
    )
    detection = np.array([check.detection for check in file.checks.values()], dtype=float)
    model.structure = Chain(
        ChainModel(file.step_hours, initial, failed, source_of, target_of, moves, detection)
    )
    model.effort = 0.2 + len(states) ** 2 / 400

    entered = {file.initial, *(each.to for each in transitions), *moved}
    left = {each.source for each in transitions} | {
        state for check in file.checks.values() for state in check.moves or ()
    }
    for name in states:  # States need no declaration, so a misspelt one shows only as a loose end.
        if name not in entered:
            raise model.refuse(
                "transitions",
                f"nothing leads to the state {quoted(name)}",
                nearest(name, states.keys() - {name}),
            )
        if name not in left and not failed[states[name]]:
            model.warn(
                f"nothing leads out of the state {quoted(name)}, which is not failed. Is it spelled as meant?"
            )
    possible = set(states.values())
    for row, chance in zip(moves, detection):
        possible = {int(row[each]) for each in possible} | (possible if chance < 1 else set())
    return next(
        (f"the state {quoted(name)}" for name in states if states[name] in possible - {initial}), None
    )

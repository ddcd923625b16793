"""A Markov model's file: its keys, and their translation into the arrays that workers compute with."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ...shared.arrays import Floats, Ints
from ...shared.markov.chain import ChainModel
from ...shared.markov.components import ComponentModel
from ...shared.markov.events import Events
from ...shared.systems.network import network_of
from ...shared.systems.rule import names
from ...worker.errors import InputError, nearest, quoted
from ...worker.messages.sweeps import Chain, Components
from .rules import Logic, check_component, checked_diagram
from .toml_files import (
    Chance,
    Name,
    NotNegative,
    Number,
    OrTable,
    Positive,
    Section,
    Several,
    checked,
    place_in,
    read_toml,
)

MOST_STATES, MOST_SCENARIOS, MOST_STEPS = 1024, 10_000_000, 10_000_000

Rates = Annotated[Several[Annotated[Number, Field(ge=0, le=1e9)]], Field(min_length=1)]
Steps = Annotated[int, Field(strict=True, ge=0, le=10**15)]


class Range(Section):
    first: Positive = Field(alias="from")
    to: Positive
    step: Positive = 1


Intervals = OrTable[Annotated[Several[Positive], Field(min_length=1)], Range]


class Check(Section):
    repairs: Several[Name] | None = None
    moves: dict[str, Name] | None = None
    every: Intervals | None = None
    every_hours: Intervals | None = None
    offset: Steps = 0
    detection: Chance = 1.0
    cost: NotNegative = 0.0


class Part(Section):
    rate: Rates | None = None


class Transition(Section):
    source: Name = Field(alias="from")
    to: Name
    rate: Rates | None = None
    name: Name | None = None


class ModelFile(Section):
    step_hours: Annotated[Number, Field(ge=1e-9, le=1e9)]
    life_steps: Annotated[Steps, Field(ge=1)] | None = None
    target: Positive | None = None
    target_on: Literal["average_per_hour", "occurrence_per_hour", "unavailability", "peak"] = (
        "average_per_hour"
    )
    fails_when: Name | None = None
    components: dict[str, Part] | None = None
    transitions: list[Transition] | None = None
    initial: Name | None = None
    failed: Annotated[Several[Name], Field(min_length=1)] | None = None
    checks: dict[str, Check] = Field(default_factory=dict)


@dataclass
class Model:
    """A checked model. Its scenarios are all combinations of `rates` and `intervals`, the last changing fastest."""

    file: ModelFile
    source: str
    structure: Components | Chain = field(init=False)
    effort: float = field(init=False)  # about how long one stretch between checks takes, in microseconds
    # Per hour, in the worker's order; empty where a job must supply the rate.
    rates: dict[str, Floats] = field(default_factory=dict)
    intervals: dict[str, Ints] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def refuse(self, key: str, cause: str, remedy: str = "") -> InputError:
        return InputError(place_in(Path(self.source))(key), cause, remedy)


def read_model(path: Path) -> Model:
    file = checked(ModelFile, read_toml(path), place_in(path))
    model = Model(file, str(path))
    if (file.components is None) == (file.transitions is None):
        raise model.refuse(
            "", "a model has either components and fails_when, or transitions, initial and failed"
        )
    if (file.life_steps or 0) > MOST_STEPS:
        raise model.refuse("life_steps", f"this is past the limit of {MOST_STEPS:,} steps")
    _check_keys(model)
    left_over = _chain(model) if file.components is None else _components(model)
    scenarios = math.prod(max(len(rates), 1) for rates in model.rates.values())
    for name, check in file.checks.items():
        model.intervals[name] = _intervals(model, name, check)
        scenarios *= len(model.intervals[name])
        if scenarios > MOST_SCENARIOS:
            break
    if scenarios > MOST_SCENARIOS:
        raise model.refuse(
            "checks",
            f"the grid of intervals and rates is past the limit of {MOST_SCENARIOS:,} scenarios",
            "Use coarser steps.",
        )
    if file.life_steps is None:
        _check_cycle(model, left_over)
    return model


def _check_keys(model: Model) -> None:
    """A model needs the keys of its own kind, and may have none of the other."""
    file = model.file
    of_components: dict[str, object] = {"fails_when": file.fails_when}
    of_chain: dict[str, object] = {"initial": file.initial, "failed": file.failed}
    for name, check in file.checks.items():
        of_components[f"checks.{name}.repairs"] = check.repairs
        of_chain[f"checks.{name}.moves"] = check.moves
    required, forbidden = (of_chain, of_components) if file.components is None else (of_components, of_chain)
    for key, value in forbidden.items():
        if value is not None:
            raise model.refuse(
                key,
                "this key belongs to the other kind of model",
                "Components have fails_when and repairs; transitions have initial, failed and moves.",
            )
    for key, value in required.items():
        if not value:
            raise model.refuse(key, "this key is required")


def _intervals(model: Model, name: str, check: Check) -> Ints:
    given, key = (
        (check.every, f"checks.{name}.every")
        if check.every
        else (check.every_hours, f"checks.{name}.every_hours")
    )
    if given is None or (check.every and check.every_hours):
        raise model.refuse(f"checks.{name}", "a check needs exactly one of every and every_hours")
    if isinstance(given, Range):
        if given.to < given.first:
            raise model.refuse(key, "this range ends before it starts")
        count = (given.to - given.first) / given.step * (1 + 1e-12) + 1
        if count >= MOST_SCENARIOS + 1:
            raise model.refuse(
                key, f"this range is past the limit of {MOST_SCENARIOS:,} scenarios", "Use a coarser step."
            )
        values = given.first + given.step * np.arange(int(count))
    else:
        values = np.array(given)
    # 5.7 hours are three steps of 1.9, although 5.7 / 1.9 may come out just below 3.
    steps = values if check.every else np.floor(values / model.file.step_hours * (1 + 1e-12))
    if steps.min() < 1:
        raise model.refuse(
            key, f"{values.min():g} is shorter than one step of {model.file.step_hours:g} hours"
        )
    if (steps % 1).any():
        raise model.refuse(key, "this counts whole steps", "Use every_hours for an interval in hours.")
    ascending = np.sort(np.minimum(steps, 1e15).astype(np.int64))
    return ascending[np.diff(ascending, prepend=0) > 0]


def _rates(given: list[float] | None) -> Floats:
    return np.array(list(dict.fromkeys(given or [])))


def _components(model: Model) -> str | None:
    """Fill in a model of components, and name a fault that no check is sure to repair."""
    file, components = model.file, model.file.components or {}
    place = place_in(Path(model.source))
    rule = Logic(components, {}, place).rule(file.fails_when or "", "fails_when")
    used = names(rule)
    diagram = checked_diagram(network_of(rule, {}), place, "fails_when")
    if not diagram.monotone:
        raise model.refuse("fails_when", "a Markov model cannot have `not` or `xor` yet")
    model.warnings += [
        f"{model.source}: component {quoted(name)} is not in fails_when, so it has no effect."
        for name in components
        if name not in used
    ]
    missed = np.ones((len(file.checks), len(used)))
    for row, (check_name, check) in zip(missed, file.checks.items()):
        for name in check.repairs or ():
            check_component(name, components, place, f"checks.{check_name}.repairs")
            if name in used:
                row[used.index(name)] = 1 - check.detection
    model.rates = {name: _rates(components[name].rate) for name in used}
    rows, none = np.array([used.index(name) for name in diagram.names]), np.zeros(len(used))
    events = Events(
        none, none[None] + 1, rows, none, rows[:0], np.zeros((4, 0)), missed[:, rows], missed[:, :0] < 0
    )
    model.structure = Components([ComponentModel(np.array([file.step_hours]), 0, events, diagram, [])])
    model.effort = (
        (diagram.size + 3 * len(used)) * (diagram.heaviest(np.ones(len(used)))[diagram.roots[-1]] + 10) / 400
    )
    return next((f"a fault of {quoted(name)}" for name, left in zip(used, missed.prod(axis=0)) if left), None)


def _chain(model: Model) -> str | None:
    """Fill in a model of transitions, and name a state that can outlast the checks."""
    file, transitions = model.file, model.file.transitions or []
    moved = [state for check in file.checks.values() for state in (check.moves or {}).values()]
    known = dict.fromkeys(state for each in transitions for state in (each.source, each.to))
    states = {state: place for place, state in enumerate(known)}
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

    for number, each in enumerate(transitions, 1):
        name = each.name or f"{each.source}_{each.to}"
        if each.source == each.to:
            raise model.refuse(f"transitions[{number}]", "this leads from a state to itself")
        if name in model.rates and each.name:
            raise model.refuse(f"transitions[{number}].name", "another transition has this name")
        model.rates[f"{name}_{number}" if name in model.rates else name] = _rates(each.rate)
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
            model.warnings.append(
                f"{model.source}: nothing leads out of the state {quoted(name)}, "
                f"which is not failed. Is it spelled as meant?"
            )
    possible = set(states.values())
    for row, chance in zip(moves, detection):
        possible = {int(row[each]) for each in possible} | (possible if chance < 1 else set())
    return next(
        (f"the state {quoted(name)}" for name in states if states[name] in possible - {initial}), None
    )


def _check_cycle(model: Model, left_over: str | None) -> None:
    """Without life_steps, one cycle of the checks must stand for all that follow."""
    remedy = "Give the number of steps in a life, for example: life_steps = 36000"
    if left_over:
        raise model.refuse(
            "life_steps", f"this key is required, because {left_over} can outlast the checks", remedy
        )
    for name, check in model.file.checks.items():
        if (check.offset % model.intervals[name]).any():
            raise model.refuse(
                "life_steps",
                f"this key is required, because the offset of check {quoted(name)} keeps the checks apart",
                remedy,
            )
    if math.prod(int(steps.max()) for steps in model.intervals.values()) <= MOST_STEPS:
        return
    cycles = np.ones(1, dtype=np.int64)
    for steps in model.intervals.values():
        cycles = np.lcm.outer(cycles, np.minimum(steps, MOST_STEPS + 1)).ravel()
        if cycles.max() > MOST_STEPS:
            raise model.refuse(
                "life_steps",
                f"this key is required, because a full cycle of the checks is past the limit of {MOST_STEPS:,} steps",
                remedy,
            )

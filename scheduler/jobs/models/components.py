"""A model of components: each of its conditions becomes a diagram over events."""

import contextlib

import numpy as np

from ....shared.safety.components import CheckInducedEntry, ComponentModel
from ....shared.safety.events import Events
from ....shared.systems.bdd import Diagram
from ....shared.systems.bdd_build import TooLarge
from ....shared.systems.boolean_expression import reached
from ....shared.systems.network import Network
from ....worker.errors import listed, quoted
from ....worker.tasks.sweeps import Components
from ..rules import Logic, built, built_in_time, checked_diagram
from .draft import ModelDraft
from .events import EventTable, phase_hours, phase_index
from .file import LONE_CONDITION, Condition
from .model import FailureCondition
from .periodic_tests import fix_chances_if_too_many_tests

_NAMED_ONE_BY_ONE = 5


def _conditions(model: ModelDraft) -> dict[str, tuple[Condition, str]]:
    """The model's conditions by name, each with the prefix of its keys in the file."""
    file = model.file
    if file.conditions is None:
        return {LONE_CONDITION: (Condition(fails_when=file.fails_when or ""), "")}
    return {name: (condition, f"conditions.{name}.") for name, condition in file.conditions.items()}


def _warn_of_unused(model: ModelDraft, used: set[str]) -> None:
    where = "any condition" if model.file.conditions else "fails_when"
    checked = {name for check in model.file.checks.values() for name in check.components}
    used = used.copy()
    for group, cause in (model.file.common_cause or {}).items():
        if cause.cleared_by is None and not used.isdisjoint(cause.members):
            for name in cause.members:
                if name in checked and name not in used:
                    used.add(name)
                    model.warn(
                        f"component {quoted(name)} is not in {where}, "
                        f"but its checks mend the common cause {quoted(group)}."
                    )
    for kind, defined in (("component", model.file.components), ("gate", model.file.gates)):
        unused = [name for name in defined or () if name not in used]
        if len(unused) > _NAMED_ONE_BY_ONE:
            model.warn(f"the {kind}s {listed(unused)} are not in {where}, so they have no effect.")
        else:
            for name in unused:
                model.warn(f"{kind} {quoted(name)} is not in {where}, so it has no effect.")


def _with_entries(network: Network, events: Events) -> tuple[Diagram, list[CheckInducedEntry]]:
    """The diagrams that count the entries into a condition which a repair can bring about."""
    diagram, healing, induced_entries = built(network, with_falls=True, sparing=True), network.healing(), []
    for check, missed in enumerate(events.missed):
        if (missed[healing] < 1).any():
            uncertain_events = np.flatnonzero((missed > 0) & (missed < 1))
            entered = network.entered(np.flatnonzero(missed == 0).tolist(), uncertain_events.tolist())
            induced_entries.append(CheckInducedEntry(check, uncertain_events, built(entered, sparing=True)))
    return diagram, induced_entries


def _solved(
    model: ModelDraft, name: str, key: str, network: Network, diagram: Diagram, events: Events
) -> tuple[Diagram, list[CheckInducedEntry] | None]:
    subject = f"the condition {quoted(name)}" if model.file.conditions else "fails_when"
    if model.file.conditions and model.file.conditions[name].sequence:
        pass  # One sequence is that nothing fails, and house events may rule out another.
    elif diagram.flipped:
        model.warn(f"{subject} holds while nothing has failed. Is a `not`, or a gate that is true, as meant?")
    elif not diagram.roots[-1]:
        model.warn(f"{subject} can never hold. Is a `not`, or a gate that is false, as meant?")
    if not all(each.test.fails_only_at_its_rate and diagram.monotone for each in events.tested):
        cause = f"a periodic test can itself bring {subject} about, and those entries are not counted"
    elif diagram.monotone or not events.exponents().any():
        return diagram, []
    else:
        with contextlib.suppress(TooLarge):
            return built_in_time(lambda: _with_entries(network, events))
        cause = f"with its `not` or `xor`, {subject} is too large for its entries to be counted"
    if "occurrence_per_hour" in (model.limits[name] or [model.file.target_on]):
        raise model.refuse(key, cause, "The other three measures can be computed.")
    model.warn(f"{cause}, so occurrence_per_hour is null.")
    return diagram, None


def fill_components(model: ModelDraft) -> str | None:
    """Fill in a model of components, and name what the checks may leave changed."""
    file, conditions, hours = model.file, _conditions(model), phase_hours(model)
    logic = Logic(file.components or {}, file.gates or {}, model.place)
    rules = {
        name: logic.rule(each.fails_when, f"{key}fails_when") for name, (each, key) in conditions.items()
    }
    phases = {
        name: phase_index(model, each.phase, f"{key}phase") if each.phase else len(hours) - 1
        for name, (each, key) in conditions.items()
    }
    used = dict.fromkeys(name for rule in rules.values() for name in reached(rule, logic.gates))
    model.used = [name for name in used if name not in logic.gates]
    table = EventTable(model, model.used)
    _warn_of_unused(model, set(used))
    model.gates = logic.gates
    for name, (_, key) in conditions.items():
        own_key = f"{key}fails_when"
        network, diagram = checked_diagram(rules[name], logic.gates, model.place, own_key, table.causes)
        events = fix_chances_if_too_many_tests(model, table.arrays(network.events), diagram)
        diagram, induced_entries = _solved(model, name, own_key, network, diagram, events)
        core = ComponentModel(hours, phases[name], events, diagram, induced_entries)
        model.conditions[name] = FailureCondition(rules[name], core, table.origins(network.events))
        order = min(max(diagram.heaviest(np.ones(len(events)))[diagram.roots[-1]], 0), 12)
        slower = len(hours) * (3 if events.worn.size or events.repair.any() or not diagram.monotone else 1)
        model.effort += (diagram.size + 3 * len(events)) * (order + 10) / 400 * slower
    model.structure = Components([condition.core for condition in model.conditions.values()])
    return table.left_over()

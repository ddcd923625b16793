"""The independent events that fail a model's components: their own, a common cause's, and shares of each."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ....shared.arrays import Floats
from ....shared.safety.events import REPAIR, SCALE, SHAPE, SHARE, Events, Tested
from ....worker.errors import InputError, listed, nearest, quoted
from ..rules import check_component
from .common_causes import shares_by_members
from .draft import ModelDraft
from .file import ComponentSection
from .inputs import Column, Factor, Input
from .model import FittedInput, Origin
from .periodic_tests import periodic_tests
from .quantities import as_input, comparable, quantity

EVERY_PHASE = "*"


@dataclass(frozen=True)
class _Event:
    """An event with `share` of the hazard of its `origin`, or of its probability if `on_demand`.

    Where beta is swept, the `factors` multiply that share.
    """

    origin: Origin
    share: float
    factors: Column
    on_demand: bool
    missed: dict[int, float]  # by the check's index
    renewed: list[int]  # the indices of checks


def phase_hours(model: ModelDraft) -> Floats:
    file = model.file
    hours = np.array(list(file.phases.values()) if file.phases else [file.step_hours])
    if abs(hours.sum() - file.step_hours) > 1e-9 * file.step_hours:
        cause = f"the phases add up to {hours.sum():.10g} hours, and step_hours is {file.step_hours:.10g}"
        raise model.refuse("phases", cause, "Phases fill a step: change one of them, or step_hours.")
    return hours


def phase_index(model: ModelDraft, name: str, key: str) -> int:
    phases = list(model.file.phases or ())
    if name not in phases:
        remedy = (
            nearest(name, phases)
            or "Give each phase its hours, for example: phases = { taxi = 0.3, flight = 1.7 }"
        )
        raise model.refuse(key, f"there is no phase {quoted(name)}", remedy)
    return phases.index(name)


class EventTable:
    """The events behind the `used` components. `causes` has their names, for each component."""

    def __init__(self, model: ModelDraft, used: list[str]) -> None:
        self._model, self._parts = model, model.file.components or {}
        self._checks = list(model.file.checks.values())
        self._repairing, self._replacing = self._acting("repairs"), self._acting("replaces")
        members = [
            name
            for group in (model.file.common_cause or {}).values()
            for name in group.members
            if name in self._parts
        ]
        linkable = dict.fromkeys([*used, *members])
        for name, link in model.links.items():
            self._check_link(name, link, linkable)
        wanted, self._tests = set(used), periodic_tests(model, used)
        for name, part in self._parts.items():
            self._check_part(name, part, needed=name in wanted)
        self._events: dict[str, _Event] = {}
        self._taken = {*self._parts, *(model.file.gates or ())}
        self._values: dict[str, dict[str, float | Input]] = {}  # by component and key
        self._columns: dict[Column, int] = {}
        self.causes: dict[str, list[str]] = {}
        groups = self._groups()
        for name in used:
            if name not in groups:
                self._values[name] = self._given(name)
                self.causes[name] = self._split(name, Origin((name,)), 1.0)
            elif name not in self.causes:
                self._expand(groups[name], name, wanted)

    def _expand(self, group: str, first: str, used: set[str]) -> None:
        """Add the events that fail the `used` members of a common cause. All take the values of the `first` one."""
        cause = (self._model.file.common_cause or {})[group]
        self._values |= dict.fromkeys(cause.members, self._given(first))
        if first in self._tests:
            self._tests |= dict.fromkeys(cause.members, self._tests[first])
        self.causes |= {name: [] for name in cause.members}
        for members, share in shares_by_members(self._model, group, cause).items():
            if used.isdisjoint(members):
                continue
            if len(members) == 1:
                events = self._split(members[0], Origin(members), share)
            else:
                label = group if len(members) == len(cause.members) else f"{group}[{'+'.join(members)}]"
                events = self._split(self._free(label, f"{label}[common]"), Origin(members, group), share)
            for name in members:
                self.causes[name] += events

    def _acting(self, verb: str) -> dict[str, list[int]]:
        """For each component, the indices of the checks that repair it, or that replace it, as `verb` says."""
        acting: dict[str, list[int]] = {}
        for index, (check_name, check) in enumerate(self._model.file.checks.items()):
            for name in getattr(check, verb) or ():
                check_component(name, self._parts, self._model.place, f"checks.{check_name}.{verb}")
                acting.setdefault(name, []).append(index)
        return acting

    def _kind(self, name: str) -> str | None:
        """Whether a component's hazard is given by "rates" or by "lives". The job overrides the model's file."""
        part, link = self._parts[name], self._model.links.get(name)
        return link.kind if link else "lives" if part.weibull else None if part.rate is None else "rates"

    def _check_link(self, name: str, link: FittedInput, used: Collection[str]) -> None:
        if name not in used:
            cause = (
                f"{self._model.source} has no component or transition {quoted(name)} that its conditions use"
            )
            raise InputError(link.place, cause, nearest(name, used))
        part = self._parts[name]
        if isinstance(part.rate, dict):
            cause = f"{quoted(name)} has rates by phase, which one fit cannot give"
            raise InputError(link.place, cause, "Remove this link, or the component's own rate.")
        if part.on_demand and part.rate is None and part.weibull is None:
            self._model.warn(
                f"{quoted(name)} keeps its probability on demand beside the hazard that the job gives it."
            )

    def _check_part(self, name: str, part: ComponentSection, *, needed: bool) -> None:
        key, kind, refuse = f"components.{name}", self._kind(name), self._model.refuse
        if part.weibull and part.rate is not None:
            raise refuse(
                key, "a component has a rate or a weibull, not both", "Write two components, joined by `or`."
            )
        if isinstance(part.rate, dict):
            for phase in part.rate:
                if phase != EVERY_PHASE:
                    phase_index(self._model, phase, f"{key}.rate.{phase}")
            lacking = [phase for phase in self._model.file.phases or [EVERY_PHASE] if phase not in part.rate]
            if lacking and EVERY_PHASE not in part.rate:
                remedy = 'Add the rate of all other phases, which may be none: "*" = 0'
                raise refuse(f"{key}.rate", f"there is no rate for {listed(lacking)}", remedy)
        if not needed:
            return
        if kind is None and not part.on_demand:
            cause = f"{quoted(name)} needs a rate, here or under [[sweeps]]"
            raise refuse(f"{key}.rate", cause, "Or give it a weibull or a probability.")
        if kind is None and part.repair_hours:
            raise refuse(f"{key}.repair_hours", "a probability on demand is constant, so it has no repair")
        if part.age and kind != "lives":
            self._model.warn(f"{quoted(name)} has no Weibull life, so its age has no effect.")
        if kind is None and (name in self._repairing or name in self._replacing):
            self._model.warn(
                f"{quoted(name)} has a constant probability, so no check changes it. "
                "For a fault that builds up, give a rate in its place."
            )

    def _behaviour(self, name: str) -> dict[str, object]:
        """What the members of a common cause must agree in."""
        part, link = self._parts[name], self._model.links.get(name)
        rates = self._by_phase(name) if isinstance(part.rate, dict) else comparable(part.rate)
        return {
            "rates": (link.kind, link.population, link.bound) if link else (rates, part.weibull),
            "ages": part.age,
            "probabilities": comparable(part.probability),
            "periodic tests": part.periodic_test,
            "repair times": comparable(part.repair_hours),
        }

    def _groups(self) -> dict[str, str]:
        """Each member's common cause."""
        groups: dict[str, str] = {}
        for group, cause in (self._model.file.common_cause or {}).items():
            for name in cause.cleared_by or ():
                if name not in self._model.file.checks:
                    raise InputError(
                        self._model.place(f"common_cause.{group}.cleared_by", name),
                        f"{quoted(name)} is not a check",
                        nearest(name, self._model.file.checks),
                    )
            key = f"common_cause.{group}.members"
            for name in cause.members:
                check_component(name, self._parts, self._model.place, key)
                if name in groups:
                    raise self._model.refuse(
                        key, f"{quoted(name)} is a member of {quoted(groups[name])} already"
                    )
                groups[name], first = group, cause.members[0]
                behaviour, theirs = self._behaviour(name), self._behaviour(first)
                if unequal := [what for what in behaviour if behaviour[what] != theirs[what]]:
                    linked = unequal[0] == "rates" and self._model.links.keys() & {name, first}
                    raise self._model.refuse(
                        key,
                        f"{quoted(first)} and {quoted(name)} have unequal {unequal[0]}, "
                        "and a common cause needs equal members",
                        "Under [[sweeps]], link every member to the same population."
                        if linked
                        else "Make them equal, or write the common cause as a component of its own.",
                    )
        return groups

    def _given(self, name: str) -> dict[str, float | Input]:
        """A component's rate, probability and repair_hours, where it has them. Rates by phase are left out."""
        part, model = self._parts[name], self._model
        rate = None if name in model.links or isinstance(part.rate, dict) else part.rate
        given = {"rate": rate, "probability": part.probability, "repair_hours": part.repair_hours}
        values = {
            key: quantity(model, Input(key, name), each, f"components.{name}.{key}")
            for key, each in given.items()
            if each
        }
        if name in model.links and self._kind(name) == "rates":
            values["rate"] = as_input(model, Input("rate", name), [np.nan], "")
        elif name in model.links and model.links[name].is_drawn:
            values |= {key: as_input(model, Input(key, name), [1.0], "") for key in ("shape", "scale")}
        return values

    def _free(self, *wishes: str) -> str:
        """The first of these names that nothing has yet."""
        marked = (wishes[-1] + "'" * count for count in itertools.count(1))
        name = next(each for each in itertools.chain(wishes, marked) if each not in self._taken)
        self._taken.add(name)
        return name

    def _checks_of(self, origin: Origin) -> tuple[list[int], list[int]]:
        """The indices of the checks that repair a component's or common cause's event, and of those that renew it."""
        members, group = origin
        cause = (self._model.file.common_cause or {})[group] if group else None
        repairing = {index for name in members for index in self._repairing.get(name, ())}
        replacing = {index for name in members for index in self._replacing.get(name, ())}
        if cause and cause.cleared_by is not None:
            named = {index for index, name in enumerate(self._model.file.checks) if name in cause.cleared_by}
            repairing, replacing = named - replacing, named & replacing
        return sorted(repairing), sorted(replacing)

    def _split(self, label: str, origin: Origin, part: float | Factor) -> list[str]:
        """Add the events for a `part` of a component's failures, its own or a common cause's, and give their names."""
        share, factors = (1.0, (part,)) if isinstance(part, Factor) else (part, ())
        indices, renewed = self._checks_of(origin)
        repairing = {index: self._checks[index] for index in indices}
        sees = {
            index: 1.0 if check.coverage is None else check.coverage for index, check in repairing.items()
        }
        events: dict[str, _Event] = {}
        if self._kind(origin.source):
            for low, high in itertools.pairwise(sorted({0.0, *sees.values(), 1.0})):
                missed = {
                    index: 1 - check.detection for index, check in repairing.items() if sees[index] >= high
                }
                name = label if high - low == 1 else self._free(f"{label}[{100 * low:g}-{100 * high:g}%]")
                events[name] = _Event(
                    origin,
                    share * (high - low),
                    factors,
                    False,
                    missed | dict.fromkeys(renewed, 0.0),
                    renewed,
                )
        if self._parts[origin.source].on_demand:
            events[self._free(f"{label}[demand]") if events else label] = _Event(
                origin, share, factors, True, {}, []
            )
        self._events |= events
        return list(events)

    def _by_phase(self, name: str) -> list[float]:
        """A component's rate in each phase; or 1, where it is the same in all."""
        rate, phases = self._parts[name].rate, self._model.file.phases or [EVERY_PHASE]
        return [
            rate.get(phase, rate.get(EVERY_PHASE, 0)) if isinstance(rate, dict) else 1 for phase in phases
        ]

    def _column(self, factors: Column) -> int:
        """The index of the product of these factors among the model's columns, or -1 if there are none."""
        if factors and factors not in self._columns:
            self._columns[factors] = len(self._model.columns)
            self._model.columns.append(factors)
        return self._columns.get(factors, -1)

    def arrays(self, names: list[str]) -> Events:
        """The events of these names, as arrays for the core."""
        constant, repair = np.zeros((2, len(names)))
        phases = len(self._model.file.phases or [EVERY_PHASE])
        rates, swept = np.zeros((phases, len(names))), np.full((4, len(names)), -1)
        missed = np.ones((len(self._checks), len(names)))
        renewed = np.zeros(missed.shape, dtype=bool)
        weibulls: dict[int, list[float]] = {}
        tested = []
        for index, name in enumerate(names):
            event = self._events[name]
            part = self._parts[event.origin.source]
            missed[list(event.missed), index] = list(event.missed.values())
            renewed[event.renewed, index] = True
            values = self._values[event.origin.source]
            value = values.get("probability" if event.on_demand else "rate", 1.0)
            most = 1 if event.on_demand else np.inf
            size, factors = (1.0, (Factor(value, most=most),)) if isinstance(value, Input) else (value, ())
            swept[SHARE, index] = self._column(event.factors + factors)
            if event.on_demand:
                if event.origin.source in self._tests:
                    tested.append(Tested(index, event.share, self._tests[event.origin.source]))
                else:
                    constant[index] = event.share * size
                continue
            if isinstance(hours := values.get("repair_hours", np.inf), Input):
                repair[index], swept[REPAIR, index] = 1, self._column((Factor(hours, "inverse"),))
            else:
                repair[index] = 1 / hours
            if self._kind(event.origin.source) == "rates":
                rates[:, index] = event.share * size * np.array(self._by_phase(event.origin.source))
            else:
                given = None if event.origin.source in self._model.links else part.weibull
                life = [given.shape, given.scale] if given else [np.nan, np.nan]
                weibulls[index] = [*life, event.share, part.age]
                for row, key in ((SHAPE, "shape"), (SCALE, "scale")):
                    if isinstance(drawn := values.get(key), Input):
                        swept[row, index] = self._column((Factor(drawn),))
        worn = np.array(list(weibulls), dtype=np.int64)
        lives = np.array(list(weibulls.values())).reshape(-1, 4).T
        return Events(constant, rates, swept, repair, worn, lives, missed, renewed[:, worn], tested)

    def origins(self, names: list[str]) -> list[Origin]:
        return [self._events[name].origin for name in names]

    def left_over(self) -> str | None:
        """Something that the checks, all acting at once, may leave other than it was at the start."""
        for event in self._events.values():
            if not event.on_demand and all(event.missed.values()):
                return f"a fault of {quoted(event.origin.source)}"
            worn = not event.on_demand and self._kind(event.origin.source) == "lives"
            if worn and (not event.renewed or self._parts[event.origin.source].age):
                return f"the age of {quoted(event.origin.source)}"
        return None

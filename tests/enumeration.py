"""A safety model solved the plain way: step by step, over the full table of its events' states."""

import functools
import itertools

import numpy as np

# The tanh-sinh rule on (0, 1). It runs very close to 0, where a Weibull's hazard may be infinite.
_GRID = np.arange(-5.5, 3.5, 1 / 16)
NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_GRID)))
WEIGHTS = np.pi / 16 * np.cosh(_GRID) * NODES / (1 + np.exp(np.pi * np.sinh(_GRID)))


class Event:
    """`share` of a component's hazard, which fails all `members`. Checks with a coverage of `level` or more see it."""

    def __init__(self, part, members, share, level):
        self.part, self.members, self.share, self.level = part, members, share, level
        self.constant = level is None
        self.failed = share * part["probability"] if self.constant else 0.0
        self.repair = 0 if self.constant else 1 / part.get("repair_hours", np.inf)
        self.age = part.get("age", 0.0)

    def hazard(self, phase, hours):
        if self.constant:
            return 0 * hours
        if "weibull" in self.part:
            shape, scale = self.part["weibull"]["shape"], self.part["weibull"]["scale"]
            return self.share * shape / scale * ((self.age + hours) / scale) ** (shape - 1)
        rate = self.part["rate"]
        return self.share * (rate.get(phase, rate["*"]) if isinstance(rate, dict) else rate) + 0 * hours

    def _accrued(self, phase, hours):
        if self.constant or "weibull" not in self.part:
            return self.hazard(phase, hours) * hours
        shape, scale = self.part["weibull"]["shape"], self.part["weibull"]["scale"]
        if not self.age:
            return self.share * (hours / scale) ** shape
        return self.share * (self.age / scale) ** shape * np.expm1(shape * np.log1p(hours / self.age))

    def after(self, phase, hours):
        """The solution of q′ = h (1 − q) − μ q."""
        total = self._accrued(phase, hours) + self.repair * hours
        if not self.repair:
            return self.failed * np.exp(-total) - np.expm1(-total)
        inner = hours[:, None] * NODES
        left = np.exp(self._accrued(phase, inner) + self.repair * inner - total[:, None])
        return self.failed * np.exp(-total) + hours * ((self.hazard(phase, inner + 1e-300) * left) @ WEIGHTS)

    def kept(self, check):
        """The chance that a fault is still there after the check."""
        if self.constant:
            return 1.0
        if self.members & set(check.get("replaces", ())):
            return 0.0
        sees = self.members & set(check.get("repairs", ())) and check.get("coverage", 1) >= self.level
        return 1 - check.get("detection", 1) if sees else 1.0


def events_of(model):
    groups = list(model.get("common_cause", {}).values())
    sources = [
        ({name}, 1 - sum(g["beta"] for g in groups if name in g["members"])) for name in model["components"]
    ]
    events = []
    for members, share in sources + [(set(group["members"]), group["beta"]) for group in groups]:
        part = model["components"][min(members)]
        if "probability" in part:
            events.append(Event(part, members, share, None))
        if "rate" in part or "weibull" in part:
            own = [check for check in model["checks"].values() if members & set(check.get("repairs", ()))]
            levels = sorted({0, 1, *(check.get("coverage", 1) for check in own)})
            events += [
                Event(part, members, share * (high - low), high) for low, high in itertools.pairwise(levels)
            ]
    return events


class Life:
    """One scenario of a model whose checks each have one interval. `holds` takes the set of failed components."""

    def __init__(self, model, holds, phase_read=None):
        self.events = events = events_of(model)
        self.states = np.array(list(itertools.product([False, True], repeat=len(events))))
        self.holds = np.array(
            [
                holds(set().union(*(each.members for each in itertools.compress(events, state))))
                for state in self.states
            ]
        )
        phases = model.get("phases", {"all": model["step_hours"]})
        self.read, self.moments, self.weights, self.entries, self.cost = [], [], [], 0.0, 0.0
        for step in range(1, model["life_steps"] + 1):
            for phase, hours in phases.items():
                self._fly(phase, hours)
                if phase == (phase_read or list(phases)[-1]):
                    self.read.append([each.failed for each in events])
            due = [
                each
                for each in model["checks"].values()
                if (step - each.get("offset", 0)) % each["every"] == 0
            ]
            self.cost += sum(each.get("cost", 0) for each in due) + model.get("visit_cost", 0) * bool(due)
            for check in due:
                self._check(check)
        self.hours = model["life_steps"] * model["step_hours"]
        self.read, self.moments = np.array(self.read).T, np.hstack(self.moments)
        self.weights = np.hstack(self.weights) / self.hours

    def table(self, failed):
        """Every state's chance: (states, moments)."""
        return functools.reduce(
            lambda table, own: (table[:, None] * np.array([1 - own, own])).reshape(-1, len(own)),
            failed,
            np.ones((1, 1)),
        )

    def chance(self, failed):
        return self.holds @ self.table(failed)

    def _fly(self, phase, hours):
        at = np.append(hours * NODES, hours)
        failed = np.array([each.after(phase, at) for each in self.events])
        table, numbers = self.table(failed[:, :-1]), np.arange(len(self.states))
        for place, event in enumerate(self.events):
            enters = ~self.holds & self.holds[numbers ^ (1 << (len(self.events) - 1 - place))]
            down = self.states[:, place]
            flow = (enters & ~down) @ table * event.hazard(phase, at[:-1]) + (
                enters & down
            ) @ table * event.repair
            self.entries += hours * flow @ WEIGHTS
            event.failed, event.age = failed[place, -1], event.age + hours
        self.moments.append(failed[:, :-1])
        self.weights.append(hours * WEIGHTS)

    def _check(self, check):
        kept = [each.kept(check) for each in self.events]
        outside = self.table(np.array([[each.failed] for each in self.events]))[:, 0] * ~self.holds
        outside = outside.reshape((2,) * len(kept))
        for axis, (event, own) in enumerate(zip(self.events, kept)):
            outside = np.moveaxis(np.tensordot([[1, 1 - own], [0, own]], outside, (1, axis)), 0, axis)
            event.failed *= own
            if event.members & set(check.get("replaces", ())):
                event.age = 0.0
        self.entries += outside.ravel() @ self.holds

    def measures(self):
        trace = self.chance(self.read)
        return [
            trace.sum() / self.hours,
            self.entries / self.hours,
            self.chance(self.moments) @ self.weights,
            trace.max(),
        ]

    def minimal_cut_sets(self):
        sets = [frozenset(np.flatnonzero(state).tolist()) for state in self.states[self.holds]]
        return [each for each in sets if not any(other < each for other in sets)]

"""Made-up maintenance programmes for the search, and the plain way to their best schedule."""

import copy
import itertools

import numpy as np
from models import model_text, random_part, random_rule
from support import swept, write

from fleetrel.shared.safety.sweep import MEASURES

INTERVALS = [100, 150, 250, 400, 600, 1000, 1500, 2400, 4000, 6000]


def programme(checks, cut_sets, seed, triples=0.0):
    """One check for each component, and each in some of the cut sets. It has no target yet."""
    random = np.random.default_rng(seed)
    names = [f"c{number:02}" for number in range(checks)]
    sets = {(first, (first + 1) % checks) for first in range(0, checks, 1 if cut_sets >= checks else 2)}
    while len(sets) < cut_sets:
        sets.add(tuple(sorted(random.choice(checks, 2 + (random.random() < triples), replace=False))))
    # Triples count beside pairs only where faults are frequent.
    rates = 10 ** random.uniform(-8.3, -7, checks) * (100 if triples else 1)
    return {
        "step_hours": 2.0,
        "life_steps": 24000,
        "fails_when": " or ".join(" and ".join(names[each] for each in own) for own in sorted(sets)),
        "components": {name: {"rate": float(f"{rate:.3g}")} for name, rate in zip(names, rates)},
        "checks": {
            name: {"repairs": [name], "cost": 10 * int(random.integers(5, 90)), "every": INTERVALS}
            for name in names
        },
    }


def _random_checks(random, count, life):
    checks = {}
    for number in range(count):
        intervals = [2, 3, 4, 6, 12] if life is None else [1, 3, 4, 6, 10, 12, 17, 24, 40, 60, 150]
        every = random.choice(intervals, random.integers(2 if number else 1, 5), replace=False)
        checks[f"k{number}"] = {
            "every": sorted(every.tolist()),
            "cost": int(random.choice([0, 3, 10, 25, 70, 90])),
        }
    for check in list(checks.values())[: random.integers(0, 3) if life else 0]:
        check["offset"] = [[0, 2], [0, 5, 6], 7][random.integers(3)]
    return checks


def _random_chain(random, checks):
    states = ["up", "x", "y", "z", "down"]
    pairs = {*itertools.pairwise(states), *(tuple(random.choice(states, 2, replace=False)) for _ in range(3))}
    for check in checks.values():
        source, target = random.choice(states[1:]), random.choice(["up", "up", "up", "x"])
        check |= {"moves": {str(source): str(target)}, "detection": float(random.choice([1, 0.8]))}
    return {
        "initial": "up",
        "failed": ["down"],
        "transitions": [
            {"from": str(source), "to": str(target), "rate": float(10 ** random.uniform(-4, -2))}
            for source, target in sorted(pairs)
        ],
    }


def _random_components(random, checks, life):
    names, model = list("abcdef")[: random.integers(3, 7)], {}
    if random.random() < 0.2:
        model["phases"] = {"up": 0.5, "on": 2.5}
    parts = model["components"] = {
        name: random_part(random, list(model.get("phases", ())))
        if life and random.random() < 0.3
        else {"rate": float(10 ** random.uniform(-6, -3))}
        for name in names
    }
    for part in parts.values():
        if "weibull" in part and life > 50:  # Wear under repair is slow to integrate.
            part.pop("repair_hours", None)
    if random.random() < 0.3:
        parts["b"] = parts["a"]
        model["common_cause"] = {"both": {"members": ["a", "b"], "beta": 0.05}}
    for place, check in enumerate(checks.values()):
        verb = "replaces" if random.random() < 0.2 else "repairs"
        check[verb] = sorted({*names[place :: len(checks)], str(random.choice(names))})
        if life and verb == "repairs" and random.random() < 0.3:
            check |= {
                "detection": float(random.choice([1, 0.9, 0.1])),
                "coverage": float(random.choice([1, 0.6])),
            }
    negation = random.choice([0, 0, 0.25])
    model["conditions"] = {
        name: {"fails_when": random_rule(random, names, 2, negation)[0]}
        for name in ("one", "two", "three")[: random.integers(1, 4)]
    }
    return model


def every_schedule(model):
    """Costs, checks per hour and risks (conditions, measures, schedules), by one sweep for each set of offsets."""
    parts = []
    for offsets in itertools.product(*(np.ravel(each.get("offset", 0)) for each in model["checks"].values())):
        plain = copy.deepcopy(model)
        for check, offset in zip(plain["checks"].values(), offsets):
            check["offset"] = int(offset)
        work = swept(write("listed.toml", model_text(plain)), explain=False)
        rows = work.conditions() or work.columns
        risks = np.array([rows[measure].reshape(len(work), -1).T for measure in MEASURES]).swapaxes(0, 1)
        parts.append((work.columns["cost_per_hour"], work.columns["checks_per_hour"], risks))
    return [np.concatenate(each, axis=-1) for each in zip(*parts)]


def random_programme(seed):
    """A small model with any feature, and each of its schedules' effort and margin."""
    random = np.random.default_rng(seed)
    is_chain = random.random() < 0.12
    life = int(random.choice([50, 120, 131])) if is_chain or random.random() < 0.9 else None
    checks = _random_checks(random, random.integers(2, 6), life)
    model = {"step_hours": 3.0, "visit_cost": int(random.choice([0, 0, 8, 100])), "checks": checks}
    model |= {"life_steps": life} if life else {}
    model |= _random_chain(random, checks) if is_chain else _random_components(random, checks, life)
    costs, counts, risks = every_schedule(model)
    typical, margins = risks[..., random.integers(len(costs))], np.zeros(len(costs))
    for place, condition in enumerate(model.get("conditions", {"": model}).values()):
        for measure in random.choice(4, 1 if is_chain else random.integers(1, 3), replace=False):
            limit = max(float(typical[place, measure] * random.uniform(0.9, 1.25)), 1e-40)
            margins = np.maximum(margins, risks[place, measure] / limit)
            if is_chain:
                model |= {"target": limit, "target_on": MEASURES[measure]}
            else:
                condition.setdefault("limits", {})[MEASURES[measure]] = limit
    costly = model["visit_cost"] or any(check["cost"] for check in checks.values())
    return model, costs if costly else counts, margins

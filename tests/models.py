"""Made-up models that several test modules use."""

import json

from fleetrel.scheduler.jobs.rules import built
from fleetrel.shared.systems.boolean_expression import parse
from fleetrel.shared.systems.network import network_of

TRUTH = {
    "weibull": (2.2, 1000),
    "exponential": (1, 1000),
    "lognormal": (6.8, 0.6),
    "normal": (1000, 180),
    "gamma": (3.5, 300),
    "weibull3": (2.4, 800, 300),
    "bathtub": (5, 1500, 0.5, 6000),
    "defective": (1.8, 400, 0.35),
    "mixture": (1.5, 300, 0.3, 4.5, 1300),
}
PAIR = """
step_hours = 2.0
life_steps = 600
fails_when = "a and b"
components = { a = { rate = 1e-5 }, b = { rate = 2e-5 } }
checks.a = { repairs = ["a"], every = [20, 50], cost = 3 }
checks.b = { repairs = ["b"], every = 30 }
"""
# A template, for a valve that is tested every so many months.
VALVE = """
step_hours = 730
life_steps = 120
target = 1e-2
target_on = "unavailability"
fails_when = "valve"
components.valve.rate = {rate}
checks.test = {{ repairs = ["valve"], every = {every}, cost = 1 }}
"""


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(each)}" for key, each in value.items()) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def random_rule(random, names, depth=2, negation=0.0):
    """A rule as text, and as a function of the set of failed names. `negation` is how often `not` and `xor` appear."""
    if negation and random.random() < negation:
        text, test = random_rule(random, names, depth, negation / 2)
        return f"not {text}", lambda failed: not test(failed)
    if not depth or random.random() < 0.2:
        name = str(random.choice(names))
        return name, lambda failed: name in failed
    texts, tests = zip(
        *(random_rule(random, names, depth - 1, negation) for _ in range(random.integers(2, 4)))
    )
    if negation and random.random() < negation:
        return f"({' xor '.join(texts)})", lambda failed: sum(test(failed) for test in tests) % 2 == 1
    least = random.integers(1, len(texts) + 1)
    text = {1: f"({' or '.join(texts)})", len(texts): f"({' and '.join(texts)})"}.get(
        least, f"atleast({least}, {', '.join(texts)})"
    )
    return text, lambda failed: sum(test(failed) for test in tests) >= least


def random_part(random, phases):
    def rate():
        return float(10 ** random.uniform(-8, random.choice([-4, -2, 0])))

    kind = random.choice(["rate", "phased", "weibull", "probability"], p=[0.3, 0.2, 0.35, 0.15])
    if kind == "probability":
        return {"probability": float(10 ** random.uniform(-5, -0.3))}
    part = {
        "rate": {"*": rate(), str(random.choice(phases)): rate()} if kind == "phased" and phases else rate()
    }
    if kind == "weibull":
        shape, scale = float(random.choice([0.5, 1.3, 2.6, 7])), float(10 ** random.uniform(2.3, 5))
        part = {"weibull": {"shape": shape, "scale": scale}, "age": float(random.choice([0, 0.3, 150]))}
    if random.random() < 0.25:
        part["repair_hours"] = float(10 ** random.uniform(-0.5, 2.5))
    return part | ({"probability": 1e-3} if random.random() < 0.1 else {})


def model_text(model):
    return "\n".join(f"{key} = {toml(value)}" for key, value in model.items())


def diagram_of(rule, **gates):
    return built(network_of(parse(rule), {name: parse(text) for name, text in gates.items()}))


# Every kind of component, gate, check and condition.
GEAR = """\
step_hours = 2.0
life_steps = 900
visit_cost = 30
phases = { taxi = 0.5, flight = 1.5 }

[gates]
main = "left or lock"
spare = "right or bottle or lever"

[components]
left = { rate = 1e-5 }
right = { rate = 1e-5 }
lock = { rate = { "*" = 1e-7, taxi = 3e-6 } }
bottle = { weibull = { shape = 2.2, scale = 5e4 }, age = 800 }
lever = { probability = 2e-4 }
lamp = { rate = 1e-4, repair_hours = 6 }

[common_cause.pumps]
members = ["left", "right"]
beta = 0.01
cleared_by = ["walk", "test"]
[checks]
walk = { repairs = ["left", "lock"], every = 1, cost = 1 }
test = { repairs = ["right", "bottle"], coverage = 0.7, every = [30, 150], cost = 90 }
swap = { replaces = ["bottle"], every = [300, 900], cost = 2000 }

[conditions.stuck]
fails_when = "main and spare"
limits = { average_per_hour = 1.41e-7, peak = 1e-6 }

[conditions.silent]
fails_when = "main and lamp and not spare"
phase = "taxi"
"""

"""A 100 × 100 sweep beside a flight-by-flight NumPy loop, for both kinds of model."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.linalg import expm
from support import swept

from benchmarks.measuring import timed
from fleetrel.shared.arrays import Floats
from fleetrel.shared.safety.sweep import MEASURES

A, B, HOURS, LIFE = 2.37e-6, 3.59e-6, 1.9, 36_000


def components(every: str = "{ from = 50, to = 5000, step = 50 }", other: str | None = None) -> str:
    return f"""
        step_hours = {HOURS}
        life_steps = {LIFE}
        target = 5e-7
        fails_when = "a and b"
        components = {{ a.rate = {A}, b.rate = {B} }}
        checks.a = {{ repairs = ["a"], every = {every}, cost = 120 }}
        checks.b = {{ repairs = ["b"], every = {other or every}, cost = 400 }}
    """


def _flows(repair: float) -> list[tuple[int, int, float]]:
    """States: 0 is sound, 1 and 2 have one fault, and 3 has both."""
    return [(0, 1, A), (0, 2, B), (1, 3, B), (2, 3, A), *([(3, 0, repair)] if repair else [])]


def _transitions(repair: float) -> str:
    flows = ", ".join(
        f'{{ from = "s{source}", to = "s{target}", rate = {rate} }}'
        for source, target, rate in _flows(repair)
    )
    text = (
        components()
        .replace('fails_when = "a and b"', 'initial = "s0"\nfailed = ["s3"]')
        .replace(f"components = {{ a.rate = {A}, b.rate = {B} }}", f"transitions = [{flows}]")
    )
    return text.replace('repairs = ["a"]', 'moves = { s1 = "s0", s3 = "s2" }').replace(
        'repairs = ["b"]', 'moves = { s2 = "s0", s3 = "s1" }'
    )


def _loop(repair: float, every_a: int, every_b: int) -> list[float]:
    """All four measures from one small matrix product per flight."""
    generator = np.zeros((6, 6))
    for source, target, rate in _flows(repair):
        generator[source, target] += rate
        generator[source, source] -= rate
    generator[:3, 4], generator[3, 5] = generator[:3, 3], 1
    step, check_a, check_b = (
        expm(generator * HOURS),
        np.eye(6)[[0, 0, 2, 2, 4, 5]],
        np.eye(6)[[0, 1, 0, 1, 4, 5]],
    )
    state, total, peak = np.eye(6)[0], 0.0, 0.0
    for flight in range(1, LIFE + 1):
        state = state @ step
        total += state[3]
        peak = max(peak, state[3])
        if flight % every_a == 0:
            state = state @ check_a
        if flight % every_b == 0:
            state = state @ check_b
    return [total / (LIFE * HOURS), state[4] / (LIFE * HOURS), state[5] / (LIFE * HOURS), peak]


def _sweep(path: Path) -> Floats:
    """From the model's file to its measures, messages included."""
    work = swept(path)
    return np.array([work.columns[name] for name in MEASURES]).T


def sweeps(folder: Path) -> Iterator[tuple[str, ...]]:
    path, sample = folder / "model.toml", np.random.default_rng(0).choice(10_000, 25, replace=False)
    kinds = {
        "components": (components(), 0.0),
        "transitions": (_transitions(0), 0.0),
        "transitions with repair in service": (_transitions(0.05), 0.05),
    }
    for kind, (text, repair) in kinds.items():
        path.write_text(text)
        seconds = each = 0.0
        agreeing = 0
        for n in sample.tolist():  # In turns, because a shared machine's speed drifts.
            own, ours = timed(lambda: _sweep(path), 1)
            loop, theirs = timed(partial(_loop, repair, 50 * (n // 100 + 1), 50 * (n % 100 + 1)), 1)
            seconds, each = seconds + own / len(sample), each + loop / len(sample)
            agreeing += np.allclose(ours[n], theirs, rtol=1e-8, atol=0)
        yield (
            f"100 × 100 sweep of {kind}, {seconds:.2f} s",
            f"a NumPy loop, {each * 1e3:.0f} ms a scenario",
            f"{each * 1e4 / seconds:,.0f}×",
            f"{agreeing} of {len(sample)}",
        )

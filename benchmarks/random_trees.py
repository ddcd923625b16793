"""Made-up fault trees of `and` and `or` gates, from a seed. A tenth of their events are repeated."""

import numpy as np


def random_tree(seed: int) -> str:
    """An Open-PSA file with 100 to 1,000 events. In half of the trees, the two kinds of gate alternate by level."""
    random = np.random.default_rng(seed)
    events, alternate = round(10 ** random.uniform(2, 3)), random.random() < 0.5
    count = round(events * random.uniform(0.3, 0.5))
    inputs: list[list[str]] = [[] for _ in range(count)]
    is_and = [False]
    for gate in range(1, count):
        parent = int(random.integers(gate // 4, gate // 2 + 1))
        inputs[parent].append(f'<gate name="g{gate}"/>')
        is_and.append(not is_and[parent] if alternate else random.random() < 0.5)
    homes = [gate for gate in range(count) for _ in range(2 - len(inputs[gate]))]  # Each needs two inputs.
    homes += random.integers(count, size=events - len(homes)).tolist()
    for event, gate in enumerate(homes):
        inputs[gate].append(f'<basic-event name="e{event}"/>')
    most_repeats = random.integers(2, 7)
    for event in random.choice(events, events // 10, replace=False):
        for gate in random.integers(count, size=random.integers(1, most_repeats)):
            inputs[gate].append(f'<basic-event name="e{event}"/>')
    lines = ['<opsa-mef><define-fault-tree name="made_up">']
    for gate, own in enumerate(inputs):
        kind, parts = "and" if is_and[gate] else "or", "".join(dict.fromkeys(own))
        lines.append(f'<define-gate name="g{gate}"><{kind}>{parts}</{kind}></define-gate>')
    lines += [
        f'<define-basic-event name="e{event}"><float value="{chance:.4f}"/></define-basic-event>'
        for event, chance in enumerate(random.uniform(0.001, 0.1, events))
    ]
    return "\n".join([*lines, "</define-fault-tree></opsa-mef>"])

"""The exact PFDavg of voting groups and of safety functions, as models for the core in `safety/`.

All functions with the same votings share one model. Their rates are its sets of inputs, and their intervals its
scenarios. Faults are independent events, as in any model of components.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, Segments
from ..safety.components import ComponentModel
from ..safety.events import SHARE, Events
from ..safety.schedule import Scenarios
from ..safety.sweep import MEASURES, measures
from ..systems.bdd_build import diagram_of
from ..systems.boolean_expression import AtLeast, Rule
from ..systems.network import network_of
from .groups import MOST_CHANNELS, MOST_TESTS, VotingGroups

# The kinds of fault: undetected ones that a proof test finds, those that it misses, and detected ones.
_FOUND, _MISSED, _DETECTED = _KINDS = range(3)
_COMMON = MOST_CHANNELS  # A fault hits one channel, by its index, or it is common to all.
_USUAL_CHANNELS = 3


class Pfd(NamedTuple):
    average: Floats
    peak: Floats


@lru_cache(maxsize=256)
def _model(votings: tuple[tuple[int, int], ...]) -> ComponentModel:
    """The model of groups in series, each given by the order of its cut sets and its channels.

    Each group has two checks, its proof test and the end of its life. Its inputs are those of `_inputs`.
    """
    events: dict[str, tuple[int, int, int]] = {}

    def faults(group: int, channel: int) -> Rule:
        named = {f"{group} {channel} {kind}": (group, channel, kind) for kind in _KINDS}
        events.update(named)
        return AtLeast(1, tuple(named))

    failures: list[Rule] = []
    for number, (order, channels) in enumerate(votings):
        failures.append(AtLeast(order, tuple(faults(number, each) for each in range(channels))))
        if channels > 1:
            failures.append(faults(number, _COMMON))
    diagram = diagram_of(network_of(AtLeast(1, tuple(failures)), {}), sparing=True)
    group, channel, kind = np.array([events[name] for name in diagram.names]).T
    swept = np.full((4, len(kind)), -1)
    swept[SHARE] = np.ravel_multi_index((channel, kind, group), (_COMMON + 1, len(_KINDS), len(votings)))
    of_group, is_detected = group == np.arange(len(votings))[:, None], kind == _DETECTED
    cleared = np.vstack([of_group & (kind == _FOUND), of_group & ~is_detected])
    model_events = Events(
        constant=1.0 * is_detected,
        rates=1.0 * ~is_detected[None],
        swept=swept,
        repair=np.zeros(len(kind)),
        worn=np.zeros(0, dtype=np.int64),
        weibulls=np.zeros((4, 0)),
        missed=1.0 * ~cleared,
        renewed=np.zeros((len(cleared), 0), dtype=bool),
    )
    return ComponentModel(np.ones(1), 0, model_events, diagram, None)


def _inputs(groups: VotingGroups, step_hours: Floats) -> Floats:
    """For `groups` (groups, functions): the sets of inputs, with a column for each channel, kind of fault and group.

    An undetected fault has its rate per step. Tests do nothing to a detected one, so it has its long-run chance.
    """
    beta, beta_d = (np.where(groups.channels > 1, each, 0) for each in (groups.beta, groups.beta_d))
    exists = np.arange(MOST_CHANNELS)[:, None, None] < groups.channels
    undetected = groups.lambda_du * step_hours * np.array([*(exists * (1 - beta)), beta])
    down = groups.lambda_dd * groups.mttr_hours * np.array([*(exists * (1 - beta_d)), beta_d])
    kinds = undetected * groups.coverage, undetected * (1 - groups.coverage), down / (1 + down)
    return np.stack(kinds, axis=1).reshape(-1, len(step_hours)).T


def _minutes(groups: VotingGroups) -> tuple[Ints, Ints]:
    """Each group's test interval and its cycle, in whole minutes."""
    cycle = np.rint(60 * groups.cycle_hours).astype(np.int64)
    return np.minimum(np.rint(60 * groups.test_hours).astype(np.int64), cycle), cycle


def _in_series(groups: VotingGroups, channels: Ints, minutes: Ints) -> Pfd:
    """The PFD over so many `minutes` of functions that share a model, which has so many `channels` in each group.

    `groups` are (groups, functions).
    """
    every = np.vstack(_minutes(groups))
    step = np.gcd.reduce(every, axis=0)
    # Steps are halved, since the core takes a slower way for a check that follows every step.
    scenarios = Scenarios(
        2 * every // step,
        np.zeros((len(every), 1), dtype=np.int64),
        2 * minutes // step,
        _inputs(groups, step / 120),
        np.arange(len(step)),
    )
    votings = zip(groups.cut_set_order[:, 0].tolist(), channels.tolist())
    found = dict(zip(MEASURES, measures(_model(tuple(votings)), scenarios)))
    return Pfd(found["unavailability"], found["peak"])


def _modelled_channels(groups: VotingGroups) -> Ints:
    """Large groups are filled up with channels that never fail, so that far fewer combinations need a model."""
    return np.where(groups.channels > _USUAL_CHANNELS, MOST_CHANNELS, groups.channels)


def voting_codes(groups: VotingGroups) -> Ints:
    """A number that is the same for votings that a function's model does not tell apart."""
    return _modelled_channels(groups) * MOST_CHANNELS + groups.cut_set_order


def _alike(keys: Sequence[object]) -> list[Ints]:
    """The indices of each set of equal keys."""
    found: dict[object, list[int]] = {}
    for index, key in enumerate(keys):
        found.setdefault(key, []).append(index)
    return [np.array(indices) for indices in found.values()]


def group_pfd(groups: VotingGroups) -> Pfd:
    """Each group's PFD over its own cycle."""
    result, cycle = np.empty((2, len(groups))), _minutes(groups)[1]
    for rows in _alike((groups.channels * MOST_CHANNELS + groups.needed).tolist()):
        result[:, rows] = _in_series(groups.take(rows[None]), groups.channels[rows[:1]], cycle[rows])
    return Pfd(*result)


def _common_cycle(groups: VotingGroups, functions: Segments) -> tuple[Ints, Bools]:
    """The minutes after which each function's tests repeat, and whether they do so within `MOST_TESTS`.

    Tests start afresh with each life. So where a life is no whole number of intervals, all cycles must be equal.
    """
    interval, cycle = _minutes(groups)
    most, common = MOST_TESTS * functions.min(interval).astype(np.int64), np.ones_like(functions.sizes)
    for position in range(functions.sizes.max(initial=0)):
        own = cycle[functions.starts + np.minimum(position, functions.sizes - 1)]
        common = np.minimum(np.lcm(common, own), most + 1)  # which cannot overflow
    return common, (common <= most) & ~functions.any(
        (cycle % interval > 0) & (cycle < functions.spread(common))
    )


def function_pfd(groups: VotingGroups, functions: Segments, of_groups: Floats) -> tuple[Floats, Bools]:
    """Each function's PFDavg, and whether its groups have a common cycle. `of_groups` are their own averages.

    Groups that are tested together tend to be down together, which counts only once. Without a common cycle, their
    tests are taken to fall at unrelated times.
    """
    with np.errstate(divide="ignore"):
        average = -np.expm1(functions.sum(np.log1p(-np.minimum(of_groups, 1))))
    minutes, has_cycle = _common_cycle(groups, functions)
    codes, joint = voting_codes(groups), np.flatnonzero(has_cycle & (functions.sizes > 1))
    order = np.lexsort((of_groups, codes, functions.segment_ids))
    starts, sizes, in_order = functions.starts[joint], functions.sizes[joint], codes[order].tolist()
    for alike in _alike([tuple(in_order[start : start + size]) for start, size in zip(starts, sizes)]):
        rows = order[starts[alike] + np.arange(sizes[alike[0]])[:, None]]
        channels = _modelled_channels(groups.take(rows[:, 0]))
        average[joint[alike]] = _in_series(groups.take(rows), channels, minutes[joint[alike]]).average
    return average, has_cycle

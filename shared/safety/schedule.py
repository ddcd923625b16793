"""When the checks fall. Each life is cut into stretches from one check to the next, for many scenarios at once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Bools, Floats, Ints


@dataclass(frozen=True)
class Scenarios:
    """Many schedules. Check c acts after the steps k for which `every[c]` divides k − `offset[c]`, up to `steps`.

    Scenarios often share their inputs, so each names a row of `rates` in `rate_set`. Such a set of inputs has a chain's
    rates per hour, or what `Events.swept` multiplies the events by.
    """

    every: Ints  # (checks, scenarios)
    offset: Ints  # the same, or (checks, 1) where all have the same
    steps: Ints
    rates: Floats
    rate_set: Ints

    def __len__(self) -> int:
        return len(self.steps)

    def first(self) -> Ints:
        return (self.offset - 1) % self.every + 1

    def counts(self) -> Ints:
        """How often each check acts in each scenario."""
        return (self.steps - self.first()) // self.every + 1

    def take(self, which: Ints) -> "Scenarios":
        sets, rate_set = np.unique(self.rate_set[which], return_inverse=True)
        offset = self.offset if self.offset.shape[1] == 1 else self.offset[:, which]
        return Scenarios(self.every[:, which], offset, self.steps[which], self.rates[sets], rate_set)

    def only(self, checks: Bools) -> "Scenarios":
        return replace(self, every=self.every[checks], offset=self.offset[checks])

    def visits(self) -> Ints:
        """The number of steps after which any check acts."""
        counts = self.counts()
        visits: Ints = counts.max(axis=0, initial=0)
        mixed = np.flatnonzero((visits < self.steps) & (visits < counts.sum(axis=0)))
        mixed = mixed[np.argsort(-visits[mixed], kind="stable")]
        visits[mixed] = 0
        for length, due in self.take(mixed).stretches(int(self.steps.max())):
            visits[mixed[: len(length)]] += due.any(axis=0)
        return visits

    def longest_stretch(self) -> int:
        return int(np.minimum(self.steps, self.every.min(axis=0, initial=self.steps.max())).max())

    def stretches(self, longest: int) -> Iterator[tuple[Ints, Bools]]:
        """Yield the stretches in turn: their steps, and the checks due at their end.

        Each covers the scenarios up to the last that still has a stretch. One that has ended earlier takes stretches
        of no steps, so put the scenarios with the most checks first.
        """
        every, steps, due_at, now = self.every, self.steps, self.first(), np.zeros_like(self.steps)
        while len(now):
            stop = np.minimum(steps, now + longest)
            for check in due_at:
                np.minimum(stop, check, out=stop)
            due = due_at == stop
            yield stop - now, due
            due_at += due * every
            now = stop
            if now[-1] == steps[-1]:
                live = int(np.flatnonzero(now < steps).max(initial=-1)) + 1
                every, steps, due_at, now = every[:, :live], steps[:live], due_at[:, :live], now[:live]


def steps_of(every: Ints, life_steps: int | None) -> Ints:
    """Each scenario's life. Unless that is given, it is one cycle of the checks."""
    return np.full(every.shape[1], life_steps) if life_steps else np.lcm.reduce(every, axis=0, initial=1)


def grouped(walk: Iterator[tuple[Ints, Floats]], size: int) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Gather stretches (steps, and starting states along the last axis) into batches of about `size`, with their
    scenarios.
    """
    held: list[tuple[Array, ...]] = []
    total = 0

    def lot() -> tuple[Ints, Ints, Floats]:
        segment_ids, length, state = (np.concatenate(part, axis=-1) for part in zip(*held))
        real = np.flatnonzero(length)
        return (
            (segment_ids, length, state)
            if len(real) == len(length)
            else (segment_ids[real], length[real], state[:, real])
        )

    for length, state in walk:
        held.append((np.arange(len(length)), length, state))
        total += len(length)
        if total >= size:
            yield lot()
            held, total = [], 0
    if held:
        yield lot()


@dataclass
class Totals:
    """The sums over each scenario's life. P(k) is the chance of the failure condition after step k."""

    probability: Floats  # Σ P(k)
    entries: Floats  # expected entries into the condition
    hours: Floats  # expected hours in it
    peak: Floats  # the largest P(k)

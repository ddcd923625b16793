"""A Markov chain of any states and transitions, advanced from check to check with tabulated powers of one step."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from .exponential import evolve, then
from .schedule import Scenarios, Totals, grouped

TABLE_SIZE = 2**22  # numbers in any one table
MANY_STATES = 24  # From here on, a matrix product per power beats picking a matrix per scenario.


@dataclass(frozen=True)
class ChainModel:
    """Transition t leads from `source[t]` to `target[t]`.

    Check c finds the chain in state i with the chance `detection[c]`, and then puts it in `moves[c, i]`.
    """

    step_hours: float
    initial: int
    failed: Bools
    source: Ints
    target: Ints
    moves: Ints
    detection: Floats

    def _step(self, rates: Floats) -> Floats:
        """One step's transition matrix, with columns that accumulate P(k), entries into failure and hours in it."""
        n = len(self.failed)
        flows = np.zeros((len(rates), n, n))
        np.add.at(flows.transpose(1, 2, 0), (self.source, self.target), rates.T)
        entering = flows[:, :, self.failed].sum(axis=-1) * ~self.failed
        amounts = np.stack(np.broadcast_arrays(0.0, entering, self.failed), axis=-1)
        step = evolve(flows, amounts, self.step_hours)
        step[..., n] = step[..., :n] @ self.failed
        return step

    def _walk(self, scenarios: Scenarios, powers: "_Powers", totals: Totals) -> Iterator[tuple[Ints, Floats]]:
        """Yield each stretch's steps and starting state (states, scenarios), adding to `totals` on the way."""
        n = len(self.failed)
        state: Floats = np.zeros((n, len(scenarios)))
        state[self.initial] = 1
        sums, failed = np.zeros((3, len(scenarios))), self.failed.astype(float)
        checks = [self._check(moves, detection) for moves, detection in zip(self.moves, self.detection)]
        for number, (length, due) in enumerate(scenarios.stretches(powers.longest)):
            live = slice(len(length))
            state = state[:, live]
            if number % 64 == 63:
                state = state / state.sum(axis=0)
            yield length, state
            state = powers.advance(state, scenarios.rate_set[live], length, sums[:, live])
            np.maximum(totals.peak[live], (failed @ state) * (length > 0), out=totals.peak[live])
            for (matrix, entering), acts in zip(checks, due):
                if entering.any():
                    sums[1, live] += (entering @ state) * acts
                if acts.any():
                    state = np.where(acts, matrix @ state, state)
        totals.probability, totals.entries, totals.hours = sums

    def _check(self, moves: Ints, detection: float) -> tuple[Floats, Floats]:
        """A check as a matrix on states, and the chance that it puts each state into failure."""
        same = np.eye(len(moves))
        found = np.where(moves == np.arange(len(moves)), 0, detection)
        return same * (1 - found) + same[moves].T * found, found * (self.failed[moves] & ~self.failed)

    def totals(self, scenarios: Scenarios) -> Totals:
        """The totals over each scenario's life. There may be no more sets of rates than `sets_at_once` allows."""
        # Without repair in service, P(k) only rises between checks, and the peak is at the end of a stretch.
        repaired = bool((self.failed[self.source] & ~self.failed[self.target]).any())
        powers = _Powers(self._step(scenarios.rates), scenarios, tabulate_failure=repaired)
        totals = Totals(*np.zeros((4, len(scenarios))))
        walk = self._walk(scenarios, powers, totals)
        if not repaired:
            for _ in walk:
                pass
            return totals
        curves = powers.failure_curves()
        ceilings = np.maximum.accumulate(curves, axis=-1)
        for segment_ids, length, start in grouped(walk, 2**18 // len(self.failed)):
            sets = scenarios.rate_set[segment_ids]
            hopeful = np.flatnonzero(
                np.einsum("ns,sn->s", start, ceilings[sets, :, length - 1]) > totals.peak[segment_ids]
            )
            hopeful = hopeful[np.argsort(-length[hopeful], kind="stable")]
            while hopeful.size:
                longest = int(length[hopeful[0]])
                rows, hopeful = np.split(hopeful, [max(4, 2**16 // longest)])
                if len(curves) == 1:
                    values = start[:, rows].T @ curves[0, :, :longest]
                else:
                    values = np.einsum("ns,snk->sk", start[:, rows], curves[sets[rows], :, :longest])
                edges = np.arange(len(rows))[:, None] * longest + length[rows, None] * np.array([0, 1])
                edges = edges.ravel()[: -1 if edges[-1, -1] == values.size else None]
                np.maximum.at(totals.peak, segment_ids[rows], np.maximum.reduceat(values.ravel(), edges)[::2])
        return totals

    def sets_at_once(self, scenarios: Scenarios) -> int:
        """How many sets of rates to solve together: one, where each has work enough to fill the arrays."""
        n = len(self.failed)
        if n >= MANY_STATES or len(scenarios) >= 256 * len(scenarios.rates):
            return 1
        return max(1, TABLE_SIZE // (n * max(64 * (n + 3), min(scenarios.longest_stretch(), 4096))))

    def trace(self, scenario: Scenarios) -> Floats:
        """P(k) for every step of a single scenario."""
        powers = _Powers(self._step(scenario.rates), scenario, tabulate_failure=True)
        curves, walk = powers.failure_curves()[0], self._walk(scenario, powers, Totals(*np.zeros((4, 1))))
        return np.concatenate([state[:, 0] @ curves[:, : length[0]] for length, state in walk])


class _Powers:
    """The transition matrix for any number of steps up to `longest`, as one table for each digit of that number."""

    def __init__(self, step: Floats, scenarios: Scenarios, *, tabulate_failure: bool) -> None:
        sets, n, width = step.shape
        self._step = step
        self.longest = scenarios.longest_stretch()
        if tabulate_failure:
            self.longest = min(self.longest, max(1, TABLE_SIZE // (sets * n)))
        total_bits, stretches = self.longest.bit_length(), int(scenarios.counts().sum()) + len(scenarios)

        def cost(bits: int) -> float:
            digits = -(-total_bits // bits)
            fits = digits * 2**bits * step.size <= TABLE_SIZE or bits == 1
            return (
                digits * (sets * 2**bits * n + stretches + 200 * stretches / len(scenarios))
                if fits
                else np.inf
            )

        self._bits = 1 if n >= MANY_STATES else min(range(1, total_bits + 1), key=cost)
        self._tables = []
        for _ in range(-(-total_bits // self._bits)):
            if n >= MANY_STATES:
                table, step = step, then(step, step)
            else:
                table = np.broadcast_to(np.eye(n, width), (sets, 1, n, width))
                for _ in range(self._bits):
                    table = np.concatenate([table, then(table, step[:, None])], axis=1)
                    step = then(step, step)
            self._tables.append(table.reshape(-1, n, width))

    def advance(self, state: Floats, rate_set: Ints, length: Ints, sums: Floats) -> Floats:
        """The states (states, scenarios) after `length` steps. What builds up on the way is added to `sums`."""
        n = len(state)
        state = state.copy() if n >= MANY_STATES else state
        for index, table in enumerate(self._tables):
            digit = (length >> (index * self._bits)) & (2**self._bits - 1)
            if n < MANY_STATES:
                moved = np.einsum("ns,snm->ms", state, table.take((rate_set << self._bits) + digit, axis=0))
                state = moved[:n]
                sums += moved[n:]
            elif (rows := np.flatnonzero(digit)).size:
                moved = table[0].T @ state[:, rows]
                state[:, rows] = moved[:n]
                sums[:, rows] += moved[n:]
        return state

    def failure_curves(self) -> Floats:
        """The chance of being failed 1, 2, … `longest` steps after each state: (sets, states, steps)."""
        n = self._step.shape[1]
        curves, move = self._step[..., n, None], self._step[..., :n]
        while curves.shape[-1] < self.longest:
            later = move @ curves[..., : self.longest - curves.shape[-1]]
            curves, move = np.concatenate([curves, later], axis=-1), then(move, move)
        return curves

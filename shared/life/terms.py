"""Weighted sums over records, worked through in blocks that stay in the processor's cache."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, Segments
from ..autodiff import Jet

# A large population is cut into pieces of this many rows, counted from its own first row.
PIECE = 2048


@dataclass(frozen=True)
class Terms:
    """Rows of `data` (columns, rows) with a `weight` each (None: all 1), grouped by population."""

    segments: Segments
    data: Floats
    weight: Floats | None
    block: int = 16384

    def sums(
        self, terms: Callable[[Floats, "Terms"], list[Floats]], theta: Floats, which: Ints
    ) -> list[Floats]:
        """Add up, for the populations `which`, the sums that `terms(theta, block)` gives for each block."""
        if len(which) < 0.7 * self.segments.count:
            segments, rows = self.segments.take(which)
            weight = None if self.weight is None else self.weight[rows]
            return Terms(segments, self.data.take(rows, axis=1), weight, self.block)._sums(terms, theta)
        if len(which) == self.segments.count:
            return self._sums(terms, theta)
        # Picking out nearly all rows costs more than computing the few that are not wanted.
        padded = np.zeros((len(theta), self.segments.count))
        padded[:, which] = theta
        return [total[..., which] for total in self._sums(terms, padded)]

    def total(self, term: Callable[[list[Jet], Floats], Jet], theta: Floats, which: Ints) -> Jet:
        """The weighted sum of `term(parameters, data)` over the rows of each population in `which`."""

        def terms(theta: Floats, block: Terms) -> list[Floats]:
            jet = term(Jet.variables(block.segments.spread(theta)), block.data)
            shape = (len(theta), len(theta), block.segments.rows)
            parts = jet.value, np.broadcast_to(jet.gradient, shape[1:]), np.broadcast_to(jet.hessian, shape)
            return [block.add(part) for part in parts]

        return Jet(*self.sums(terms, theta, which))

    def add(self, values: Floats) -> Floats:
        """The weighted sum of `values` in each population."""
        return self.segments.sum(values if self.weight is None else values * self.weight)

    def moments(self, values: Floats, order: int) -> list[Floats]:
        """The weighted sums of values · x^j for j from 0 to `order`. Overwrites `values`."""
        if self.weight is not None:
            values *= self.weight
        sums = [self.segments.sum(values)]
        for _ in range(order):
            values *= self.data[0]
            sums.append(self.segments.sum(values))
        return sums

    def _sums(self, terms: Callable[[Floats, "Terms"], list[Floats]], theta: Floats) -> list[Floats]:
        if self.segments.rows <= min(PIECE, self.block):  # The last few to converge take the most steps.
            return terms(theta, self)
        pieces, blocks = self._blocks
        theta = pieces.spread(theta)
        parts = [terms(theta[:, index], block) for index, block in blocks]
        joined = [np.concatenate(sums, axis=-1) for sums in zip(*parts)]
        return joined if pieces.rows == pieces.count else [pieces.sum(sums) for sums in joined]

    @cached_property
    def _blocks(self) -> tuple[Segments, list[tuple[slice, "Terms"]]]:
        pieces, cut = self.segments.pieces(PIECE)
        blocks = [
            (index, Terms(segments, self.data[:, rows], None if self.weight is None else self.weight[rows]))
            for index, rows, segments in cut.blocks(self.block)
        ]
        return pieces, blocks or [(slice(0, 0), self)]

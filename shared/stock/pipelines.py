"""What each level of stock achieves, given a part's pipeline: its units that are away for repair or on order.

By Palm's theorem the pipeline is Poisson, whatever the distribution of the turnaround. Where the rate of demand is
itself gamma distributed, the pipeline is negative binomial.

Demands come more often where the rate is high, so they find more units away than a random moment does: k of them in
proportion to (k + 1) P(away = k + 1). For a Poisson pipeline that is just P(away = k). The fill rate follows from
this size-biased distribution, so its mean and variance are the ones matched here.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Segments


def levels_needed(pipeline: Floats, excess: Floats) -> Floats:
    """How many levels of stock, from 0, leave less than 1e-9 of each pipeline's distribution beyond them.

    Its variance is mean + `excess` × mean².
    """
    scale = pipeline * excess
    return np.asarray(np.ceil(pipeline + 7 * np.sqrt(pipeline * (1 + scale)) + 23 * scale + 7))


@dataclass(frozen=True)
class StockLevels:
    """A row for each of the `parts` and each level of stock, from 0."""

    parts: Segments
    gain: Floats  # the backorders that one more spare would save, which is P(away > level)
    backorders: Floats  # the expected backorders, E[max(away − level, 0)]
    unfilled: Floats  # 1 − the fill rate

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, pipeline: Floats, moments: Floats) -> "StockLevels":
        """For pipelines with these means. `moments` are the rate's mean square and cube, where its mean is 1."""
        square, cube = moments
        parts = Segments(levels_needed(pipeline, square - 1).astype(np.int64))
        backwards, level = Segments(parts.sizes[::-1]), parts.position.astype(float)

        def from_here_on(values: Floats) -> Floats:
            return backwards.cumsum(values[::-1])[::-1]

        mean = np.maximum(pipeline * square, 1e-100)
        # The rate's tail is taken to be no longer than a gamma distribution's.
        scale = np.maximum(mean * np.minimum(cube / square**2 - 1, 1 - 1 / square), 1e-100)
        to_next = np.log(
            (parts.spread(mean) + level * parts.spread(scale)) / ((level + 1) * parts.spread(1 + scale))
        )
        found = np.exp(parts.cumsum(to_next) - to_next - parts.spread(mean * (np.log1p(scale) / scale)))
        unfilled = from_here_on(found)
        total = unfilled[parts.starts]  # which is 1, but for rounding
        gain = from_here_on(found / (level + 1)) * parts.spread(pipeline / total)
        return cls(parts, gain, from_here_on(gain), unfilled / parts.spread(total))

    def rows(self, stock: Floats) -> Ints:
        """The row of each part with so many in `stock`."""
        return self.parts.starts + np.minimum(stock, self.parts.sizes - 1).astype(np.int64)

    def least_stock(self, most_unfilled: float) -> Floats:
        """The fewest of each part that leave no more than this share of its demands unfilled."""
        return self.parts.sum((self.unfilled > most_unfilled).astype(float))

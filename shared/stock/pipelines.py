"""What each level of stock achieves, given a part's pipeline: its units that are away for repair or on order.

By Palm's theorem the pipeline is Poisson, whatever the distribution of the turnaround. Where the rate of demand is
itself gamma distributed, the pipeline is negative binomial.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Segments


def levels_needed(pipeline: Floats, excess: Floats) -> Floats:
    """How many levels of stock, from 0, leave less than 1e-9 of each pipeline's distribution beyond them."""
    scale = pipeline * excess
    return np.asarray(np.ceil(pipeline + 7 * np.sqrt(pipeline * (1 + scale)) + 23 * scale + 7))


@dataclass(frozen=True)
class StockLevels:
    """A row for each of the `parts` and each level of stock, from 0."""

    parts: Segments
    gain: Floats  # the backorders that one more spare would save, which is P(away > level)
    backorders: Floats  # E[max(away − level, 0)]
    unfilled: Floats  # 1 − the fill rate

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, pipeline: Floats, excess: Floats) -> "StockLevels":
        """For pipelines with these means, and with the variance mean + `excess` × mean²."""
        parts = Segments(levels_needed(pipeline, excess).astype(np.int64))
        backwards, level = Segments(parts.sizes[::-1]), parts.position.astype(float)

        def from_here_on(values: Floats) -> Floats:
            return backwards.cumsum(values[::-1])[::-1]

        mean = np.maximum(pipeline, 1e-100)
        scale = np.maximum(mean * excess, 1e-100)
        ratio = (parts.spread(mean) + level * parts.spread(scale)) / ((level + 1) * parts.spread(1 + scale))
        one_more = np.exp(parts.cumsum(np.log(ratio)) - parts.spread(mean * (np.log1p(scale) / scale)))
        # Demands come more often where the rate is high, so they find more units away than a random moment does.
        # A demand finds k away in proportion to (k + 1) P(away = k + 1). For a Poisson pipeline that is P(away = k).
        found = from_here_on((level + 1) * one_more)
        total = found[parts.starts]  # which is the mean, but for rounding
        gain = from_here_on(one_more) * parts.spread(pipeline / total)
        return cls(parts, gain, from_here_on(gain), found / parts.spread(total))

    def rows(self, stock: Floats) -> Ints:
        """The row of each part with so many in `stock`."""
        return self.parts.starts + np.minimum(stock, self.parts.sizes - 1).astype(np.int64)

    def least_stock(self, most_unfilled: float) -> Floats:
        """The fewest of each part that leave no more than this share of its demands unfilled."""
        return self.parts.sum((self.unfilled > most_unfilled).astype(float))

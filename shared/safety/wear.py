"""One event whose hazard is a Weibull's, so that it changes with age. Ages and spans are in hours."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints

# The tanh-sinh rule on (0, 1), which does not mind a hazard that is infinite at one end.
_GRID = np.linspace(-3.2, 3.2, 81)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_GRID)))
_WEIGHTS = (_GRID[1] - _GRID[0]) * np.pi * np.cosh(_GRID) * _NODES * _NODES[::-1]
_CELLS = 2**14
_FORGOTTEN = 36.0  # e to the minus this is lost in rounding


@dataclass(frozen=True)
class Wear:
    """An event with `share` of a Weibull hazard, which is repaired in service at the rate `repair`.

    A fault is still there after the checks that follow every step with the chance `kept`. A value that differs
    between sets of inputs is an array, with one for each.
    """

    shape: Floats | float
    scale: Floats | float
    share: Floats | float
    repair: Floats | float
    kept: float
    step_hours: float

    def of(self, sets: Ints) -> "Wear":
        """The wear in each of these sets, for moments that lie along the last axis."""
        shape, scale, share, repair = (
            each[sets] if isinstance(each, np.ndarray) else each
            for each in (self.shape, self.scale, self.share, self.repair)
        )
        return Wear(shape, scale, share, repair, self.kept, self.step_hours)

    @property
    def shapes(self) -> tuple[float, float]:
        """The least and the greatest shape."""
        return float(np.min(self.shape)), float(np.max(self.shape))

    @property
    def is_repaired(self) -> bool:
        return bool(np.any(self.repair))

    def hazard(self, age: Floats) -> Floats:
        return np.minimum(
            self.share * self.shape / self.scale * (age / self.scale) ** (self.shape - 1), 1e280
        )

    def accrued(self, age: Floats, span: Floats | float) -> Floats:
        """H(age + span) − H(age), without subtracting."""
        end = age + span
        growth = np.divide(span, age, out=np.full(end.shape, np.inf), where=age > 0)
        whole = np.minimum(self.share * (end / self.scale) ** self.shape, 1e280)
        return np.asarray(-whole * np.expm1(-self.shape * np.log1p(growth)))

    def carried(self, failed: Floats, age: Floats, span: Floats | float) -> Floats:
        """The chance of being failed after `span`, with no check on the way."""
        unmended: Floats = failed + (failed - 1) * np.expm1(-self.accrued(age, span))
        if not self.is_repaired:
            return unmended
        # Repairs come at random, needed or not. It is failed if it has failed since the last one.
        window = np.minimum(span, _FORGOTTEN / self.repair)
        result: Floats = unmended * np.exp(-self.repair * span)
        height, upright = _CELLS // max(result.size, 1) + 1, (-1, *[1] * result.ndim)
        for first in range(0, len(_NODES), height):
            nodes, weights = (each[first : first + height].reshape(upright) for each in (_NODES, _WEIGHTS))
            since = window * nodes
            density = weights * window * self.repair * np.exp(-self.repair * since)
            # One by one, so that the sum does not depend on the size of the batch.
            for term in density * np.expm1(-self.accrued(age + (span - since), since)):
                result -= term
        return result

    @property
    def memory(self) -> int:
        """The steps for which a fault can outlast the checks that follow every step."""
        return math.ceil(-_FORGOTTEN / math.log(self.kept)) if 0 < self.kept < 1 else 0

    @property
    def effort(self) -> int:
        """About how many times as long its chance takes as one with neither repair nor memory."""
        return (25 if self.is_repaired else 1) * (1 + 2 * self.memory)

    def settled(self, age: Floats) -> Floats:
        """The chance of being failed as a step begins at this age, if only the checks at every step had acted."""
        failed: Floats = np.zeros(age.shape)
        for back in range(self.memory, 0, -1):
            start = np.maximum(age - back * self.step_hours, 0)
            span = np.clip(age - (back - 1) * self.step_hours, 0, self.step_hours)
            failed = self.kept * self.carried(failed, start, span)
        return failed

    def after(self, failed: Floats, age: Floats, steps: Floats) -> Floats:
        """The chance of being failed after some steps and the checks that follow each. It is smooth in `steps`.

        Those are (points, moments), and the others (events, 1, moments).
        """
        span = steps * self.step_hours
        if self.kept == 1:
            return self.carried(failed, age, span)
        if not self.kept:
            return np.zeros(span.shape)
        left = self.kept**steps * np.exp(-self.repair * span - self.accrued(age, span))
        settled = self.settled(np.concatenate([age, age + span], axis=1))
        return np.asarray(settled[:, 1:] + (failed - settled[:, :1]) * left)

    def pace(self, failed: Floats, age: Floats, steps: Floats) -> Floats:
        """How fast its chance relaxes over these steps, per step."""
        pace: Floats = self.accrued(age, steps * self.step_hours) / steps + self.repair * self.step_hours
        if self.memory:
            settled = self.settled(age)
            pace -= math.log(self.kept) * (np.abs(failed - settled) > 1e-13 * settled)
        return pace

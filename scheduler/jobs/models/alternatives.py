"""An assumption that a model's result rests on, and the same scenarios as they would be without it."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ....shared.arrays import Floats, Ints
from ....shared.safety.schedule import Scenarios
from ....worker.messages.sweeps import Chain, Components


class Timing(NamedTuple):
    """Other intervals, offsets and lives for the scenarios, and the weight of their result for each."""

    weight: Floats
    every: Ints
    offset: Ints
    steps: Ints


class Alternative(NamedTuple):
    """One way to do without an assumption.

    Its measures are the weighted geometric mean of those of the `timings`, on `structure` if that is given. Any weight
    that is left goes to the scenarios' own measures. Then `adjusted` may change them.
    """

    # For a scenario's place: what follows "the limit is met only because", up to the figure.
    words: Callable[[int], str]
    timings: Sequence[Timing] = ()
    structure: Components | Chain | None = None
    adjusted: Callable[[Floats], Floats] = lambda risks: risks  # of (conditions, measures, scenarios)


class Assumption(NamedTuple):
    """A convention that may understate the risk, with the advice on it. The alternative with the most risk counts."""

    alternatives: Callable[[Scenarios], Iterable[Alternative]]
    remedy: str

"""The two rounds that come before a pooled fleet's batches: populations are reduced, and then pools are fitted."""

from ...shared.arrays import Columns, Floats, Ints
from ...shared.pooling.priors import PriorRanges
from ...shared.pooling.rates import Rates
from ...shared.pooling.reduced_likelihood import ReducedLikelihood
from .codec import Message
from .fleet import FleetTask
from .task import Task

# The reasons in the table `pooled` that the scheduler acts on.
NO_PRIOR = "no prior is given for this population, so these are its own estimates"
AT_ODDS = "its own bounds lie wholly outside the prior's range"
OTHER_MODEL = "another distribution fits its records far better, and its decisions use that"


class Reduced(Message, frozen=True):
    """All that a pool needs of some populations. Totals have no `likelihood`."""

    failures: Floats
    exposure: Floats
    likelihood: ReducedLikelihood | None


class ReduceTask(Task[Reduced], frozen=True):
    batch: FleetTask

    def answer_type(self) -> type[Reduced]:
        return Reduced


class PoolAnswer(Message, frozen=True):
    pools: Columns
    gaussians: Floats | None = None
    rates: Rates | None = None


class PoolTask(Task[PoolAnswer], frozen=True):
    """Fit pools of these `sizes`, whose members follow each other. Each has a failure and some survival."""

    sizes: Ints
    members: Reduced
    priors: PriorRanges

    def answer_type(self) -> type[PoolAnswer]:
        return PoolAnswer

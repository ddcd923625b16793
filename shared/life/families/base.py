"""The interface of a family of life distributions. Fitting, bounds and ranking are written once, for all of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...autodiff import Jet
from ...solver import Objective
from ..records import Records
from ..terms import Terms

LOG_RANGE = 690.0  # e^690 is close to the largest float.


@dataclass(frozen=True)
class InitialEstimate:
    """A rough Weibull line through each population, from which every family takes its starting values."""

    records: Records
    origin: Floats
    shape: Floats
    centre: Floats  # the mean of ln(age / origin) over the failures
    height: Floats  # ln H there


@dataclass(frozen=True)
class Quantity:
    """A number to put bounds on, such as B10, written as a parameter ψ that replaces the one at index `slot`.

    `solve(ψ, theta, populations)` gives that parameter from ψ and the others. `report` turns ψ into the
    number that users see. A bound further out than `reach` counts as absent.
    """

    slot: int
    estimate: Floats
    solve: Callable[[Jet, list[Jet], Ints], Jet] = field(default=lambda psi, theta, which: psi)
    report: Callable[[Floats], Floats] = np.exp
    reach: tuple[float, float] = (-LOG_RANGE, LOG_RANGE)


class Family(ABC):
    """A life distribution, with two sets of parameters: one for its users, and one for the solver.

    Users get the named `parameters` p, in the data's own units. Those can differ by many orders of magnitude, so the
    solver works with parameters theta of order one, on ages x that are relative to an `origin`, the population's
    oldest age. theta[0] is always the level: raising it lowers the cumulative hazard H at every age.
    """

    name: str
    parameters: tuple[str, ...]
    limits: Floats  # (2, k): a search that ends here has found no maximum
    order = 100  # among the families, in the table of fits
    held_shape: float | None = None
    states_density = False  # whether `failure_sum` holds ln f, survival included, and not just ln h
    unbounded = False  # whether the likelihood always rises without limit towards some edge
    # If any, the starts are tried on coarse records, and only so many go on to the real ones.
    contenders = 0
    stall_limit: int | None = None  # Where the likelihood has long level ridges: the steps to follow one for.
    endless = False  # whether some units never fail
    handicap = 0.0  # in AICc, for a family that the criterion alone would choose too often by chance
    calibrated = False  # whether its bounds can be calibrated, which takes a line in ln age
    in_all = True  # whether `dist = "all"` means it too

    # The distribution. Each row of p broadcasts against the ages.

    @abstractmethod
    def cumulative_hazard(self, p: Floats, age: Floats) -> Floats: ...

    @abstractmethod
    def hazard(self, p: Floats, age: Floats) -> Floats: ...

    @abstractmethod
    def age_at(self, p: Floats, cumulative: Floats | float) -> Floats:
        """The age at which the cumulative hazard reaches `cumulative`."""

    @abstractmethod
    def service(self, p: Floats, age: Floats | float) -> Floats:
        """The integral of reliability up to `age`: the mean service of a unit that is removed then."""

    def mean(self, p: Floats) -> Floats:
        return self.service(p, np.inf)

    def spread(self, p: Floats) -> Floats:
        """The width of the range of ages over which the reliability changes markedly."""
        return (self.age_at(p, 1.6) - np.maximum(self.age_at(p, 0.2), 0)) / 2

    def landmarks(self, p: Floats, cumulative: Floats) -> Floats:
        """Ascending ages (ages, populations) at these cumulative hazards: a grid that misses no turn of the hazard."""
        return self.age_at(p, cumulative[:, None])

    # The likelihood.

    def origin(self, records: Records) -> Floats:
        return records.populations.max(records.lower)

    def coordinate(self, relative_age: Floats) -> Floats:
        """Turn age / origin into the solver's coordinate x."""
        return np.log(relative_age)

    def relative_age(self, x: Floats) -> Floats:
        return np.exp(x)

    @abstractmethod
    def log_cumulative(self, theta: list[Jet], x: Floats) -> Jet: ...

    @abstractmethod
    def log_hazard(self, theta: list[Jet], x: Floats) -> Jet:
        """ln h, with ages in units of the origin."""

    @abstractmethod
    def level(self, theta: list[Jet], x: Jet, log_cumulative: Jet) -> Jet:
        """The theta[0] that gives this ln H at x, with the other parameters as they are."""

    @abstractmethod
    def starts(self, initial: InitialEstimate) -> list[Floats]:
        """Starting points for the solver. Where the likelihood has a single peak, only the first is used."""

    @abstractmethod
    def quantities(self, theta: Floats, origin: Floats) -> dict[str, Quantity]:
        """A `Quantity` for each of `parameters`, in their order, by which it is reported and bounded."""

    def single_peak(self, records: Records) -> Bools:
        """The populations whose likelihood is known, or by its many records likely, to have one peak."""
        return ~records.late | (records.failed_rows.populations.sizes > 100)

    def labelled(self, theta: Floats) -> Floats:
        """The one theta to report, where several give the same distribution."""
        return theta

    def proper(self, p: Floats, failures: Records) -> Bools:
        """Whether a peak describes the population, and is not a spike on a few of its failures."""
        return np.ones(p.shape[1], dtype=bool)

    def failure_sum(self, failures: Terms) -> Objective:
        """Σ ln h over exact failures. Override it where a few sums of the data are enough."""
        return lambda theta, which: failures.total(lambda t, data: self.log_hazard(t, data[0]), theta, which)

    def hazard_sum(self, ages: Terms, theta: Floats, which: Ints) -> Jet:
        """Σ H over `ages`. This is where the time goes, so a family may have a faster way."""
        return ages.total(lambda t, data: self.log_cumulative(t, data[0]).exp(), theta, which)

    def flat_starts(self, initial: InitialEstimate) -> list[Floats]:
        """Two-parameter points with a nearly flat line, by which most units have failed.

        With late entry, "most units died young and unseen" can explain a few failures better than the obvious peak.
        """
        zeros = np.zeros(len(initial.centre))
        return [
            self.through(zeros, zeros + height, zeros + slope)
            for height, slope in ((0, -1.5), (2, -1.5), (0, -5))
        ]

    def natural(self, theta: Floats, origin: Floats) -> Floats:
        """Turn the solver's parameters theta into the users' parameters p."""
        return np.array([each.report(each.estimate) for each in self.quantities(theta, origin).values()])

    def through(self, x: Floats, log_cumulative: Floats, *others: Floats) -> Floats:
        """The theta with the given other parameters whose curve passes through a point."""
        theta = np.array([np.zeros(len(x)), *others])
        theta[0] = self.level(Jet.variables(theta), Jet.constant(x), Jet.constant(log_cumulative)).value
        return theta

"""The SIL that each safety function reaches, and the longest proof-test interval at which it meets its target."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, Segments
from .annex_b import simplified
from .exact import function_pfd, group_pfd
from .groups import MONTH, VotingGroups

LONGEST_MONTHS = 120
PFD_LIMITS = np.array([1e-1, 1e-2, 1e-3, 1e-4])  # SIL 1 to 4 need a PFDavg below these, in low-demand mode.
# What can limit a function that even monthly tests do not bring to its target.
UNDETECTED, MISSED_BY_TESTS, DETECTED = range(3)


def sil_of(pfd: Floats) -> Floats:
    """The SIL that a PFDavg reaches, or 0 if none. It is NaN for NaN."""
    return np.where(np.isnan(pfd), np.nan, (pfd[:, None] < PFD_LIMITS).sum(axis=1))


def _reaches(groups: VotingGroups, functions: Segments, target_sil: Floats) -> Bools:
    """Whether each function reaches its target. The sum over its groups mostly tells, and is quicker to get."""
    own = group_pfd(groups)
    pfd = functions.sum(own.average)
    # The sum counts twice the time in which two groups are down, which is at most this share of it.
    overlap = functions.sum(own.peak)
    close = np.flatnonzero((sil_of(pfd) < target_sil) & (sil_of(pfd * (1 - overlap)) >= target_sil))
    some, rows = functions.take(close)
    pfd[close] = function_pfd(groups.take(rows), some, own.average[rows])[0]
    return sil_of(pfd) >= target_sil


def longest_test_months(groups: VotingGroups, functions: Segments, target_sil: Floats) -> Ints:
    """The longest interval in whole months, the same for all groups, that meets each target; 0 if none does."""
    passes, fails = np.zeros_like(functions.sizes), np.where(np.isnan(target_sil), 1, LONGEST_MONTHS + 1)
    months = np.full(len(passes), LONGEST_MONTHS)  # Many pass at once.
    while (open_ := np.flatnonzero(fails - passes > 1)).size:
        some, rows = functions.take(open_)
        tried = groups.take(rows).tested_every(some.spread(MONTH * months[open_]))
        met = _reaches(tried, some, target_sil[open_])
        passes[open_[met]], fails[open_[~met]] = months[open_[met]], months[open_[~met]]
        months = (passes + fails) // 2
    return passes


def pfd_by_interval(groups: VotingGroups, months: Floats) -> Floats:
    """The PFDavg of the function that these groups make, if all are tested at each of these intervals."""
    copies = Segments(np.full(len(months), len(groups)))
    tried = groups.take(copies.position).tested_every(copies.spread(MONTH * months))
    return function_pfd(tried, copies, group_pfd(tried).average)[0]


def _limits(groups: VotingGroups, functions: Segments) -> Floats:
    """With monthly tests: each function's PFDavg, the place of its worst group, and that group's main cause."""
    monthly = groups.tested_every(MONTH)
    own = group_pfd(monthly).average
    rows = np.lexsort((-own, functions.segment_ids))[functions.starts]
    worst = monthly.take(rows)
    undetected = replace(worst, lambda_dd=np.zeros(len(worst)))
    perfectly_tested = replace(undetected, coverage=np.ones(len(worst)))
    # Each of these has one more cause than the last.
    steps = [group_pfd(perfectly_tested).average, group_pfd(undetected).average, own[rows]]
    cause = np.diff(steps, axis=0, prepend=0).argmax(axis=0)
    return np.array([function_pfd(monthly, functions, own)[0], rows - functions.starts, cause])


def verify(groups: VotingGroups, functions: Segments, target_sil: Floats) -> tuple[Columns, Columns]:
    """The results of the functions and of their groups. A `target_sil` is NaN where there is none."""
    own, by_annex = group_pfd(groups).average, simplified(groups)
    pfd, has_cycle = function_pfd(groups, functions, own)
    longest = longest_test_months(groups, functions, target_sil)
    limited, limits = np.flatnonzero((longest == 0) & ~np.isnan(target_sil)), np.full((3, len(pfd)), np.nan)
    some, rows = functions.take(limited)
    limits[:, limited] = _limits(groups.take(rows), some)
    total = functions.spread(functions.sum(own))
    of_functions = {
        "pfd_avg": pfd,
        "pfd_simplified": functions.sum(by_annex["pfd_simplified"]),
        "pfh": functions.sum(by_annex["pfh"]),
        "sil": sil_of(pfd),
        "longest_test_months": np.where(longest > 0, longest, np.nan),
        "has_common_cycle": has_cycle,
        **dict(zip(("monthly_pfd", "limiting_group", "limiting_cause"), limits)),
    }
    share = np.divide(own, total, out=np.full(len(own), np.nan), where=total > 0)
    return of_functions, {"pfd_avg": own, "share": share, **by_annex}

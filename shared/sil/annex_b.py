"""The simplified equations of IEC 61508-6:2010, Annex B, for PFDavg (B.3.2) and PFH (B.3.3)."""

import numpy as np
import scipy

from ..arrays import Columns, first_that_holds
from .groups import VotingGroups

_SMALL = 0.1  # what "much less than 1" is taken to mean
NO_EQUATION = "Annex B has no equation for this voting"
LIKELY_FAULT = "Annex B needs a channel to be down less than a tenth of the time"
SLOW_REPAIR = "Annex B needs a test interval of at least ten times the repair time"


def simplified(groups: VotingGroups) -> Columns:
    """Each group's `pfd_simplified` and `pfh`, or else the `reason` why the annex gives none.

    The equations for 1oo1, 1oo2, 2oo2, 2oo3 and 1oo3 are one, in terms of the faults that fail the group. The mean
    repair time after a proof test (MRT) is taken to be the MTTR, as in the annex's tables.
    """
    du, dd, mttr, order = groups.lambda_du, groups.lambda_dd, groups.mttr_hours, groups.cut_set_order
    # An imperfect test has the effect of a longer interval (B.3.2.5).
    interval = groups.coverage * groups.test_hours + (1 - groups.coverage) * groups.cycle_hours
    # The annex's mean down times, tCE, tGE and tG2E.
    undetected_share = np.divide(du, du + dd, out=np.zeros(len(groups)), where=du > 0)
    t_ce, t_ge, t_g2e = (undetected_share * interval / parts + mttr for parts in (2, 3, 4))
    beta, beta_d = (np.where(order > 1, each, 0) for each in (groups.beta, groups.beta_d))
    independent = (1 - beta) * du + (1 - beta_d) * dd
    # The chance that one, two and three given channels are down.
    down = np.cumprod([np.ones(len(groups)), *(independent * each for each in (t_ce, t_ge, t_g2e))], axis=0)
    sequences, faults, rows = (
        scipy.special.perm(groups.channels, order),
        np.minimum(order, 3),
        np.arange(len(groups)),
    )
    pfd = sequences * down[faults, rows] + beta_d * dd * mttr + beta * du * (interval / 2 + mttr)
    pfh = sequences * down[faults - 1, rows] * (1 - beta) * du + beta * du
    failed = {
        NO_EQUATION: (groups.channels > 3) | (groups.needed > 2),
        LIKELY_FAULT: (du + dd) * t_ce > _SMALL,
        SLOW_REPAIR: mttr > _SMALL * groups.test_hours,
    }
    holds = ~np.any(list(failed.values()), axis=0)
    return {
        "pfd_simplified": np.where(holds, pfd, np.nan),
        "pfh": np.where(holds, pfh, np.nan),
        "reason": first_that_holds(failed),
    }

"""A function's PFDavg against its proof-test interval, over the bands of the SILs."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ....shared.arrays import Floats
from ....shared.sil.groups import MONTH, YEAR, VotingGroups
from ....shared.sil.verification import LONGEST_MONTHS, PFD_LIMITS, pfd_by_interval
from ....worker.errors import counted
from ...presentation.plot_style import BLUE, GREEN, GREY, INK, RED, NothingToPlot
from ...presentation.wording import Row

_MONTHS = np.array([*range(1, 12), *range(12, LONGEST_MONTHS + 1, 3)])


def _groups(rows: pd.DataFrame) -> VotingGroups:
    needed, channels = rows.voting.str.split("oo", expand=True).to_numpy(np.int64).T
    as_stored = {
        name: rows[name].to_numpy() for name in ("lambda_du", "lambda_dd", "beta", "beta_d", "mttr_hours")
    }
    return VotingGroups(
        needed,
        channels,
        test_hours=MONTH * rows.test_months.to_numpy(),
        coverage=rows.coverage.to_numpy(),
        life_hours=YEAR * rows.life_years.to_numpy(),
        **as_stored,
    )


def _bands(axes: Axes, low: float, high: float) -> None:
    for level, limit in enumerate(PFD_LIMITS, 1):
        bottom, top = max(limit / 10 * (level < len(PFD_LIMITS)), low), min(limit, high)
        if bottom < top:
            axes.axhspan(bottom, top, color=GREEN, alpha=0.06 * level, linewidth=0)
            axes.text(
                LONGEST_MONTHS, top / 1.15, f"SIL {level}", color=GREY, ha="right", va="top", weight="bold"
            )


def pfd_plot(axes: Axes, function: Row, subsystems: pd.DataFrame) -> None:
    if not function["pfd_avg"] > 0:
        raise NothingToPlot("it has no PFDavg above 0")
    longest, target = function["longest_test_months"], function["target_sil"]
    months: Floats = _MONTHS if pd.isna(longest) else np.union1d(_MONTHS, [longest])
    curve = pfd_by_interval(_groups(subsystems), months)
    axes.plot(months, curve, color=BLUE, label="All groups at one interval")
    now, shown = np.unique(subsystems.test_months), [*curve, function["pfd_avg"]]
    axes.plot(now, [function["pfd_avg"]] * len(now), "o-", color=INK, markersize=5, label="Its intervals now")
    if pd.notna(target):
        shown.append(PFD_LIMITS[target - 1])
        axes.axhline(shown[-1], color=RED, linestyle="--", linewidth=1.2, label=f"Limit of SIL {target}")
    if pd.notna(longest):
        label = f"Longest: {counted(longest, 'month')}"
        axes.plot(longest, curve[months == longest], "D", color=RED, markersize=5, label=label)
    low, high = 10 ** np.floor(np.log10(min(shown) / 2)), min(10 ** np.ceil(np.log10(2 * max(shown))), 1)
    _bands(axes, low, high)
    axes.set(xlabel="Proof-test interval (months)", ylabel="PFDavg", yscale="log", ylim=(low, high))
    axes.set(xlim=(0, 1.02 * max(LONGEST_MONTHS, now.max())), xticks=np.arange(0, now.max() + 121, 24)[:6])
    axes.legend(loc="lower center")

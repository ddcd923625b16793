"""A back-test of the ranking: what became of the units that were running at a past cut-off."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, rounded, runs
from ..life.dated_lives import DatedLives, first_and_last_spells
from .forecast import further_hazard_of_draws
from .risks import hazard_to_rank

SHARES = np.array([0.01, 0.05, 0.1, 0.2, 0.5, 1.0])
_BINS = 1000  # for each factor of e in the hazard


@dataclass(frozen=True)
class FollowUp:
    """The lives that were `known` at the cut-off. The arrays have a value for each of their records."""

    known: DatedLives
    unit_id: Ints
    running: Bools
    failures: Floats  # within the horizon
    service: Floats  # for which it has been followed since, or would have been had it not failed; at most the horizon

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls, lives: DatedLives, cutoff: float, end: float, horizon: float, *, repaired: bool
    ) -> "FollowUp":
        """A unit is followed from the `cutoff` to the `end` of the records, unless it leaves or is renewed before."""
        life = runs(
            lives.populations.segment_ids, lives.covariates[0] if repaired else np.cumsum(~lives.resumes)
        )
        is_known, is_later = lives.started < cutoff, lives.ended >= cutoff
        age = life.max(np.where(is_known & is_later, lives.age_on(cutoff), -np.inf))
        failures = life.sum(lives.count * (is_later & (lives.upper <= life.spread(age) + horizon)))
        service = life.max(lives.age) - age
        if not repaired:
            at_its_pace = np.nan_to_num(
                service * (end - cutoff) / (life.max(lives.ended) - cutoff), nan=np.inf
            )
            service = np.where(failures > 0, at_its_pace, service)
        known = lives.cut_off(cutoff)
        last = np.flatnonzero(is_known)[first_and_last_spells(known.resumes)[1]]
        of_record = life.segment_ids[last]
        return cls(
            known,
            lives.unit_id[last],
            is_later[last],
            failures[of_record],
            np.minimum(service, horizon)[of_record],
        )


@np.errstate(all="ignore")
def stated_failures(
    risks: Columns,
    count: Floats,
    age: Floats,
    service: Floats,
    shape: Floats,
    horizon: float,
    *,
    repaired: bool,
) -> Floats:
    """The failures that the `risks` for a whole horizon state for each unit's `service`, by a Weibull's `shape`."""
    log_scale = np.log(age + horizon)
    part, whole = (further_hazard_of_draws(shape, log_scale, age, further) for further in (service, horizon))
    share = np.clip(np.nan_to_num(part / whole), 0, 1)
    stated = (
        risks["expected_failures"] * share if repaired else count * (1 - (1 - risks["probability"]) ** share)
    )
    return np.asarray(np.nan_to_num(stated))


def binned(rank: Floats, sums: Columns) -> Columns:
    """Add up the `sums` over equal values of `rank`, from the greatest. The bins of several parts are joined so too."""
    distinct, index = np.unique(-rank, return_inverse=True)
    return {"rank": -distinct} | {
        name: np.bincount(index, values, len(distinct)) for name, values in sums.items()
    }


@np.errstate(all="ignore")
def risk_bins(risks: Columns, count: Floats) -> Floats:
    """A number that grows with the risk, and that units share whose hazards are within a thousandth."""
    return np.asarray(np.round(np.clip(np.log(np.nan_to_num(hazard_to_rank(risks, count))), -50, 50) * _BINS))


def leading(bins: Columns) -> Columns:
    """The sums over each of the `SHARES` of the `units` that rank first. Units that tie count in proportion."""
    totals = {name: np.append(0, np.cumsum(values)) for name, values in bins.items() if name != "rank"}
    units = totals["units"]
    return {name: rounded(np.interp(SHARES * units[-1], units, total)) for name, total in totals.items()}

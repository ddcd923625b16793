"""The events into which a common cause divides the failures of its members."""

import itertools

import numpy as np

from ....shared.safety.common_causes import event_shares
from ....worker.errors import quoted
from .draft import ModelDraft
from .file import CommonCause
from .inputs import Factor, Input
from .quantities import quantity

Members = tuple[str, ...]


def _name_the_convention(model: ModelDraft, group: str, cause: CommonCause) -> None:
    if cause.alpha and cause.staggered is None:
        model.warn(
            f"the alpha factors of {quoted(group)} are read for testing that is not staggered, as in Open-PSA, which "
            "gives the higher risk. In a TOML model, say which holds with staggered = false or true in the group."
        )
    if cause.phi and any(cause.phi[1:-1]):
        model.warn(
            f"each set of k members of {quoted(group)} gets the whole of the k-th phi factor, as in Open-PSA. "
            "If the factor is for all such sets together, give the same numbers as alpha, with staggered = true, "
            "in a TOML model."
        )


def shares_by_members(model: ModelDraft, group: str, cause: CommonCause) -> dict[Members, float | Factor]:
    """For each set of members that can fail together, and for each one alone: the event's share of a member's rate."""
    _name_the_convention(model, group, cause)
    ((key, factors),), count = cause.given.items(), len(cause.members)
    shares: dict[int, float | Factor]
    if key == "beta" and isinstance(
        beta := quantity(model, Input(key, group), factors, f"common_cause.{group}"), Input
    ):
        shares = {1: Factor(beta, "complement"), count: Factor(beta)}
    else:
        given = np.array(factors[:1] if key == "beta" else factors)
        shares = dict(enumerate(event_shares(key, given, count, staggered=bool(cause.staggered)).tolist(), 1))
    return {
        members: share
        for size, share in shares.items()
        if share
        for members in itertools.combinations(cause.members, size)
    }

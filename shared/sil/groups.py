"""Voting groups: k out of n equal channels, with a common cause and a proof test."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ..arrays import Bools, Floats, Ints

MONTH, YEAR = 730.0, 8760.0  # in hours, as IEC 61508-6 has them
MOST_CHANNELS = 8
MOST_TESTS = 2000  # of one group, in the time over which a PFD is averaged


@dataclass(frozen=True)
class VotingGroups:
    """Many groups. Each works while `needed` of its `channels` do. Rates are per channel and hour.

    A dangerous fault is either detected (DD), and repaired in `mttr_hours` on average, or undetected (DU). A proof
    test finds the share `coverage` of the undetected faults, and the rest stay until the end of the group's life.
    `beta` and `beta_d` are the shares of the undetected and the detected faults that hit all channels at once.
    """

    needed: Ints
    channels: Ints
    lambda_du: Floats
    lambda_dd: Floats
    beta: Floats
    beta_d: Floats
    mttr_hours: Floats
    test_hours: Floats
    coverage: Floats
    life_hours: Floats  # used only where the coverage is below 1

    def __len__(self) -> int:
        return len(self.needed)

    def take(self, rows: Ints | Bools | slice) -> "VotingGroups":
        """Some of the groups, in the shape of `rows`."""
        return VotingGroups(*(getattr(self, each.name)[rows] for each in fields(self)))

    def tested_every(self, hours: Floats | float) -> "VotingGroups":
        return replace(self, test_hours=np.broadcast_to(hours, self.needed.shape))

    @property
    def cut_set_order(self) -> Ints:
        """How many channels must fail for the group to fail: its hardware fault tolerance plus one."""
        return self.channels - self.needed + 1

    @property
    def cycle_hours(self) -> Floats:
        """The time after which the group is as good as new."""
        return np.where(self.coverage < 1, self.life_hours, self.test_hours)

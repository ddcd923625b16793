"""Each running unit's chance to fail within the forecast's horizon, and its rank in the fleet."""

ORDER = 110

"""Whether there have been more failures since the previous run than that run's fits expected."""

ORDER = 130

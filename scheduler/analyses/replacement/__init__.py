"""The age at which replacing a part costs least, and the plan of work that follows from it."""

ORDER = 120

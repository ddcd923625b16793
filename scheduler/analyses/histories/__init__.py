"""The audit of a history: the lives that were built from it, and what became of each of its rows."""

ORDER = 20

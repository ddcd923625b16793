"""Pools and priors: populations with few failures learn from each other, and from engineering knowledge."""

ORDER = 50

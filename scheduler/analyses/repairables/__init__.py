"""Repairable units, which fail again and again: the mean cumulative function and the power-law process."""

ORDER = 80

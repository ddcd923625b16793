"""Checks the ranking of the units against what happened after a past cut-off."""

ORDER = 115

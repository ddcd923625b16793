"""Gives each running unit a hazard of its own, by its covariates and its own record."""

ORDER = 95

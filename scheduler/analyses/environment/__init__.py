"""How covariates change life, and the life to expect at the conditions of use."""

ORDER = 90

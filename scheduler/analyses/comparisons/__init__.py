"""Log-rank tests of whether populations that differ in one column, such as the operator, fail alike."""

ORDER = 60

"""Verifies a register of safety functions: the SIL of each, and its longest proof-test interval."""

ORDER = 170

"""Fault trees in the Open-PSA Model Exchange Format, read as the keys of a model."""

"""Builds lives from a history, which has several rows for each unit. Each meaning of `repeats` has a builder here."""

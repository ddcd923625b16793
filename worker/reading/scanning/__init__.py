"""Reads every row once: good rows become records, and bad rows are counted and reported."""

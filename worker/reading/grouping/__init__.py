"""Keeps the rows that were read, sorted by group, in memory, on disk or in the exchange, and cuts them into batches."""

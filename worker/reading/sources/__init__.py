"""Finds the files that a job names, and opens each one as a table of cells."""

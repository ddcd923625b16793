"""Reads in parallel: files are cut into splits, many processes read those, and their states are merged."""

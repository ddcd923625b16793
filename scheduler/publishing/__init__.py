"""Copies of a finished run, from the store to a database or a bucket."""

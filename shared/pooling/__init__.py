"""Populations that learn from each other, and from engineering knowledge."""

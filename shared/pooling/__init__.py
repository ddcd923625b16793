"""Hierarchical Bayesian models, by which populations learn from each other and from engineering knowledge."""

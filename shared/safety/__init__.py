"""Markov models with periodic checks."""

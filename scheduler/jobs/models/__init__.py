"""Markov models: their files, checked, and turned into the arrays that workers compute with."""

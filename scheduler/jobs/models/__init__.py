"""Checks the file of a safety model, and turns it into the arrays that workers compute with."""

"""Turns the text of cells into numbers, dates, statuses and labels."""

"""Decisions that follow from life models."""

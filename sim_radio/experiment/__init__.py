"""Scenarios, their runs and comparisons."""

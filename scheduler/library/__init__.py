"""Calls from Python, with no daemon."""

"""Checks a schedule, with arithmetic of its own."""

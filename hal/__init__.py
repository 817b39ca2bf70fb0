"""Runs frames on a radio; never solves."""

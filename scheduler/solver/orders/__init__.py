"""Shares T among decoding orders, with one power for each user."""

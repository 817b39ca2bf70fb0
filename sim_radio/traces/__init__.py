"""Measured channels, from files as people save them."""

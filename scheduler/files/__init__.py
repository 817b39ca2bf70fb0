"""Reads users' files: text, settings and tables."""

"""What release 0.1.0 gave its users, which every later release owes them.

That release wrote the samples, through make_samples.py. Never edit one: a failure here is a break.
These tests use public names and programs only, so they run unchanged on any release.
"""

"""What each release gave its users, which every later release owes them.

Each release wrote its own samples, through make_samples.py. Never edit one: a failure here is a
break. These tests use public names and programs only, so they run unchanged on any release from
the newest that has samples.
"""

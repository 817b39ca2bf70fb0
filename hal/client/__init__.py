"""Talks to a daemon, or starts a private one."""

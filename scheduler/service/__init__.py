"""The daemon: a handler without I/O, a thin socket loop, and what operators need."""

"""The client, the frame loop and the daemon under faults: in virtual time, and as real processes.

docs/daemon.md says what is promised. `make simulate` and `make soak` run them at length.
"""

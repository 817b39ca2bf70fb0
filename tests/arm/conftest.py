import os

from tests.daemons import connect, start_daemon

__all__ = ["connect", "start_daemon"]

collect_ignore_glob = [] if "WPNOMA_ARM" in os.environ else ["test_*.py"]  # .ci/arm sets it

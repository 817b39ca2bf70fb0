"""Looks at processes through Linux's /proc."""

import os
import signal
from contextlib import contextmanager, suppress
from pathlib import Path


def children(pid):
    """The living ones, whichever thread started them."""
    pids = []
    for task in Path(f"/proc/{pid}/task").iterdir():
        with suppress(OSError):  # the thread has just ended
            pids += map(int, (task / "children").read_text().split())
    return [child for child in pids if is_alive(child) and not _is_dying(child)]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] not in "ZX"
    except OSError:
        return False


def _is_dying(pid):
    """On a busy machine the daemon replaces a starved worker, which is slow even to die."""
    try:
        status = Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return True
    pending = int(status.partition("ShdPnd:")[2].split()[0], 16)
    return bool(pending >> (signal.SIGKILL - 1) & 1)


@contextmanager
def ended_afterwards(pids):
    """So that a test that fails leaves nothing running."""
    try:
        yield pids
    finally:
        for pid in filter(is_alive, pids):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

"""Tells whether a file is in the middle of being saved: its first half may well be valid."""

import fcntl
import os
import time
from pathlib import Path

_SETTLED_S = 0.25


def is_being_saved(path: Path) -> bool:
    """The process must ignore SIGIO, which a writer would raise during the lease."""
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError:
        return False  # reading it will say what is wrong
    try:
        # Linux refuses this lease while anybody has the file open for writing.
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return True
    except (OSError, AttributeError):  # only a file's owner may ask, so go by its age
        return abs(time.time() - os.fstat(descriptor).st_mtime) < _SETTLED_S
    finally:
        os.close(descriptor)
    return False

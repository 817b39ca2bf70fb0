"""What may happen to a file while a run is writing it."""

import os
import resource
import shutil
from contextlib import contextmanager

MISHAPS = {
    "deleted": os.unlink,
    "emptied": lambda path: os.truncate(path, 0),
    "moved": lambda path: path.rename(path.with_name("moved")),
    "folder deleted": lambda path: shutil.rmtree(path.parent),
    "folder moved": lambda path: path.parent.rename(path.parent.with_name("moved")),
}


@contextmanager
def size_limit(size_bytes):
    """A disk that is full at this size, for every file of this process."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)

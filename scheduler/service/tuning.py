"""What the daemon asks of the operating system. Threads started later inherit it."""

import ctypes
import os
import sys

from scheduler.errors import InputError

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h


def return_large_blocks() -> None:
    """glibc otherwise learns from a burst of huge requests to keep that much memory for good."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 512 * 1024)
        mallopt(_M_TRIM_THRESHOLD, 2 * 1024 * 1024)


def pin_to(cpus: tuple[int, ...]) -> set[int]:
    """Returns the CPUs that the process has given up."""
    if not hasattr(os, "sched_setaffinity"):
        raise InputError("cpu: this operating system cannot pin a process; leave the setting out")
    before = sorted(os.sched_getaffinity(0))
    try:
        os.sched_setaffinity(0, cpus)
        refused = set(cpus) - os.sched_getaffinity(0)  # Linux drops the absent ones silently
    except PermissionError:
        raise InputError(
            "cpu: the operating system forbids pinning; under systemd, allow sched_setaffinity "
            "in SystemCallFilter or set CPUAffinity instead"
        ) from None
    except OSError:
        refused = set(cpus)
    if refused:
        raise InputError(
            f"cpu: CPU {min(refused)} is absent or outside this process's cpuset; "
            f"it started with {', '.join(map(str, before))}"
        )
    return set(before) - set(cpus)


def raise_priority(priority: int) -> None:
    if not hasattr(os, "sched_setscheduler"):
        raise InputError("realtime_priority: this operating system has none; leave the setting out")
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    except OSError as error:
        raise InputError(
            f"realtime_priority: the operating system refused ({error.strerror}); it takes "
            f"`ulimit -r {priority}` or CAP_SYS_NICE, a control group with real-time budget, and "
            "under systemd the drop-in deploy/systemd/realtime.conf"
        ) from None

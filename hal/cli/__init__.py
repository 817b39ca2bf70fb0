"""The `wpnoma-radio` program."""

import os
from collections.abc import Sequence

from scheduler.cli.program import run_program

COMMANDS = {
    "run": "run frames on a radio, scheduled by the daemon",
    "node": "be a user of air interface 2, on a second radio",
    "probe": "say what a device can do, and whether that is enough",
    "calibrate": "measure the offset from dBFS to dBm",
}


def main(argv: Sequence[str] | None = None) -> int:
    # On such small matrices more threads only spin, on the cores that driver and daemon need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    description = "Runs a wpnoma cell on a software-defined radio."
    return run_program("wpnoma-radio", description, "hal.cli.commands", COMMANDS, argv)

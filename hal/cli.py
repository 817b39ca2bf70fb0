"""The `wpnoma-radio` program."""

from collections.abc import Sequence

from scheduler.command import run_program

COMMANDS = {
    "run": "run frames on a radio, scheduled by the daemon",
    "probe": "say what a device can do, and whether that is enough",
    "calibrate": "measure the offset from dBFS to dBm",
}


def main(argv: Sequence[str] | None = None) -> int:
    description = "Runs a wpnoma cell on a software-defined radio."
    return run_program("wpnoma-radio", description, "hal.commands", COMMANDS, argv)

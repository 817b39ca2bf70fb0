"""The `wpnoma` program."""

from collections.abc import Sequence

from scheduler.cli.program import run_program

COMMANDS = {
    "serve": "run the daemon",
    "solve": "schedule one frame, with no daemon",
    "status": "ask a daemon how it is doing",
    "top": "watch a daemon live",
    "keygen": "make a CURVE key pair",
    "replay": "solve a recording again",
}


def main(argv: Sequence[str] | None = None) -> int:
    description = "A real-time scheduler for wireless-powered uplink NOMA."
    return run_program("wpnoma", description, "scheduler.cli.commands", COMMANDS, argv)

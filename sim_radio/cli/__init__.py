"""The `wpnoma-sim` program."""

from collections.abc import Sequence

from scheduler.cli.program import run_program

COMMANDS = {
    "run": "run a simulated radio against the daemon",
    "trace": "schedule measured channels through the daemon",
    "air": "run the SDR path on a simulated air interface, sample by sample",
    "compare": "run every scheme on the same channels",
    "figures": "draw the figures of the paper",
}


def main(argv: Sequence[str] | None = None) -> int:
    description = "Simulated and recorded radios for wpnoma."
    return run_program("wpnoma-sim", description, "sim_radio.cli.commands", COMMANDS, argv)

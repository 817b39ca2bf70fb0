"""`wpnoma-sim run`: a simulated cell against the daemon."""

import argparse

from sim_radio.cli.scenario_flags import add_channel_flags
from sim_radio.cli.session import add_simulation_flags, simulate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_channel_flags(parser)
    add_simulation_flags(parser)


def run(args: argparse.Namespace) -> int:
    return simulate(args)

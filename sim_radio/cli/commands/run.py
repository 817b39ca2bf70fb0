"""`wpnoma-sim run`: a simulated cell against the daemon."""

import argparse

from sim_radio.cli.session import add_simulation_flags, simulate
from sim_radio.experiment.scenario import add_channel_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_channel_flags(parser)
    add_simulation_flags(parser)


def run(args: argparse.Namespace) -> int:
    return simulate(args)

"""`wpnoma-sim trace`: schedules measured channels through the daemon."""

import argparse
import sys
from pathlib import Path

from sim_radio.cli.session import add_simulation_flags, simulate
from sim_radio.cli.trace_flags import add_trace_flags, trace_from_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "a text table, .npy, .npz, .mat or a daemon's recording"
    parser.add_argument("file", type=Path, metavar="FILE", help=about)
    add_trace_flags(parser)
    add_simulation_flags(parser)


def run(args: argparse.Namespace) -> int:
    trace = trace_from_flags(args.file, args)
    print(trace.description, file=sys.stderr)
    return simulate(args, trace)

"""The flags of every command that runs a cell."""

import argparse
from pathlib import Path

from hal.session.loop_options import LoopOptions
from scheduler.cli.flags import add_option_flags


def add_session_flags(parser: argparse.ArgumentParser, default_frames: str = "no end") -> None:
    about_frames = f"stop after this many frames (default: {default_frames})"
    parser.add_argument("--frames", type=int, metavar="N", help=about_frames)
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="write each schedule as a line of JSON"
    )
    parser.add_argument(
        "--results", type=Path, metavar="FILE", help="write CSV, a row for each frame and user"
    )
    add_option_flags(parser, "frame loop", LoopOptions)

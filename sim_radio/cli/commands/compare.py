"""`wpnoma-sim compare`: which scheme, on my channels?"""

import argparse
import json
import sys
from pathlib import Path

from hal.cli.summary_text import Column, table
from hal.session.loop_options import LoopOptions
from scheduler.cli.flags import add_option_flags, add_setting_flags
from scheduler.errors import InputError
from scheduler.model.settings import SCHEMES
from scheduler.views.plots.style import check_plot_path
from sim_radio.channel.model import ChannelModel, RecordedChannel
from sim_radio.cli.scenario_flags import add_channel_flags, scenario_from_flags
from sim_radio.cli.session import add_planning_flag, add_radio_flags
from sim_radio.cli.trace_flags import add_trace_flags, trace_from_flags
from sim_radio.experiment.comparison import Row, compare
from sim_radio.experiment.plots.comparison import plot_comparison
from sim_radio.experiment.simulation import DEFAULT_FRAMES, Simulation

_COLUMNS: tuple[Column, ...] = (
    ("scheme", "scheme", "", ""),
    ("planning", "planning", "", ""),
    ("min_rate_bps_hz", "minimum", "bit/s/Hz", "#.4g"),
    ("frame_min_rate_bps_hz", "frame min", "bit/s/Hz", "#.4g"),
    ("sum_rate_bps_hz", "sum", "bit/s/Hz", "#.4g"),
    ("jain_index", "Jain's", "index", ".3f"),
    ("harvest_fraction", "harvest", "time", ".1%"),
    ("bits_per_j_hz", "efficiency", "bit/J/Hz", "#.4g"),
    ("loss_rate", "slots", "lost", ".1%"),
    ("overdrawn_frames", "times", "overdrawn", "d"),
)
_LEGEND = """\
minimum: the worst user's mean rate. frame min: the mean of each frame's lowest rate.
efficiency: the sum rate over the beacon's mean power."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="a scenario (.toml) or a trace (default: the paper's cell)",
    )
    parser.add_argument(
        "--schemes",
        nargs="+",
        choices=SCHEMES,
        default=SCHEMES,
        metavar="NAME",
        help=f"any of {', '.join(SCHEMES)} (default: all)",
    )
    add_planning_flag(parser, nargs="+")
    parser.add_argument(
        "--frames",
        help=f"frames for each row (default: {DEFAULT_FRAMES}, or the whole of a trace)",
        type=int,
        metavar="N",
    )
    parser.add_argument("--json", action="store_true", help="print the rows as JSON")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the table as bars")
    add_trace_flags(parser)
    add_channel_flags(parser)
    add_radio_flags(parser)
    add_option_flags(parser, "outer loops", LoopOptions, skip=("cell", "deadline_s", "hold_frames"))
    add_setting_flags(parser, skip=["scheme"])


def run(args: argparse.Namespace) -> int:
    if args.plot:
        check_plot_path(args.plot)
    simulation = _simulation(args)
    schemes, plannings = list(dict.fromkeys(args.schemes)), list(dict.fromkeys(args.planning))
    rows: list[Row] = []
    for row in compare(simulation, schemes, plannings):
        rows.append(row)
        _show_progress(len(rows), len(schemes) * len(plannings))
    users = list(simulation.channel().users)
    if args.json:
        print(json.dumps({"users": users, "rows": rows}, indent=2))
    else:
        print(f"The same {rows[0]['frames']:,} frames of {len(users)} users in every row.\n")
        print(table(_telling_columns(rows), rows), _LEGEND, sep="\n\n")
    if args.plot:
        plot_comparison(args.plot, rows)
    return 0


def _simulation(args: argparse.Namespace) -> Simulation:
    if args.file is not None and args.file.suffix.lower() == ".toml":
        if args.scenario is not None:
            raise InputError("give one scenario: FILE or --scenario, not both")
        args.scenario, args.file = args.file, None
    if args.file is None:
        _refuse_trace_flags(args)
        return Simulation(scenario_from_flags(args))
    for name in vars(ChannelModel()):
        if getattr(args, name) is not None:
            raise InputError(f"a trace brings its own channel; drop --{name.replace('_', '-')}")
    scenario = scenario_from_flags(args)
    trace = trace_from_flags(args.file, args)
    print(trace.description, file=sys.stderr)
    return Simulation(scenario, RecordedChannel(trace.users, trace.gain_db))


def _refuse_trace_flags(args: argparse.Namespace) -> None:
    parser = argparse.ArgumentParser()
    add_trace_flags(parser)
    for name, default in vars(parser.parse_args([])).items():
        if getattr(args, name) != default:
            raise InputError(f"--{name.replace('_', '-')} is for a trace, and none is given")


def _telling_columns(rows: list[Row]) -> list[Column]:
    dull = set()
    if all(row["planning"] == "adapted" for row in rows):
        dull.add("planning")
    if not any(row["loss_rate"] or row["overdrawn_frames"] for row in rows):
        dull |= {"loss_rate", "overdrawn_frames"}
    return [column for column in _COLUMNS if column[0] not in dull]


def _show_progress(done: int, total: int) -> None:
    if sys.stderr.isatty():
        line = f"{done} of {total} rows done" if done < total else ""
        print(f"{line:<30}", end="\r", file=sys.stderr, flush=True)

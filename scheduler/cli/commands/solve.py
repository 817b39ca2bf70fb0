"""`wpnoma solve`: one frame, with no daemon."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from scheduler.cli.flags import add_setting_flags, settings_from_flags
from scheduler.errors import describe, printable
from scheduler.library.one_frame import solve
from scheduler.model.report import read_report
from scheduler.model.settings import DEFAULTS
from scheduler.views.schedule_text import schedule_lines

_REPORT_KEYS = ("gain_db", "gain", "uplink_gain_db", "uplink_gain", "users", "weight", "cell")
_TRAFFIC_KEYS = ("demand_bps_hz", "guaranteed_bps_hz", "charge_fraction")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    numbers: dict[str, Any] = {"type": float, "nargs": "+", "metavar": "X"}
    down = parser.add_mutually_exclusive_group(required=True)
    down.add_argument("--gain-db", **numbers, help="each user's one-way gain; nan: no estimate")
    down.add_argument("--gain", **numbers, help="the same, linear")
    up = parser.add_mutually_exclusive_group()
    up.add_argument("--uplink-gain-db", **numbers, help="where the channel is not reciprocal")
    up.add_argument("--uplink-gain", **numbers, help="the same, linear")
    parser.add_argument("--users", nargs="+", metavar="ID", help="a name for each user")
    parser.add_argument("--weight", **numbers, help="the smallest rate / weight is maximised")
    parser.add_argument("--demand-bps-hz", **numbers, help="what each has to send; inf: no end")
    parser.add_argument("--guaranteed-bps-hz", **numbers, help="rates that are met first; 0: none")
    parser.add_argument(
        "--charge-fraction", type=float, metavar="X", help="the least beacon, once demands are met"
    )
    parser.add_argument("--config", type=Path, metavar="FILE", help="a daemon's settings file")
    parser.add_argument("--cell", metavar="NAME", help="use that file's [cells.NAME] table too")
    parser.add_argument("--json", action="store_true", help="print the schedule message")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the timeline, and two users' rate region"
    )
    add_setting_flags(parser)


def run(args: argparse.Namespace) -> int:
    names = (*_REPORT_KEYS, *_TRAFFIC_KEYS)
    keys = {key: value for key in names if (value := getattr(args, key)) is not None}
    keys.update(settings_from_flags(args))
    if args.config:
        from scheduler.service.config import load_config

        settings = load_config(args.config).cell_settings
        if args.cell is not None and args.cell not in settings.cells:
            # The daemon would go on too, so this is no error.
            note = f"{args.config} has no cell {describe(args.cell)}; its top level applies"
            print(printable(note), file=sys.stderr)
        # The flags are this frame's report, so they override the file as a report would.
        keys = settings.for_cell(args.cell).to_wire() | keys
    schedule = solve(**keys)
    if args.plot:
        from scheduler.views.plots.frame import plot_frame

        plot_frame(schedule, keys, args.plot)
    if args.json:
        print(json.dumps(schedule.to_wire()))
    else:
        print(*schedule_lines(schedule, read_report(keys, DEFAULTS)), sep="\n")
    return 0

"""What `wpnoma-sim air` adds for air interface 2: the users' flags, files and counts."""

import argparse
import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hal.frames.record import FrameRecord
from hal.node import NodeOptions
from hal.session.summary_text import Column, table
from scheduler.cli.flags import add_option_flags, updated_from_flags
from scheduler.errors import InputError
from sim_radio.air.packet_medium import PacketAir
from sim_radio.air.payloads import Arrivals, FilePayload, Payload, RandomPayload

_STALLED_FRAMES = 500
_NODE_COLUMNS: list[Column] = [
    ("user", "user", "", ""),
    ("announcements", "heard", "beacons", ",d"),
    ("slots", "sent", "slots", ",d"),
    ("unaffordable_slots", "could not afford", "slots", ",d"),
    ("acknowledged_bytes", "acknowledged", "bytes", ",d"),
]
_FILE_COLUMNS: list[Column] = [
    ("user", "user", "", ""),
    ("file", "sent", "", ""),
    ("file_bytes", "size", "bytes", ",d"),
    ("verdict", "compared with what arrived", "", ""),
]


def add_user_flags(parser: argparse.ArgumentParser, packets: argparse._ArgumentGroup) -> None:
    packets.add_argument(
        "--send",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="one for each user; the run ends when all have arrived (default: random bytes)",
    )
    add_option_flags(parser, "users of air interface 2", NodeOptions)


def node_options(args: argparse.Namespace) -> NodeOptions:
    return updated_from_flags(NodeOptions(tracking_frames=args.lead_frames), args)


def payloads_from_flags(args: argparse.Namespace, users: int, seed: int) -> list[Payload]:
    if args.send is None:
        return [RandomPayload(seed, user) for user in range(users)]
    if len(args.send) != users:
        raise InputError(f"--send takes a file for each of the {users} users, not {len(args.send)}")
    return [FilePayload(path) for path in args.send]


def finished(arrivals: Arrivals, record: FrameRecord) -> bool:
    """Whether every file has arrived, or the rest never will."""
    if record.estimate.frame - arrivals.last_frame < _STALLED_FRAMES:
        return arrivals.complete
    print(f"nothing has arrived for {_STALLED_FRAMES} frames; giving up", file=sys.stderr)
    return True


def node_figures(medium: PacketAir) -> list[dict[str, int]]:
    counted = dict.fromkeys(("announcements", "slots", "unaffordable_slots"), 0)
    return [
        {**counted, **user.counters, "acknowledged_bytes": user.node.outbox.acknowledged_bytes}
        for user in medium.users
    ]


def print_nodes(medium: PacketAir, *, as_json: bool) -> None:
    users = [{"user": user} | figures for user, figures in enumerate(node_figures(medium))]
    print(json.dumps({"users": users}, indent=2) if as_json else table(_NODE_COLUMNS, users))


def print_files(figures: Mapping[str, Any]) -> None:
    users = [user | {"verdict": _verdict(user)} for user in figures["users"]]
    print(f"\n{table(_FILE_COLUMNS, users)}")


def _verdict(user: Mapping[str, Any]) -> str:
    if user["wrong_bytes"]:
        return f"{user['wrong_bytes']:,} WRONG BYTES"
    if user["arrived"]:
        return "identical" + (", after a restart" if user["stream_restarts"] else "")
    return f"INCOMPLETE: {user['delivered_bytes']:,} bytes arrived, all correct"

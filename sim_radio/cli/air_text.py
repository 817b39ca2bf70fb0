"""The tables that `wpnoma-sim air` adds on air interface 2: the users' files and counts."""

import json
from collections.abc import Mapping
from typing import Any

from hal.session.summary_text import Column, table
from sim_radio.air.packet_medium import PacketAir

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


def print_nodes(medium: PacketAir, *, as_json: bool) -> None:
    users = [{"user": user.node.user} | user.to_json() for user in medium.users]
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

"""Prints a run's summary, for people or for programs."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from scheduler.errors import printable

# Key, heading, unit, format. A column that no user has a value for is left out.
Column = tuple[str, str, str, str]
_USER_COLUMNS: Sequence[Column] = (
    ("user", "user", "", ""),
    ("distance_m", "distance", "m", ".1f"),
    ("mean_gain_db", "mean gain", "dB", ".1f"),
    ("scheduled_bps_hz", "scheduled", "bit/s/Hz", "#.4g"),
    ("goodput_bps_hz", "delivered", "bit/s/Hz", "#.4g"),
    ("loss_rate", "slots lost", "", ".1%"),
    ("overdrawn_frames", "overdrawn", "frames", "d"),
    ("margin_db", "margin", "dB", ".1f"),
)


def print_figures(figures: Mapping[str, Any], *, as_json: bool, heading: str = "") -> None:
    """Prints what `Summary.to_json` gives, with whatever a simulated radio has added to it."""
    if as_json:
        print(json.dumps(figures, indent=2))
        return
    lines = _lines(figures)
    width = max(len(label) for label, _ in lines)
    totals = "\n".join(f"{label:<{width}}  {text}" for label, text in lines)
    users = table(_USER_COLUMNS, unheard_first(figures))
    print("\n\n".join(filter(None, [_unheard_text(figures), heading, users, totals])))


def unheard_first(figures: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    unheard = set(figures["unheard_users"])
    return sorted(figures["users"], key=lambda user: user["user"] not in unheard)


def _unheard_text(figures: Mapping[str, Any]) -> str:
    """Losing users raises the others' rates, so a failing cell could pass for a good one."""
    unheard = unheard_first(figures)[: len(figures["unheard_users"])]
    names = [
        f"{_cell(user['user'], '')} ({'not of late' if user['frames_heard'] else 'never'})"
        for user in unheard
    ]
    return (
        f"NOT HEARD, {len(names)} of {len(figures['users'])} users: {', '.join(names)}"
        if names
        else ""
    )


def table(columns: Sequence[Column], rows: Sequence[Mapping[str, Any]]) -> str:
    """Aligns text to the left and numbers to the right, under a heading and a unit."""
    aligned = []
    for key, heading, unit, spec in columns:
        values = [row.get(key) for row in rows]
        if any(value is not None for value in values):
            cells = [heading, unit, *(_cell(value, spec) for value in values)]
            width = max(map(len, cells))
            aligned.append([cell.rjust(width) if spec else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*aligned, strict=True))


def _cell(value: Any, spec: str) -> str:
    return "-" if value is None else printable(format(value, spec))


def _lines(figures: Mapping[str, Any]) -> list[tuple[str, str]]:
    scheme = _cell(figures["scheme"], "")
    among = "" if all(user["frames_heard"] for user in figures["users"]) else " that was heard"
    lines = [
        ("scheme", f"{scheme}; users transmit for {figures['transmit_fraction']:.1%} of the time"),
        (
            "minimum rate",
            f"{figures['min_rate_bps_hz']:#.4g} bit/s/Hz for the worst user{among}; "
            f"{figures['frame_min_rate_bps_hz']:#.4g} for the worst of each frame",
        ),
        ("sum rate", f"{figures['sum_rate_bps_hz']:#.4g} bit/s/Hz"),
        ("Jain's index", f"{_cell(figures['jain_index'], '.3f')} (1 is perfectly fair)"),
    ]
    if "bits_delivered" in figures:
        lines.append(("delivered", f"{figures['bits_delivered']:,.0f} bits"))
    if figures["slots_sent"]:
        counts = f"{figures['slots_lost']:,} of {figures['slots_sent']:,}"
        lines.append(("slots lost", f"{counts} ({figures['loss_rate']:.1%})"))
    if "overdrawn_energy_j" in figures:
        times = f"{figures['overdrawn_frames']:,} times"
        lines.append(("energy overdrawn", f"{figures['overdrawn_energy_j']:.3g} J, {times}"))
    lines.append(("frames", _frames_text(figures)))
    if figures["missed_frames"] < figures["frames"]:
        times_s = figures["round_trip_s"].items()
        lines.append(("round trip", ", ".join(f"{p} {s * 1e3:.2f} ms" for p, s in times_s)))
    return lines + [("advice", printable(text)) for text in figures["advice"]]


def _frames_text(figures: Mapping[str, Any]) -> str:
    if not figures["missed_frames"]:
        return f"{figures['frames']:,}, all scheduled in time"
    return (
        f"{figures['frames']:,}, of which {figures['missed_frames']:,} missed: "
        f"{figures['held_frames']:,} held the last schedule, "
        f"{figures['harvest_only_frames']:,} only harvested"
    )

"""Prints a run's summary, for people or for programs."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from scheduler.errors import printable
from scheduler.model.values import MAX_USERS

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
PACKET_COLUMNS: Sequence[Column] = (
    ("offered_packets", "offered", "packets", ".0f"),
    ("delivered_packets", "delivered", "packets", ".0f"),
    ("dropped_packets", "dropped", "packets", ".0f"),
    ("queued_packets", "queued", "at the end", ".0f"),
    ("mean_delay_s", "mean delay", "s", "#.3g"),
    ("p99_delay_s", "p99 delay", "s", "#.3g"),
    ("mean_age_s", "mean age", "s", "#.3g"),
    ("oldest_queued_s", "oldest", "queued, s", "#.3g"),
)
_SENSORS_SHOWN = 10


def print_figures(figures: Mapping[str, Any], *, as_json: bool, heading: str = "") -> None:
    """Prints what `Summary.to_json` gives, with whatever a simulated radio has added to it."""
    if as_json:
        print(json.dumps(figures, indent=2))
        return
    lines = _lines(figures)
    width = max(len(label) for label, _ in lines)
    totals = "\n".join(f"{label:<{width}}  {text}" for label, text in lines)
    print("\n\n".join(filter(None, [_unheard_text(figures), heading, *_tables(figures), totals])))


def _tables(figures: Mapping[str, Any]) -> list[str]:
    users, notes = unheard_first(figures), []
    if "offered_packets" not in figures:
        return [table(_USER_COLUMNS, users)]
    if len(users) > MAX_USERS:
        notes = [f"The {_SENSORS_SHOWN} users that fared worst; --json has all {len(users):,}."]
        users = sorted(users, key=_drops_and_wait, reverse=True)[:_SENSORS_SHOWN]
    return [*notes, table(_USER_COLUMNS, users), table([_USER_COLUMNS[0], *PACKET_COLUMNS], users)]


def _drops_and_wait(user: Mapping[str, Any]) -> tuple[int, float]:
    return user["dropped_packets"], max(user["p99_delay_s"] or 0, user["oldest_queued_s"] or 0)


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
    busy = f"users transmit for {figures['transmit_fraction']:.1%}"
    if "offered_packets" in figures:  # then that fraction includes the silence
        busy = f"the beacon is on for {figures['harvest_fraction']:.1%}"
    lines = [
        ("scheme", f"{scheme}; {busy} of the time"),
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
    if "offered_packets" in figures:
        lines += _packet_lines(figures)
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


def _packet_lines(figures: Mapping[str, Any]) -> list[tuple[str, str]]:
    def time(key: str) -> str:
        return "-" if figures[key] is None else f"{figures[key]:#.3g} s"

    fates = ("offered", "delivered", "dropped", "queued")
    counts = ", ".join(f"{figures[f'{fate}_packets']:,} {fate}" for fate in fates)
    return [
        ("packets", f"{counts} at the end"),
        ("delay", f"mean {time('mean_delay_s')}, p99 {time('p99_delay_s')}, of those delivered"),
        ("age of information", f"mean {time('mean_age_s')}"),
    ]


def _frames_text(figures: Mapping[str, Any]) -> str:
    if not figures["missed_frames"]:
        return f"{figures['frames']:,}, all scheduled in time"
    return (
        f"{figures['frames']:,}, of which {figures['missed_frames']:,} missed: "
        f"{figures['held_frames']:,} held the last schedule, "
        f"{figures['harvest_only_frames']:,} only harvested"
    )

"""Prints a run's summary with what only an SDR has to tell."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from hal.session.summary_text import Column, print_figures, table, unheard_first

_COLUMNS: Sequence[Column] = (
    ("user", "user", "", ""),
    ("frames_heard", "heard in", "frames", "d"),
    ("gain_error_rms_db", "gain error", "dB rms", ".2f"),
    ("sinr_error_mean_db", "SINR over assumed", "dB mean", "+.2f"),
    ("sinr_error_rms_db", "", "dB rms", ".2f"),
    ("residue_db", "residue", "dB", ".1f"),
    ("delivered_bytes", "delivered", "bytes", ",d"),
    ("delivered_bps", "", "bit/s", ",.0f"),
)


def print_run(figures: Mapping[str, Any], *, as_json: bool) -> None:
    """`figures` are those of the summary and the radio's counters."""
    print_figures(figures, as_json=as_json)
    if not as_json:
        users = [user | _residue(user) for user in map(dict, unheard_first(figures))]
        print(f"\n{table(_COLUMNS, users)}\n")
        print(counters_text(figures))
        if figures.get("unwritten_bytes"):
            print(f"\n{figures['unwritten_bytes']:,} bytes were delivered but NOT WRITTEN")
        if figures.get("unwritten_slots"):
            print(f"\n{figures['unwritten_slots']:,} slots were NOT RECORDED")
        for user in figures["users"]:
            if user.get("twin_alarms"):
                print(f"\nTWO NODES have the number {user['user']}; its bytes may be of either")


def data_is_sound(figures: Mapping[str, Any]) -> bool:
    """Whether all was written, and each user's bytes are one node's."""
    return not any(map(figures.get, ("unwritten_bytes", "unwritten_slots", "twin_alarms")))


def _residue(user: Mapping[str, Any]) -> dict[str, float]:
    residual = user.get("sic_residual")
    return {"residue_db": 10 * math.log10(residual)} if residual else {}


def counters_text(counters: Mapping[str, Any]) -> str:
    text = (
        "late bursts {late_bursts}, overflows {overflows}, unread frames {unread_frames}, "
        "latency {latency_samples} samples\n"
        "clipped pilots {clipped_pilots}, compressed pilots {compressed_pilots}, "
        "costly pilots {costly_pilots}, impossible pilots {impossible_pilots}, "
        "clipped slots {clipped_slots}"
    )
    if "packets" in counters:
        text += (
            "\npackets {packets}, late packets {late_packets}, stream restarts {stream_restarts}\n"
            "silent slots {silent_slots}, dropped slots {dropped_slots}, "
            "unannounced slots {unannounced_slots}\n"
            "withheld packets {withheld_packets}, twin alarms {twin_alarms}"
        )
    return text.format_map(counters)

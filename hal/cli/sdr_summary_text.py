"""Prints a run's summary with what only an SDR has to tell."""

from collections.abc import Mapping, Sequence
from typing import Any

from hal.cli.summary_text import Column, print_figures, table, unheard_first

_COLUMNS: Sequence[Column] = (
    ("user", "user", "", ""),
    ("frames_heard", "heard in", "frames", "d"),
    ("gain_error_rms_db", "gain error", "dB rms", ".2f"),
    ("sinr_error_mean_db", "SINR over assumed", "dB mean", "+.2f"),
    ("sinr_error_rms_db", "", "dB rms", ".2f"),
)


def print_run(figures: Mapping[str, Any], *, as_json: bool) -> None:
    """`figures` are those of the summary and the radio's counters."""
    print_figures(figures, as_json=as_json)
    if not as_json:
        print(f"\n{table(_COLUMNS, unheard_first(figures))}\n")
        print(counters_text(figures))


def counters_text(counters: Mapping[str, Any]) -> str:
    return (
        "late bursts {late_bursts}, overflows {overflows}, unread frames {unread_frames}, "
        "latency {latency_samples} samples\n"
        "clipped pilots {clipped_pilots}, compressed pilots {compressed_pilots}, "
        "costly pilots {costly_pilots}, clipped slots {clipped_slots}".format_map(counters)
    )

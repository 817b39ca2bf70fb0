"""Draws a comparison of schemes as bars, one panel for each figure."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scheduler.views.plots.style import RATE_UNIT, SCHEME_STYLES, picture

_PANELS = {
    "min_rate_bps_hz": f"Worst user's mean rate\n({RATE_UNIT})",
    "frame_min_rate_bps_hz": f"Each frame's lowest rate\n({RATE_UNIT})",
    "sum_rate_bps_hz": f"Sum rate\n({RATE_UNIT})",
    "jain_index": "Jain's index\n(1 is fair)",
    "harvest_fraction": "Harvest time\n(share of the frame)",
    "bits_per_j_hz": "Energy efficiency\n(bit/J/Hz)",
}


def plot_comparison(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    labels = [row["scheme"] for row in rows]
    if any(row["planning"] != "adapted" for row in rows):
        labels = [f"{row['scheme']}, {row['planning']}" for row in rows]
    colours = [SCHEME_STYLES[row["scheme"]]["color"] for row in rows]
    with picture(path, width_in=14, height_in=1.3 + 0.36 * len(rows)) as figure:
        panels = figure.subplots(1, len(_PANELS), sharey=True)
        for axes, (key, title) in zip(panels, _PANELS.items(), strict=True):
            bars = axes.barh(labels, [row[key] or 0.0 for row in rows], color=colours)
            axes.bar_label(bars, fmt="%.4g", padding=2, fontsize="small")
            axes.set_xlabel(title)
            axes.margins(x=0.45)
            axes.grid(visible=False, axis="y")
        panels[0].invert_yaxis()

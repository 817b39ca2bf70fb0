"""Draws a comparison of schemes, one panel for each figure: bars, or curves over a sweep."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scheduler.errors import printable
from scheduler.files.tables.numbers import Floats
from scheduler.views.plots.style import (
    LINES,
    MARKERS,
    RATE_UNIT,
    SCHEME_STYLES,
    inert,
    picture,
    series_style,
)
from sim_radio.experiment.plots.delay_plot import draw_cdf
from sim_radio.experiment.sweep import point_text, value_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Rows = Sequence[Mapping[str, Any]]

_PANELS = {
    "min_rate_bps_hz": f"Worst user's mean rate ({RATE_UNIT})",
    "frame_min_rate_bps_hz": f"Each frame's lowest rate ({RATE_UNIT})",
    "sum_rate_bps_hz": f"Sum rate ({RATE_UNIT})",
    "jain_index": "Jain's index (1 is fair)",
    "harvest_fraction": "Harvest time (share of the frame)",
    "bits_per_j_hz": "Energy efficiency (bit/J/Hz)",
}
_TRAFFIC_PANELS = {
    "mean_delay_s": "Mean delay of delivered packets (s)",
    "p99_delay_s": "99th percentile of their delays (s)",
    "mean_age_s": "Mean age of information (s)",
    "dropped_packets": "Packets dropped",
    "queued_packets": "Packets still queued at the end",
    "harvest_fraction": _PANELS["harvest_fraction"],
}
_LOSS_PANELS = {
    "loss_rate": "Slots lost (share of those sent)",
    "overdrawn_frames": "Times that a user was overdrawn",
}
_OWN_COLOURS = ("#882255", "#999933", "#332288")
_UNITS = {"dbm": "dBm", "db": "dB", "hz": "Hz", "w": "W", "j": "J", "s": "s", "m": "m"}
_LOGARITHMIC_SPAN = 50  # the largest value over the smallest
_MOST_TICKS = 10
_CDF_HEIGHT_IN = 3.6


def plot_comparison(path: Path, rows: Rows, title: str, basis: str) -> None:
    """The first swept key that has several values is the curves' axis."""
    swept = [
        name
        for name in rows[0]["sweep"]
        if name != "scheme" and len({value_text(row["sweep"][name]) for row in rows}) > 1
    ]
    has_losses = any(row[key] for row in rows for key in _LOSS_PANELS)
    with_traffic = all("delays" in row for row in rows)
    panels = (_TRAFFIC_PANELS if with_traffic else _PANELS) | (_LOSS_PANELS if has_losses else {})
    labels = _labels(rows, swept[1:])
    series, columns = len(set(labels)), len(panels) // 2
    height_in = 7.4 + 0.06 * series if swept else 2.2 + 0.56 * min(series, 60)
    heights_in = [height_in, _CDF_HEIGHT_IN] if with_traffic else [height_in]
    with picture(path, 1 + 3.7 * columns, sum(heights_in)) as figure:
        parts = figure.add_gridspec(len(heights_in), height_ratios=heights_in)
        grid = np.asarray(parts[0].subgridspec(2, columns).subplots(sharey=not swept))
        if with_traffic:
            _draw_cdfs(figure.add_subplot(parts[1]), rows, labels, swept[:1])
        for axes, (key, name) in zip(grid.flat, panels.items(), strict=True):
            if swept:
                _draw_curves(axes, rows, labels, key, swept[0])
                axes.set_ylabel(name)
            else:
                _draw_bars(axes, rows, labels, key)
                axes.set_xlabel(name)
        if swept:
            entries = grid.flat[0].get_legend_handles_labels()
            figure.legend(*entries, loc="outside lower center", ncols=3 if swept[1:] else 5)
        else:
            grid.flat[0].invert_yaxis()
        figure.suptitle(f"{printable(title)}\n{basis}", parse_math=False)


def _labels(rows: Rows, other_sweeps: Sequence[str]) -> list[str]:
    with_planning = any(row["planning"] != "adapted" for row in rows)
    return [
        ", ".join(
            [inert(row["scheme"])]
            + [row["planning"]] * with_planning
            + [f"{name}={inert(value_text(row['sweep'][name]))}" for name in other_sweeps]
        )
        for row in rows
    ]


def _style(rows: Rows, scheme: str) -> dict[str, Any]:
    if scheme in SCHEME_STYLES:
        return SCHEME_STYLES[scheme]
    own = list(dict.fromkeys(row["scheme"] for row in rows if row["scheme"] not in SCHEME_STYLES))
    place = own.index(scheme) % len(_OWN_COLOURS)
    return {"color": _OWN_COLOURS[place], "marker": "<>h"[place], "linestyle": LINES[place]}


def _series_style(rows: Rows, labels: Sequence[str], label: str) -> dict[str, Any]:
    names = list(dict.fromkeys(labels))
    if len(names) == len({row["scheme"] for row in rows}):
        return _style(rows, rows[labels.index(label)]["scheme"])
    number = names.index(label)
    return series_style(number) | {"marker": MARKERS[number % len(MARKERS)]}


def _draw_cdfs(axes: "Axes", rows: Rows, labels: Sequence[str], axis: Sequence[str]) -> None:
    """Of a sweep, only at the last value of its `axis`. The seeds' packets are pooled."""
    last = {name: rows[-1]["sweep"][name] for name in axis}
    for row, label in zip(rows, labels, strict=True):
        if all(row["sweep"][name] == value for name, value in last.items()):
            style = {"label": label, "markevery": 0.1, **_series_style(rows, labels, label)}
            draw_cdf(axes, row["delays"], row["offered_packets"] * row["seeds"], **style)
    if last:
        axes.set_title(f"At {inert(point_text(last))}")
    else:
        axes.legend(loc="lower right", ncols=2)


def _means_and_widths(rows: Rows, key: str) -> tuple[Floats, Floats]:
    """NaN, which is not drawn, where there is none."""
    pairs = np.array([[row[key], row["ci95"][key]] for row in rows], dtype=np.float64)
    return pairs[:, 0], pairs[:, 1]


def _draw_bars(axes: "Axes", rows: Rows, labels: Sequence[str], key: str) -> None:
    means, widths = np.nan_to_num(_means_and_widths(rows, key))
    colours = [_style(rows, row["scheme"])["color"] for row in rows]
    whiskers = {"xerr": widths, "capsize": 3} if widths.any() else {}
    bars = axes.barh(range(len(rows)), means, color=colours, alpha=0.55, **whiskers)
    axes.set_yticks(range(len(rows)), labels)
    texts = ["-" if row[key] is None else f"{row[key]:.4g}" for row in rows]
    axes.bar_label(bars, texts, padding=3, fontsize="small")
    axes.set_xlim(0, 1.22 * float((means + widths).max()) or 1)
    axes.grid(visible=False, axis="y")


def _draw_curves(axes: "Axes", rows: Rows, labels: Sequence[str], key: str, name: str) -> None:
    places = _lay_out_axis(axes, name, [row["sweep"][name] for row in rows])
    for label in dict.fromkeys(labels):
        chosen = sorted((i for i in range(len(rows)) if labels[i] == label), key=places.__getitem__)
        style = _series_style(rows, labels, label)
        means, widths = _means_and_widths([rows[i] for i in chosen], key)
        x = [places[i] for i in chosen]
        axes.plot(x, means, label=label, markerfacecolor="none", **style)
        if not np.isnan(widths).all():
            axes.errorbar(x, means, widths, fmt="none", ecolor=style["color"], capsize=3, lw=0.9)
    means, widths = np.nan_to_num(_means_and_widths(rows, key))
    if (means > widths).all() and means.min() * _LOGARITHMIC_SPAN <= means.max():
        axes.set_yscale("log")
    elif axes.get_ylim()[0] < 0:  # no figure is negative, though an interval may reach there
        axes.set_ylim(bottom=-0.02 * axes.get_ylim()[1])


def _lay_out_axis(axes: "Axes", name: str, values: Sequence[Any]) -> list[float]:
    """Where each value lies: at its number, or in turn if they are not all numbers."""
    stem, _, suffix = name.rpartition("_")
    unit = None if stem.endswith("_per") else _UNITS.get(suffix)
    words = (f"{stem} ({unit})" if unit else name).replace("_", " ")
    axes.set_xlabel(words[0].upper() + words[1:])
    texts = [inert(value_text(value)) for value in values]
    if all(type(value) in (int, float) for value in values):
        places = [float(value) for value in values]
        if unit not in ("dB", "dBm") and 0 < min(places) * _LOGARITHMIC_SPAN <= max(places):
            axes.set_xscale("log")
            return places
        gaps = np.diff(sorted(set(places)))
        if gaps.min() * _MOST_TICKS < gaps.sum():
            return places
    else:
        order = list(dict.fromkeys(texts))
        places = [float(order.index(text)) for text in texts]
    ticks = dict(zip(places, texts, strict=True))
    axes.set_xticks(list(ticks), list(ticks.values()))
    return places

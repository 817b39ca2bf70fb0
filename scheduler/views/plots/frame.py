"""One frame: its timeline and, for two users, its place in the rate region."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from scheduler.files.text_files import FilePath
from scheduler.model.frame_spans import Span, frame_spans
from scheduler.model.report import Report, read_report
from scheduler.model.schedule import Schedule
from scheduler.model.settings import DEFAULTS
from scheduler.views.plots.region import label_region, region_outline
from scheduler.views.plots.style import COLOURS, RATE_UNIT, inert, picture, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 40
_NARROWEST_LABELLED_SLOT = 0.06
_POWER_PANEL_IN = 2.4
_MOST_IN_LEGEND = 12


def plot_frame(schedule: Schedule, report_keywords: Mapping[str, Any], path: FilePath) -> None:
    """Draws the schedule that `scheduler.solve(**report_keywords)` gave."""
    report = read_report(dict(report_keywords), DEFAULTS)
    with_region = len(schedule.users) == 2 and not schedule.idle and bool(schedule.slots)
    height_in = 4.4 if with_region else 2.4 + 0.3 * min(len(schedule.users), _MOST_NAMES)
    with_powers = any(slot.tx_power_w for slot in schedule.slots)
    heights_in = [height_in] + [_POWER_PANEL_IN] * with_powers
    layout: list[Any] = [[name] + ["region"] * with_region for name in ("slots", "powers")]
    with picture(path, 11.5 if with_region else 9, sum(heights_in)) as figure:
        panels = figure.subplot_mosaic(
            layout[: len(heights_in)],
            width_ratios=(3, 2) if with_region else None,
            height_ratios=heights_in,
        )
        timeline = panels["slots"]
        harvest, slots = frame_spans(schedule, report)
        if with_region:
            _draw_region(panels["region"], schedule, report)
        if with_powers:
            _draw_powers(panels["powers"], schedule, slots)
        _draw_timeline(timeline, schedule, harvest, slots)
        _label_timeline(timeline, schedule)
        figure.suptitle(
            f"{schedule.scheme}: T = {schedule.transmit_fraction:.4g}, "
            f"minimum rate {schedule.min_rate_bps_hz:.4g} {RATE_UNIT}"
        )


def _draw_timeline(axes: "Axes", schedule: Schedule, harvest: Span, slots: list[Span]) -> None:
    axes.broken_barh([harvest], (-1.4, 0.8), facecolor="#dddddd", edgecolor="grey", hatch="//")
    few = len(schedule.users) <= _MOST_NAMES
    spans: list[list[Span]] = [[] for _ in schedule.users]
    for slot, (start, length) in zip(schedule.slots, slots, strict=True):
        for place, user in enumerate(slot.order):
            spans[user].append((start, length))
            if few and length >= _NARROWEST_LABELLED_SLOT:
                text = f"{place + 1}: {slot.spectral_efficiency[place]:.2f}"
                axes.text(start + length / 2, user, text, ha="center", va="center", fontsize=8)
    for user, on_air in enumerate(spans):
        colour = _colour(user)
        width = 0.6 if few else 0.2
        axes.broken_barh(on_air, (user - 0.4, 0.8), fc=colour + "70", ec="black", linewidth=width)
    if axes.texts:
        axes.set_title(f"In each slot, place in the decoding order: {RATE_UNIT} sent", fontsize=9.5)


def _label_timeline(axes: "Axes", schedule: Schedule) -> None:
    count = len(schedule.users)
    shown = range(0, count, -(-count // _MOST_NAMES))
    rates = ["idle" if u in schedule.idle else f"{schedule.rate_bps_hz[u]:.3g}" for u in shown]
    names = [inert(schedule.users[user]) for user in shown]
    with_beacon = count <= _MOST_NAMES  # or its label would run into the first user's
    axes.set_yticks([-1] * with_beacon + list(shown), ["beacon"] * with_beacon + names)
    right = axes.secondary_yaxis("right")
    right.set_ticks(list(shown), rates)
    right.set_ylabel(f"Rate ({RATE_UNIT})")
    axes.set(xlim=(0, 1), ylim=(count - 0.4, -1.6), xlabel="Time (fraction of the frame)")
    axes.grid(False, axis="y")


def _draw_powers(axes: "Axes", schedule: Schedule, slots: list[Span]) -> None:
    """A level for each user in each of its slots. A gap is silence."""
    times: list[list[float]] = [[] for _ in schedule.users]
    levels_dbm: list[list[float]] = [[] for _ in schedule.users]
    for slot, (start, length) in zip(schedule.slots, slots, strict=True):
        for user, power_w in zip(slot.order, schedule.powers_w(slot), strict=True):
            level_dbm = 10 * math.log10(power_w * 1e3) if power_w > 0 else math.nan
            times[user] += [start, start + length, math.nan]
            levels_dbm[user] += [level_dbm, level_dbm, math.nan]
    for user, name in enumerate(schedule.users):
        if times[user]:
            style: dict[str, Any] = series_style(user) | {"color": _colour(user)}
            axes.plot(times[user], levels_dbm[user], label=inert(name), linewidth=2.2, **style)
    axes.set(xlim=(0, 1), xlabel="Time (fraction of the frame)", ylabel="Radiated power (dBm)")
    if len(axes.lines) <= _MOST_IN_LEGEND:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0)


def _colour(user: int) -> str:
    return COLOURS[user % (len(COLOURS) - 1)]  # black would hide the text


def _draw_region(axes: "Axes", schedule: Schedule, report: Report) -> None:
    first, second = region_outline(schedule, report)
    axes.fill([0, *first], [0, *second], color=COLOURS[0], alpha=0.12, linewidth=0)
    axes.plot(first, second, color=COLOURS[0], label="Shannon's limit at this T")
    axes.plot(first[1:3], second[1:3], "o", color=COLOURS[0], label="one decoding order")
    x, y = schedule.rate_bps_hz
    axes.plot(x, y, "*", color=COLOURS[1], markersize=14, label="this schedule")
    label_region(axes, schedule.users)
    axes.legend(loc="lower left")

"""One frame: its timeline, beside its users' demands or, for two users, their rate region."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from scheduler.files.text_files import FilePath
from scheduler.model.frame_spans import Span, frame_spans
from scheduler.model.report import Report, read_report
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.settings import DEFAULTS
from scheduler.views.plots.region import label_region, region_outline
from scheduler.views.plots.style import COLOURS, RATE_UNIT, inert, picture, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 40
_MOST_IN_FULL = 12  # users whose slots have room for three lines of text
_LINE_IN, _CHARACTER_IN = 0.17, 0.068  # of that text
_POWER_PANEL_IN = 2.4
_MOST_IN_LEGEND = 12


def plot_frame(schedule: Schedule, report_keywords: Mapping[str, Any], path: FilePath) -> None:
    """Draws the schedule that `scheduler.solve(**report_keywords)` gave."""
    report = read_report(dict(report_keywords), DEFAULTS)
    users = len(schedule.users)
    with_demands = users > 0 and (report.demand is not None or report.guaranteed is not None)
    with_region = users == 2 and not (schedule.idle or with_demands) and bool(schedule.slots)
    row_in = _LINE_IN * (3.6 if users <= _MOST_IN_FULL else 1.8)
    height_in = 4.4 if with_region else 2.2 + row_in * min(users, _MOST_NAMES)
    with_powers = any(slot.tx_power_w for slot in schedule.slots)
    heights_in = [height_in] + [_POWER_PANEL_IN] * with_powers
    layout: list[Any] = [[name] + ["region"] * with_region for name in ("slots", "powers")]
    if with_demands:
        layout = [["slots", "demands"], ["powers", "."]]
    with picture(path, 12.5 if len(layout[0]) > 1 else 10.5, sum(heights_in)) as figure:
        panels = figure.subplot_mosaic(
            layout[: len(heights_in)],
            width_ratios=(3, 2) if with_region else (3, 1) if with_demands else None,
            height_ratios=heights_in,
        )
        timeline = panels["slots"]
        harvest, slots = frame_spans(schedule, report)
        if with_region:
            _draw_region(panels["region"], schedule, report)
        if with_demands:
            _draw_demands(panels["demands"], schedule, report)
        if with_powers:
            _draw_powers(panels["powers"], schedule, slots)
        _label_timeline(timeline, schedule)
        _draw_overheads(timeline, schedule, report, harvest, slots)
        width_in = 6.2 if with_region else 7.6 if with_demands else 8.8
        _draw_slots(timeline, schedule, slots, width_in)
        weighted = " / weight" if any(weight != 1 for weight in report.weight) else ""
        silence = sum(span[1] for s, span in zip(schedule.slots, slots, strict=True) if not s.order)
        figure.suptitle(
            f"One frame of {schedule.scheme}: users transmit for {'' if silence else 'T = '}"
            f"{schedule.transmit_fraction - silence:.4g} of it; "
            f"minimum rate{weighted} {schedule.min_rate_bps_hz:.4g} {RATE_UNIT}"
        )


def _draw_overheads(
    axes: "Axes", schedule: Schedule, report: Report, harvest: Span, slots: list[Span]
) -> None:
    """The beacon, and the pilots and guards that take time from every user."""
    settings, rows = report.settings, (-0.44, len(schedule.users) - 0.12)
    if pilots := harvest[0]:
        style: dict[str, Any] = {"fc": "#f6efc8", "ec": "#a89a3c", "hatch": ".."}
        axes.broken_barh([(0, pilots)], rows, label="pilots", **style)
    beacon = f"beacon at {settings.beacon_power_dbm:g} dBm: users harvest"
    axes.broken_barh([harvest], (-1.4, 0.8), fc="#dddddd", ec="grey", hatch="//", label=beacon)
    if slots and settings.frame_samples and settings.guard_samples:
        guard = settings.guard_samples / settings.frame_samples
        guards = [(start - guard, guard) for start, _ in slots]
        axes.broken_barh(guards, rows, fc="#555555", linewidth=0, label="guards")
    if slots and not schedule.slots[-1].order:
        style = {"fc": "#f4f4f4", "ec": "grey", "linestyle": "--", "label": "silence"}
        axes.broken_barh(slots[-1:], (-1.4, len(schedule.users) + 0.84), **style)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0)


def _draw_slots(axes: "Axes", schedule: Schedule, slots: list[Span], width_in: float) -> None:
    users = len(schedule.users)
    spans: list[list[Span]] = [[] for _ in schedule.users]
    shortened = False
    for slot, (start, length) in zip(schedule.slots, slots, strict=True):
        room = int(length * width_in / _CHARACTER_IN) if users <= _MOST_NAMES else 0
        texts = _slot_texts(schedule, slot, "\n" if users <= _MOST_IN_FULL else ", ")
        if any(len(line) > room for text in texts for line in text.splitlines()):
            turns = [_ordinal(place + 1) for place in range(len(texts))]
            texts = turns if len(turns) > 1 and len(turns[-1]) <= room else []
            shortened |= bool(texts)
        for user, text in zip(slot.order, texts, strict=False):
            axes.text(start + length / 2, user, text, ha="center", va="center", fontsize=8)
        for user in slot.order:
            spans[user].append((start, length))
    for user, on_air in enumerate(spans):
        width = 0.6 if users <= _MOST_NAMES else 0.2
        colour = _colour(user) + "70"
        axes.broken_barh(on_air, (user - 0.44, 0.88), fc=colour, ec="black", linewidth=width)
    if shortened:
        axes.set_xlabel(f"{axes.get_xlabel()}\n1st, 2nd, ...: the order in which a slot is decoded")


def _slot_texts(schedule: Schedule, slot: Slot, separator: str) -> list[str]:
    """For each user in the order: its turn, its load and its power."""
    sent = zip(slot.spectral_efficiency, schedule.powers_w(slot), strict=True)
    return [
        separator.join(
            [
                f"decoded {_ordinal(place + 1)}" if len(slot.order) > 1 else "alone",
                f"{load:.3g} {RATE_UNIT}",
                f"{_dbm(power_w):.1f} dBm" if power_w > 0 else "silent",
            ]
        )
        for place, (load, power_w) in enumerate(sent)
    ]


def _ordinal(number: int) -> str:
    endings = {} if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}
    return f"{number}{endings.get(number % 10, 'th')}"


def _dbm(power_w: float) -> float:
    return 10 * math.log10(power_w * 1e3) if power_w > 0 else math.nan


def _label_timeline(axes: "Axes", schedule: Schedule) -> None:
    count = len(schedule.users)
    shown = range(0, count, -(-count // _MOST_NAMES))
    rates = ["idle" if u in schedule.idle else f"{schedule.rate_bps_hz[u]:.3g}" for u in shown]
    names = [_user_label(schedule.users[user]) for user in shown]
    with_beacon = count <= _MOST_NAMES  # or its label would run into the first user's
    axes.set_yticks([-1] * with_beacon + list(shown), ["base station"] * with_beacon + names)
    right = axes.secondary_yaxis("right")
    right.set_ticks(list(shown), rates)
    right.set_ylabel(f"Rate over the frame ({RATE_UNIT})")
    axes.set(xlim=(0, 1), ylim=(count - 0.4, -1.6), xlabel="Time (fraction of the frame)")
    axes.grid(False)


def _user_label(user: object) -> str:
    return f"user {inert(user)}" if str(user).isdecimal() else inert(user)


def _draw_powers(axes: "Axes", schedule: Schedule, slots: list[Span]) -> None:
    """A level for each user in each of its slots. A gap is silence."""
    times: list[list[float]] = [[] for _ in schedule.users]
    levels_dbm: list[list[float]] = [[] for _ in schedule.users]
    for slot, (start, length) in zip(schedule.slots, slots, strict=True):
        for user, power_w in zip(slot.order, schedule.powers_w(slot), strict=True):
            level_dbm = _dbm(power_w)
            times[user] += [start, start + length, math.nan]
            levels_dbm[user] += [level_dbm, level_dbm, math.nan]
    for user, name in enumerate(schedule.users):
        if times[user]:
            style: dict[str, Any] = series_style(user) | {"color": _colour(user)}
            axes.plot(
                times[user], levels_dbm[user], label=_user_label(name), linewidth=2.2, **style
            )
    axes.set(xlim=(0, 1), xlabel="Time (fraction of the frame)", ylabel="Radiated power (dBm)")
    if len(axes.lines) <= _MOST_IN_LEGEND:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0)


def _draw_demands(axes: "Axes", schedule: Schedule, report: Report) -> None:
    """Each user's rate as a bar, in its row of the timeline. A demand without end has no mark."""
    rows = range(len(schedule.users))
    axes.barh(rows, schedule.rate_bps_hz, 0.5, color=[_colour(user) + "70" for user in rows])
    marks = {"demand": (report.demand, "|", 15), "guarantee": (report.guaranteed, "D", 7)}
    for label, (rates, marker, size) in marks.items():
        shown = [rate if 0 < rate < math.inf else math.nan for rate in rates or []]
        style: dict[str, Any] = {"ms": size, "mew": 1.6, "mfc": "none", "label": label}
        if rates is not None:
            axes.plot(shown, rows, f"k{marker}", **style)
    axes.set(xlim=(0, None), ylim=(len(rows) - 0.4, -1.6), yticks=[], xlabel=f"Rate ({RATE_UNIT})")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0, handlelength=1)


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
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)

"""Figures 2 to 4: the paper's two examples with two users."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import scheduler
from scheduler.files.tables.writing import write_csv
from scheduler.model.report import read_report
from scheduler.model.settings import DEFAULTS
from scheduler.views.plots.region import label_region, region_outline
from scheduler.views.plots.style import COLOURS, RATE_UNIT, SCHEME_STYLES, picture, series_style

# The paper misprints the last loss as 2.5786e-7; its results all follow from this one.
EXAMPLE_1_GAIN = [2.4067e-6, 2.156e-6]
EXAMPLE_2_GAIN = [3.7808e-5, 3.5786e-7]

_STEPS = 400


def similar_users_region(stem: Path) -> None:
    points = {
        "A: one order, strongest first": {"scheme": "sum-fixed"},
        "time-shared orders": {"scheme": "sum-shared"},
    }
    title = "Figure 2. Example 1, users at 9.9 m and 10.1 m"
    _draw_regions(stem, title, EXAMPLE_1_GAIN, [None, 0.3, 0.54, 0.97], points)


def near_far_region(stem: Path) -> None:
    points: dict[str, dict[str, Any]] = {
        "B: greatest sum rate": {"scheme": "sum-fixed"},
        "C: greatest minimum rate": {"scheme": "sum-fixed", "transmit_fraction": 0.54},
    }
    title = "Figure 4. Example 2, users at 6 m and 14 m"
    _draw_regions(stem, title, EXAMPLE_2_GAIN, [None, 0.54], points)


def rates_against_transmit_fraction(stem: Path) -> None:
    fractions = [step / _STEPS for step in range(1, _STEPS)]
    fixed, shared = (
        [
            scheduler.solve(gain=EXAMPLE_1_GAIN, scheme=scheme, transmit_fraction=t)
            for t in fractions
        ]
        for scheme in ("sum-fixed", "sum-shared")
    )
    curves = {
        "sum rate": [sum(schedule.rate_bps_hz) for schedule in fixed],
        "minimum rate, time-shared orders": [schedule.min_rate_bps_hz for schedule in shared],
        "minimum rate, one order": [schedule.min_rate_bps_hz for schedule in fixed],
    }
    header = ["transmit_fraction", "sum_rate_bps_hz", "min_shared_bps_hz", "min_fixed_bps_hz"]
    write_csv(stem.with_suffix(".csv"), header, zip(fractions, *curves.values(), strict=True))
    with picture(stem.with_suffix(".png")) as figure:
        axes = figure.subplots()
        for place, scheme in enumerate(("sum-fixed", "equal-shared", "equal-fixed")):
            label, rates = list(curves.items())[place]
            best = scheduler.solve(gain=EXAMPLE_1_GAIN, scheme=scheme)
            peak = (
                best.transmit_fraction,
                best.min_rate_bps_hz if place else sum(best.rate_bps_hz),
            )
            axes.plot(fractions, rates, label=label, **series_style(place))
            axes.plot(*peak, SCHEME_STYLES[scheme]["marker"], color=COLOURS[place])
            side = "right" if peak[0] > 0.9 else "center"  # clear of the curves that fall there
            axes.annotate(f"T = {peak[0]:.4f}", peak, (0, 7), textcoords="offset points", ha=side)
        axes.set(xlim=(0, 1.02), ylim=(0, 6.2), title="Figure 3. Example 1, rates against T")
        axes.set(xlabel="Transmit time T (fraction of the frame)", ylabel=f"Rate ({RATE_UNIT})")
        axes.legend(loc="upper left")


def _draw_regions(
    stem: Path,
    title: str,
    gain: list[float],
    fractions: Sequence[float | None],
    points: Mapping[str, Mapping[str, Any]],
) -> None:
    """A region for each T, where None is the best for the sum rate, and some schedules' rates."""
    report = read_report({"gain": gain}, DEFAULTS)
    rows: list[tuple[str, float, float, float]] = []
    with picture(stem.with_suffix(".png"), 8, 4.6) as figure:
        axes = figure.subplots()
        for place, pinned in enumerate(fractions):
            schedule = scheduler.solve(gain=gain, transmit_fraction=pinned)
            fraction, outline = schedule.transmit_fraction, region_outline(schedule, report)
            label = f"T = {pinned}" if pinned else f"T* = {fraction:.4f}"
            axes.plot(*outline, label=label, **series_style(place))
            rows += [("region", fraction, *corner) for corner in zip(*outline, strict=True)]
        for marker, (label, settings) in zip("o*", points.items(), strict=True):
            schedule = scheduler.solve(gain=gain, **settings)
            x, y = schedule.rate_bps_hz
            size = 13 if marker == "*" else 7
            axes.plot(x, y, marker, color="black", ms=size, label=f"{label}\n({x:.4f}, {y:.4f})")
            rows.append((label, schedule.transmit_fraction, x, y))
        label_region(axes, (1, 2))
        axes.set_title(title)
        figure.legend(loc="outside right center")
    header = ["series", "transmit_fraction", "rate_1_bps_hz", "rate_2_bps_hz"]
    write_csv(stem.with_suffix(".csv"), header, rows)

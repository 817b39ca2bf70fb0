"""Each user's rate over a run."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from scheduler.files.tables.numbers import Floats
from scheduler.files.text_files import FilePath
from scheduler.model.schedule import UserId
from scheduler.views.plots.style import COLOURS, RATE_UNIT, inert, picture, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 200
_MOST_NAMES = 48


def rates_over_time(
    path: FilePath, users: Sequence[UserId], rate_bps_hz: ArrayLike, time_s: ArrayLike | None = None
) -> None:
    """Lines for a few users, a map for many. `rate_bps_hz` is frames x users."""
    rates = np.asarray(rate_bps_hz, dtype=np.float64).reshape(-1, len(users))
    times = np.asarray(range(len(rates)) if time_s is None else time_s, dtype=np.float64)
    frames_per_point = max(1, -(-len(rates) // _MOST_POINTS))
    as_map = len(users) > len(COLOURS) and len(rates) > 1
    height_in = 2.6 + 0.16 * min(len(users), _MOST_NAMES) if as_map else 4
    with picture(path, 9, height_in + 1.8) as figure:
        each, total = figure.subplots(2, sharex=True, height_ratios=(height_in, 1.8))
        points = _block_means(times[: len(rates), None], frames_per_point)[:, 0]
        means = _block_means(rates, frames_per_point)
        (_draw_map if as_map else _draw_lines)(each, users, points, means)
        sums = _block_means(rates.sum(axis=1)[:, None], frames_per_point)
        total.plot(points, sums, color="black", linewidth=1.2, marker=".", markersize=3)
        total.set_ylabel(f"Sum ({RATE_UNIT})")
        total.set_xlabel("Frame" if time_s is None else "Time (s)")
        total.set_ylim(bottom=0)
        averaged = f", means of {frames_per_point} frames" if frames_per_point > 1 else ""
        each.set_title(f"Delivered rates{averaged}")


def _block_means(values: Floats, rows: int) -> Floats:
    if rows == 1:
        return values
    starts = np.arange(0, len(values), rows)
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))[:, None]


def _draw_lines(axes: "Axes", users: Sequence[UserId], times: Floats, rates: Floats) -> None:
    for place, user in enumerate(users[:_MOST_NAMES]):
        style = {"linewidth": 1.2, "marker": ".", "markersize": 3, **series_style(place)}
        axes.plot(times, rates[:, place], label=inert(user), **style)
    axes.set_ylabel(f"Rate ({RATE_UNIT})")
    axes.set_ylim(bottom=0)
    axes.legend(title="User", loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + len(users) // 13)


def _draw_map(axes: "Axes", users: Sequence[UserId], times: Floats, rates: Floats) -> None:
    from matplotlib.colors import PowerNorm

    places = np.arange(len(users))
    scale = PowerNorm(0.5, 0, rates.max() or 1)  # one strong user would leave all others dark
    sent = np.ma.masked_equal(rates.T, 0)
    mesh = axes.pcolormesh(times, places, sent, shading="nearest", cmap="viridis", norm=scale)
    step = -(-len(users) // _MOST_NAMES)
    axes.set_yticks(places[::step], [inert(user) for user in users[::step]], fontsize=8.5)
    axes.set_ylabel("User")
    axes.invert_yaxis()
    axes.grid(False)
    axes.figure.colorbar(mesh, ax=axes, label=f"Rate ({RATE_UNIT}); white: none", aspect=30)

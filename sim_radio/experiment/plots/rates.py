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
_LOGARITHMIC_SPAN = 30  # the highest common rate over the lowest
_LEAST_CONTRAST = 0.05  # or colours would show rounding


def rates_over_time(
    path: FilePath,
    users: Sequence[UserId],
    rate_bps_hz: ArrayLike,
    time_s: ArrayLike | None = None,
    scheme: str | None = None,
) -> None:
    """Lines for a few users, a map for many, and each one's spread. Rates are frames x users."""
    rates = np.asarray(rate_bps_hz, dtype=np.float64).reshape(-1, len(users))
    times = np.asarray(range(len(rates)) if time_s is None else time_s, dtype=np.float64)
    frames_per_point = max(1, -(-len(rates) // _MOST_POINTS))
    as_map = len(users) > len(COLOURS) and len(rates) > 1
    height_in = 2.6 + 0.16 * min(len(users), _MOST_NAMES) if as_map else 4
    with picture(path, 11.5, height_in + 2.2) as figure:
        (each, spread), (total, worst) = figure.subplots(
            2, 2, height_ratios=(height_in, 2), width_ratios=(3, 1)
        )
        each.sharex(total)
        each.tick_params(labelbottom=False)
        points = _block_means(times[: len(rates), None], frames_per_point)[:, 0]
        means = _block_means(rates, frames_per_point)
        (_draw_map if as_map else _draw_lines)(each, users, points, means)
        _draw_spreads(spread, users, rates, coloured=not as_map)
        if as_map:  # whose rows name them
            spread.set(ylabel="", yticklabels=[])
        _draw_worst(worst, rates)
        sums = _block_means(rates.sum(axis=1)[:, None], frames_per_point)
        total.plot(points, sums, color="black", linewidth=1.2, marker=".", markersize=3)
        total.set_ylabel(f"Sum ({RATE_UNIT})")
        total.set_xlabel("Frame" if time_s is None else "Time (s)")
        total.set_ylim(0, 1.08 * float(sums.max()) or 1)
        averaged = f" (over time: means of {frames_per_point} frames)"
        under = f" under {scheme}" if scheme else ""
        figure.suptitle(f"Delivered rates{under}{averaged if frames_per_point > 1 else ''}")


def _block_means(values: Floats, rows: int) -> Floats:
    starts = np.arange(0, len(values), rows)
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))[:, None]


def _draw_lines(axes: "Axes", users: Sequence[UserId], times: Floats, rates: Floats) -> None:
    for place, user in enumerate(users[:_MOST_NAMES]):
        style = {"linewidth": 1.2, "marker": ".", "markersize": 3, **series_style(place)}
        axes.plot(times, rates[:, place], label=inert(user), **style)
    axes.set_ylabel(f"Rate ({RATE_UNIT})")
    axes.set_ylim(bottom=0)
    axes.legend(title="User", loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0)


def _draw_map(axes: "Axes", users: Sequence[UserId], times: Floats, rates: Floats) -> None:
    from matplotlib.colors import LogNorm, Normalize

    # The colours span the rates that are common, or a few outliers would leave one shade for all.
    sent = np.ma.masked_equal(rates.T, 0)
    low, high = map(float, np.percentile(sent.compressed(), (2, 98)) if sent.count() else (0, 1))
    if high - low < _LEAST_CONTRAST * high:
        low, high = high * (1 - _LEAST_CONTRAST), high * (1 + _LEAST_CONTRAST)
    scale = LogNorm(low, high) if 0 < _LOGARITHMIC_SPAN * low < high else Normalize(low, high)
    places = np.arange(len(users))
    mesh = axes.pcolormesh(times, places, sent, shading="nearest", cmap="viridis", norm=scale)
    _name_users(axes, users)
    axes.grid(False)
    label = f"Rate ({RATE_UNIT}); white: none"
    axes.figure.colorbar(mesh, ax=axes, label=label, location="top", aspect=50, extend="both")


def _draw_spreads(axes: "Axes", users: Sequence[UserId], rates: Floats, *, coloured: bool) -> None:
    places = np.arange(len(users))
    colours = [series_style(place if coloured else 0)["color"] for place in range(len(users))]
    low, high = np.percentile(rates, (5, 95), axis=0)
    axes.hlines(places, low, high, colors=colours, alpha=0.5, linewidth=3)
    axes.scatter(rates.mean(axis=0), places, s=22, c=colours, zorder=3)
    _name_users(axes, users)
    axes.set_xlim(left=0)
    axes.set_xlabel(f"Rate ({RATE_UNIT})")
    axes.set_title("Mean, and 5 to 95 % of frames", fontsize=9.5)


def _draw_worst(axes: "Axes", rates: Floats) -> None:
    """The distribution from which outage is read, among users that ever delivered anything."""
    served = rates.any(axis=0)
    least = (rates[:, served] if served.any() else rates).min(axis=1)
    shares = np.linspace(0, 1, _MOST_POINTS + 1)
    axes.plot(np.quantile(least, shares), shares, color="black", linewidth=1.2)
    axes.set(xlabel=f"Frame's lowest rate ({RATE_UNIT})", ylabel="CDF")
    axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter("{x:g}")  # a common factor would run into the label


def _name_users(axes: "Axes", users: Sequence[UserId]) -> None:
    step = -(-len(users) // _MOST_NAMES)
    axes.set_yticks(range(0, len(users), step), [inert(u) for u in users[::step]], fontsize=8.5)
    axes.set(ylabel="User", ylim=(len(users) - 0.5, -0.5))

"""The rates that two users can reach together."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from scheduler.model.report import Report
from scheduler.model.schedule import Schedule
from scheduler.views.plots.style import RATE_UNIT, inert

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def region_outline(schedule: Schedule, report: Report) -> tuple[list[float], list[float]]:
    """Shannon's pentagon for the energy that the schedule spends, from one axis to the other."""
    noise_w = 10 ** (report.settings.noise_dbm / 10) / 1000
    mean_w = [0.0, 0.0]  # over the transmit time
    for slot in schedule.slots:
        for user, power_w in zip(slot.order, schedule.powers_w(slot), strict=True):
            mean_w[user] += slot.share * power_w
    first, second = (mean_w[user] * report.uplink_gain[user] / noise_w for user in (0, 1))

    def rate(snr: float, interference: float = 0) -> float:
        return schedule.transmit_fraction * math.log1p(snr / (1 + interference)) / math.log(2)

    return (
        [0, rate(first, second), rate(first), rate(first)],
        [rate(second), rate(second), rate(second, first), 0],
    )


def label_region(axes: "Axes", users: Sequence[object]) -> None:
    axes.set_xlabel(f"Rate of user {inert(users[0])} ({RATE_UNIT})")
    axes.set_ylabel(f"Rate of user {inert(users[1])} ({RATE_UNIT})")
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.axline((0, 0), slope=1, color="grey", linewidth=0.8, linestyle=":", label="equal rates")

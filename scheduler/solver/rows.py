"""T and the rates of many frames, with no messages."""

from typing import Any

from scheduler.model.schemes import SCHEME_TABLE, Goal, Planner
from scheduler.model.settings import Settings
from scheduler.solver import schemes
from scheduler.solver.core import admission, polymatroid
from scheduler.solver.core import cell as cells
from scheduler.solver.fraction import time_split


def solve_rows(
    settings: Settings,
    gain: Any,
    uplink_gain: Any,
    weight: Any,
    figures: Any,
    rate: Any,
    demand: Any = None,
    guaranteed: Any = None,
    charge_fraction: float = 0.0,
) -> None:
    """All arrays are 2-D memoryviews of float64, with a row for each frame; the results start at 0.

    A row of `figures` gets T, the beacon's samples and the smallest rate / weight.
    """
    goal, planner, _ = SCHEME_TABLE[settings.scheme]
    summed = bool(goal is Goal.SUM_RATE)
    # The rates of `direct` are known before its slots, which take N times as long.
    rates_suffice = bool(
        settings.plain and planner is Planner.SHARED and settings.method == "direct"
    )
    for row in range(gain.shape[0]):
        cell = admission.empty_cell(settings, gain.shape[1])
        if demand is not None:
            admission.allow_rest(cell, charge_fraction)
        for index in range(gain.shape[1]):
            wanted = cells.UNLIMITED if demand is None else demand[row, index]
            least = 0.0 if guaranteed is None else guaranteed[row, index]
            down, up = gain[row, index], uplink_gain[row, index]
            admission.admit(cell, index, down, up, weight[row, index], wanted, least)
        if rates_suffice and cell.count:
            fraction = (
                time_split.for_sum_rate(cell) if summed else time_split.for_time_sharing(cell)
            )
            hull = polymatroid.fairest(cell, cell.fill_snr(fraction, cell.per_user()))
            bits = fraction * cells.BITS_PER_NAT
            for user in range(cell.count):
                rate[row, cell.position[user]] = bits * hull.load_nats[user]
            figures[row, 0] = fraction
            figures[row, 2] = bits * hull.load_nats[hull.order[0]] / cell.weight[hull.order[0]]
            continue
        allocation = schemes.allocate(cell)
        plan = allocation.plan
        for user in range(plan.cell.count):
            rate[row, plan.cell.position[user]] = allocation.rate[user]
        figures[row, 0], figures[row, 1] = plan.fraction, plan.harvest_samples
        figures[row, 2] = allocation.min_rate

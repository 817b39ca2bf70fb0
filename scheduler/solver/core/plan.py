"""A frame as the solver plans it, and what each user gets from it."""

from typing import Any

from scheduler.solver.core import decoding, polymatroid
from scheduler.solver.core.cell import Cell


class Plan:
    """Slots of admitted users. Each sends as loudly as its energy allows, up to its `limit`."""

    def __init__(
        self, fraction: float, shares: list[float], orders: list[list[int]], method: str
    ) -> None:
        self.fraction = fraction
        self.shares = shares
        self.orders = orders
        self.method = method
        self.limit: list[float] | None = None  # SNRs, where the slots were chosen for them
        self.roomiest = -1  # the slot that can best take spare samples, if that matters
        self.samples: list[int] | None = None
        self.harvest_samples = 0


def carry_out(cell: Cell, plan: Plan, users: int) -> dict[str, Any]:
    """The powers, loads and rates of a plan, under their wire keys, for a report of `users`."""
    harvest_time = cell.usable - plan.fraction
    if plan.samples is not None:
        harvest_time = float(plan.harvest_samples) / cell.frame_samples
    _set_powers(cell, plan, harvest_time)
    slots = [_run_slot(cell, plan, index) for index in range(len(plan.shares))]
    tx_power_w, rate_bps_hz = [0.0] * users, [0.0] * users
    least = 0.0
    for user in range(cell.count):
        if cell.rate[user] > 0.0:
            tx_power_w[cell.position[user]] = cell.snr[user] * cell.watts_per_snr[user]
            rate_bps_hz[cell.position[user]] = cell.rate[user]
        if user == 0 or cell.rate[user] / cell.weight[user] < least:
            least = cell.rate[user] / cell.weight[user]
        # Short bursts spend less on the circuit, and the bound has to cover what they save.
        mean_snr = cell.snr[user] * cell.airtime[user] / plan.fraction
        cell.snr[user] = max(mean_snr, cell.snr_for(user, plan.fraction, harvest_time))
    fields = {
        "method": plan.method,
        "transmit_fraction": plan.fraction,
        "tx_power_w": tx_power_w,
        "rate_bps_hz": rate_bps_hz,
        "min_rate_bps_hz": least,
        "min_rate_bound_bps_hz": plan.fraction * polymatroid.bound(cell),
        "slots": slots,
    }
    if plan.samples is not None:
        fields["harvest_samples"] = plan.harvest_samples
        start = cell.settings.pilot_samples + plan.harvest_samples
        for slot, samples in zip(slots, plan.samples, strict=True):
            slot["start"], slot["samples"] = start + cell.settings.guard_samples, samples
            start = slot["start"] + samples
    return fields


def _set_powers(cell: Cell, plan: Plan, harvest_time: float) -> None:
    for user in range(cell.count):
        cell.airtime[user] = cell.rate[user] = cell.snr[user] = 0.0
    for index in range(len(plan.shares)):
        duration = plan.fraction * float(plan.shares[index])
        order = plan.orders[index]
        for user in order:
            cell.airtime[user] += duration
    for user in range(cell.count):
        if cell.airtime[user] > 0.0:
            cell.snr[user] = cell.snr_for(user, cell.airtime[user], harvest_time)
            if plan.limit is not None:
                cell.snr[user] = min(cell.snr[user], float(plan.limit[user]))


def _run_slot(cell: Cell, plan: Plan, index: int) -> dict[str, Any]:
    """Adds one slot to `cell.rate`, and describes it without the users who are silent in it."""
    order = plan.orders[index]
    decoding.decode_list(cell, order)
    duration = plan.fraction * float(plan.shares[index])
    positions, loads = [], []
    for place in range(len(order)):
        user = cell.order[place]
        if cell.load[user] > 0.0:
            cell.rate[user] += duration * cell.load[user]
            positions.append(cell.position[user])
            loads.append(cell.load[user])
    slot = {"share": plan.shares[index], "order": positions, "spectral_efficiency": loads}
    if cell.rungs:
        ladder = cell.ladder
        slot["mcs"] = [ladder.mcs[ladder.spectral_efficiency.index(load)] for load in loads]
    return slot

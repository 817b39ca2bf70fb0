"""From a checked report to its schedule message: cell, allocation, and back to watts."""

from typing import Any

from scheduler.model.report import Report
from scheduler.model.schemes import HYBRID_SCHEMES
from scheduler.solver import schemes
from scheduler.solver.core import admission
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation, Plan, Slot


def schedule_message(report: Report) -> dict[str, Any]:
    cell = admission.cell_of(report)
    allocation = schemes.allocate(cell)
    if allocation is None:
        allocation = harvest_only(cell)
    plan, users = allocation.plan, len(report.users)
    cell = plan.cell
    idle, rate_bps_hz = list(range(users)), [0.0] * users
    for user in range(cell.count - 1, -1, -1):
        del idle[cell.position[user]]
        rate_bps_hz[cell.position[user]] = allocation.rate[user]

    message: dict[str, Any] = {"v": 1, "type": "schedule"}
    if report.cell is not None:
        message["cell"] = report.cell
    if report.frame is not None:
        message["frame"] = report.frame
    message["scheme"] = report.settings.scheme
    message["users"] = report.users
    message["idle"] = idle
    message["method"] = plan.method
    message["transmit_fraction"] = plan.fraction
    message["tx_power_w"] = _powers_w(plan, users)
    message["rate_bps_hz"] = rate_bps_hz
    message["min_rate_bps_hz"] = allocation.min_rate
    message["min_rate_bound_bps_hz"] = allocation.bound_bps_hz
    message["slots"] = slots = [_slot_message(cell, slot) for slot in plan.slots]
    if report.settings.scheme in HYBRID_SCHEMES:
        for index, slot in enumerate(plan.slots):
            slots[index]["tx_power_w"] = _slot_powers_w(cell, slot)
    if cell.rows:
        ladder = report.settings.mcs_ladder()
        assert ladder is not None
        mcs_of = dict(zip(ladder.spectral_efficiency, ladder.mcs, strict=True))
        for entry in slots:
            entry["mcs"] = [mcs_of[load] for load in entry["spectral_efficiency"]]
    if cell.timing.frame_samples:
        message["harvest_samples"] = plan.harvest_samples
        end = report.settings.pilot_samples + plan.harvest_samples
        for index, slot in enumerate(plan.slots):
            slots[index].update(start=end + cell.timing.guard_samples, samples=slot.samples)
            end += cell.timing.guard_samples + slot.samples
    return message


def harvest_only(cell: Cell) -> Allocation:
    plan = Plan(Cell(cell.settings, cell.timing, cell.memory, 0), 0.0, "direct")
    if cell.timing.frame_samples:
        plan.harvest_samples = cell.timing.most_harvest_samples
    return Allocation(plan, 0.0)


def _powers_w(plan: Plan, users: int) -> list[float]:
    """Each user's mean while on air. A running mean leaves one power exactly as it is."""
    cell = plan.cell
    snr, airtime, power_w = cell.per_user(), cell.per_user(), [0.0] * users
    for slot in plan.slots:
        for place in range(slot.size):
            if slot.load[place] > 0.0:
                user = slot.order[place]
                airtime[user] += slot.share
                snr[user] += (slot.snr[place] - snr[user]) * (slot.share / airtime[user])
    for user in range(cell.count):
        power_w[cell.position[user]] = snr[user] * cell.watts_per_snr[user]
    return power_w


def _slot_powers_w(cell: Cell, slot: Slot) -> list[float]:
    places = [place for place in range(slot.size) if slot.load[place] > 0.0]
    return [slot.snr[place] * cell.watts_per_snr[slot.order[place]] for place in places]


def _slot_message(cell: Cell, slot: Slot) -> dict[str, Any]:
    """Leaves out the users who are silent in it."""
    positions, loads = [], []
    for place in range(slot.size):
        if slot.load[place] > 0.0:
            positions.append(cell.position[slot.order[place]])
            loads.append(slot.load[place])
    return {"share": slot.share, "order": positions, "spectral_efficiency": loads}

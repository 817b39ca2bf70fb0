"""From a checked report to its schedule: cell, allocation, and back to watts."""

from scheduler.model.report import Report
from scheduler.model.schedule import Schedule
from scheduler.model.schemes import HYBRID_SCHEMES
from scheduler.solver import schemes
from scheduler.solver.core import admission
from scheduler.solver.core.arrays import Floats
from scheduler.solver.core.plan import Allocation, Plan
from scheduler.solver.writer import Writer


def schedule_for(report: Report) -> Schedule:
    writer = Writer()
    write_schedule(report, writer)
    return writer.schedule


def write_schedule(report: Report, writer: Writer) -> Allocation:
    allocation = schemes.allocate(admission.cell_of(report))
    plan, users = allocation.plan, len(report.users)
    cell = plan.cell
    rate_bps_hz, idle = cell.memory.floats(users), cell.memory.integers(users)
    user = 0
    for position in range(users):
        if user < cell.count and cell.position[user] == position:
            rate_bps_hz[position] = allocation.rate[user]
            user += 1
        else:
            idle[position - user] = position

    if report.cell is not None:
        writer.value("cell", report.cell)
    if report.frame is not None:
        writer.value("frame", report.frame)
    writer.value("scheme", report.settings.scheme)
    writer.value("users", report.users)
    writer.indices("idle", idle, users - cell.count)
    writer.value("method", plan.method)
    writer.number("transmit_fraction", plan.fraction)
    writer.numbers("tx_power_w", _mean_powers_w(plan, users), users)
    writer.numbers("rate_bps_hz", rate_bps_hz, users)
    writer.number("min_rate_bps_hz", allocation.min_rate)
    writer.number("min_rate_bound_bps_hz", allocation.bound_bps_hz)
    if cell.timing.frame_samples:
        writer.value("harvest_samples", plan.harvest_samples)
    _write_slots(plan, writer)
    return allocation


def _mean_powers_w(plan: Plan, users: int) -> Floats:
    """Each user's mean while on air. A running mean leaves one power exactly as it is."""
    cell = plan.cell
    snr, airtime, power_w = cell.per_user(), cell.per_user(), cell.memory.floats(users)
    for slot in plan.slots:
        for place in range(slot.size):
            if slot.load[place] > 0.0:
                user = slot.order[place]
                airtime[user] += slot.share
                snr[user] += (slot.snr[place] - snr[user]) * (slot.share / airtime[user])
    for user in range(cell.count):
        power_w[cell.position[user]] = snr[user] * cell.watts_per_snr[user]
    return power_w


def _write_slots(plan: Plan, writer: Writer) -> None:
    """Each without the users who are silent in it."""
    cell, settings = plan.cell, plan.cell.settings
    order, load, power_w = cell.memory.integers(cell.count), cell.per_user(), cell.per_user()
    has_powers = settings.scheme in HYBRID_SCHEMES
    ladder = settings.mcs_ladder() if cell.rows else None
    end = settings.pilot_samples + plan.harvest_samples if cell.timing.frame_samples else 0
    writer.begin_slots(len(plan.slots))
    for slot in plan.slots:
        size = 0
        for place in range(slot.size):
            if slot.load[place] > 0.0:
                order[size], load[size] = cell.position[slot.order[place]], slot.load[place]
                power_w[size] = slot.snr[place] * cell.watts_per_snr[slot.order[place]]
                size += 1
        writer.begin_slot()
        writer.number("share", slot.share)
        writer.indices("order", order, size)
        writer.numbers("spectral_efficiency", load, size)
        if has_powers:
            writer.numbers("tx_power_w", power_w, size)
        if ladder is not None:
            mcs = []
            for place in range(size):
                if cell.rows_per_user:
                    ladder = admission.ladder_of(settings, order[place])
                mcs.append(ladder.mcs[ladder.spectral_efficiency.index(load[place])])
            writer.value("mcs", mcs)
        if cell.timing.frame_samples:
            writer.value("start", end + cell.timing.guard_samples)
            writer.value("samples", slot.samples)
            end += cell.timing.guard_samples + slot.samples

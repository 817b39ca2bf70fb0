"""The paper's power control: each user spreads all that it has evenly over its time on air."""

from scheduler.solver.core import polymatroid
from scheduler.solver.core.decoding import Receiver
from scheduler.solver.core.plan import Allocation, Plan


def allocate(plan: Plan) -> Allocation:
    """Gives the plan's slots their powers and loads."""
    cell = plan.cell
    airtime, snr, mean_snr = cell.per_user(), cell.per_user(), cell.per_user()
    for slot in plan.slots:
        for place in range(slot.size):
            airtime[slot.order[place]] += plan.fraction * slot.share
    for user in range(cell.count):
        if airtime[user] > 0.0:
            affordable = cell.snr_for(user, airtime[user], plan.harvest_time)
            snr[user] = min(affordable, plan.snr_limit[user])
        # Short bursts spend less on the circuit, and the bound has to cover what they save.
        throughout = cell.snr_for(user, plan.fraction, plan.harvest_time)
        mean_snr[user] = max(snr[user] * airtime[user] / plan.fraction, throughout)
    receiver = Receiver(cell)
    for slot in plan.slots:
        slot.load = receiver.fill_loads(snr, slot.order, slot.size, cell.memory.floats(slot.size))
        slot.snr = cell.memory.floats(slot.size)
        for place in range(slot.size):
            slot.snr[place] = snr[slot.order[place]]
    return Allocation(plan, plan.fraction * polymatroid.bound(cell, mean_snr))

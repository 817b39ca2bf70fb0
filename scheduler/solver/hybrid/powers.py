"""A slot's least powers, which meet every SINR g exactly, and the slot's reduced cost.

A user with the residual e has the net SINR g' = g / (1 + e g). From the last decoded to the first:

    SNR = B g' I,   then   I <- I (1 + (1 - e) g'),   starting from I = 1
    B = 1 / (1 - E),   E = the sum of e g' I

The reduced cost is R - B C. The revenue R is the sum of y load - m circuit, and the energy's cost C
is the sum of m g' I. `picked` is the slot: a choice for each of its users, the first decoded first.
"""

from scheduler.solver.core import cell as cells
from scheduler.solver.core.arrays import Integers
from scheduler.solver.core.plan import Slot
from scheduler.solver.hybrid import steps
from scheduler.solver.hybrid.choices import Choices

LEAST_ROOM = 1e-9  # of 1 - E: nearer to 0, the powers lose their digits


def _reduced_cost_and_room(choices: Choices, picked: Integers, size: int) -> tuple[float, float]:
    """The reduced cost, far below 0 if the slot is not possible, and 1 - E."""
    revenue = cost = least_room = 0.0
    level = room = 1.0
    for place in range(size - 1, -1, -1):
        index, user = picked[place], picked[place] // choices.width
        snr_over_b = choices.net_sinr[index] * level
        revenue += choices.revenue[index]
        cost += choices.energy_price[user] * snr_over_b
        if place == size - 1:  # 1 - e g', in a form that keeps its digits when e g is large
            room = 1.0 / (1.0 + choices.cell.residual[user] * choices.sinr[index])
        else:
            room -= choices.cell.residual[user] * snr_over_b
        least_room = max(least_room, snr_over_b / choices.most_snr[user])
        level += (1.0 - choices.cell.residual[user]) * snr_over_b
    return revenue - cost / room if room >= max(least_room, LEAST_ROOM) else -cells.UNLIMITED, room


def is_possible(choices: Choices, picked: Integers, size: int) -> bool:
    reduced_cost, room = _reduced_cost_and_room(choices, picked, size)
    if reduced_cost <= -cells.UNLIMITED or not choices.on_steps:
        return reduced_cost > -cells.UNLIMITED
    for place in range(size):
        choices.trial_snr[place] = 0.0
    return steps.settle(choices, picked, size, choices.trial_snr, 1.0 / room)


def raise_loads(choices: Choices, picked: Integers, size: int) -> float:
    """Raises each load while the reduced cost rises, and returns that. Bins blur small steps."""
    reduced_cost = _reduced_cost_and_room(choices, picked, size)[0]
    for place in range(size):
        while picked[place] < choices.top(picked[place] // choices.width):
            picked[place] += 1
            raised = _reduced_cost_and_room(choices, picked, size)[0]
            if raised <= reduced_cost:
                picked[place] -= 1
                break
            reduced_cost = raised
    return reduced_cost


def slot_of(choices: Choices, picked: Integers, size: int) -> Slot:
    slot = empty_slot(choices, size)
    level = 1.0 / _reduced_cost_and_room(choices, picked, size)[1]  # B I
    if choices.on_steps:
        for place in range(size):
            slot.order[place] = picked[place] // choices.width
        steps.settle(choices, picked, size, slot.snr, level)
        steps.derive_loads(choices, slot)
        return slot
    for place in range(size - 1, -1, -1):
        slot.order[place] = picked[place] // choices.width
        slot.load[place] = choices.load[picked[place]]
        slot.snr[place] = choices.net_sinr[picked[place]] * level
        level += (1.0 - choices.cell.residual[slot.order[place]]) * slot.snr[place]
    return slot


def alone(choices: Choices, user: int, load: float, snr: float) -> Slot:
    slot = empty_slot(choices, 1)
    slot.order[0], slot.load[0], slot.snr[0] = user, load, snr
    return slot


def empty_slot(choices: Choices, size: int) -> Slot:
    slot, memory = Slot.__new__(Slot), choices.cell.memory
    slot.samples, slot.size, slot.order = 0, size, memory.integers(size)
    slot.snr, slot.load = memory.floats(size), memory.floats(size)
    return slot

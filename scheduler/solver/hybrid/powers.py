"""A slot's least powers, which meet every SINR g exactly, and what the slot is then worth.

With e a user's residual and g' = g / (1 + e g), go from the last-decoded user to the first:

    SNR = B g' I,   then   I <- I (1 + (1 - e) g'),   starting from I = 1
    B = 1 / (1 - E),   E = the sum of e g' I

The slot is worth R - B C, with R the sum of y load - m circuit and C the sum of m g' I. Here it is
given as `picked`: a choice for each of its users, the first decoded first.
"""

from scheduler.solver.core import cell as cells
from scheduler.solver.core.arrays import Integers
from scheduler.solver.core.plan import Slot
from scheduler.solver.hybrid.choices import Choices

LEAST_ROOM = 1e-9  # of 1 - E: nearer to 0, the powers lose their digits


def _worth_and_room(choices: Choices, picked: Integers, size: int) -> tuple[float, float]:
    """The worth, far below 0 if the slot is not possible, and 1 - E."""
    earned = cost = least_room = 0.0
    level = room = 1.0
    for place in range(size - 1, -1, -1):
        index, user = picked[place], picked[place] // choices.width
        snr_over_b = choices.need[index] * level
        earned += choices.earned[index]
        cost += choices.energy_price[user] * snr_over_b
        room -= choices.cell.residual[user] * snr_over_b
        least_room = max(least_room, snr_over_b / choices.most_snr[user])
        level += (1.0 - choices.cell.residual[user]) * snr_over_b
    return earned - cost / room if room >= max(least_room, LEAST_ROOM) else -cells.UNLIMITED, room


def raise_loads(choices: Choices, picked: Integers, size: int) -> float:
    """Raises each load while that pays, and returns the worth. A search's bins blur small steps."""
    worth = _worth_and_room(choices, picked, size)[0]
    for place in range(size):
        while picked[place] < choices.top(picked[place] // choices.width):
            picked[place] += 1
            raised = _worth_and_room(choices, picked, size)[0]
            if raised <= worth:
                picked[place] -= 1
                break
            worth = raised
    return worth


def slot_of(choices: Choices, picked: Integers, size: int) -> Slot:
    slot, level = empty_slot(choices, size), 1.0 / _worth_and_room(choices, picked, size)[1]  # B I
    for place in range(size - 1, -1, -1):
        slot.order[place], slot.load[place] = (
            picked[place] // choices.width,
            choices.load[picked[place]],
        )
        slot.snr[place] = choices.need[picked[place]] * level
        level += (1.0 - choices.cell.residual[slot.order[place]]) * slot.snr[place]
    return slot


def empty_slot(choices: Choices, size: int) -> Slot:
    slot, memory = Slot.__new__(Slot), choices.cell.memory
    slot.samples, slot.size, slot.order = 0, size, memory.integers(size)
    slot.snr, slot.load = memory.floats(size), memory.floats(size)
    return slot

"""A slot's least powers on radios that have a least power, and steps above it.

With the symbols of powers.py, from the last decoded user to the first:

    SNR = the next step at or above g' L,   then   L <- L + (1 - e) SNR,   starting from L = B
    B = 1 + the sum of e SNR

Each pass can only raise B, so repeating it ends at the least solution or at a cap. `snr` is aligned
with `picked`, the first decoded first.
"""

from scheduler.solver.core import cell as cells
from scheduler.solver.core.arrays import Floats, Integers
from scheduler.solver.core.plan import Slot
from scheduler.solver.hybrid.choices import Choices

_MOST_PASSES = 48  # only fine steps near E = 1 need more, and such slots waste energy
_SETTLED = 1.0 + 1e-12


def settle(choices: Choices, picked: Integers, size: int, snr: Floats, base: float) -> bool:
    """Raises `snr` to the least powers, from a `base` of at most B. False if there are none."""
    cell = choices.cell
    for _ in range(_MOST_PASSES):
        level, new_base = base, 1.0
        level_slope, base_slope = 1.0, 0.0  # against B, through powers that rise smoothly
        for place in range(size - 1, -1, -1):
            index, user = picked[place], picked[place] // choices.width
            residual, needed = cell.residual[user], choices.net_sinr[index] * level
            if needed > snr[place]:
                snr[place] = cell.snr_at_least(user, needed, snr[place])
                if snr[place] > choices.most_snr[user] * cells.ON_STEP:
                    return False
                if snr[place] == needed:
                    base_slope += residual * choices.net_sinr[index] * level_slope
                    level_slope *= 1.0 + (1.0 - residual) * choices.net_sinr[index]
            new_base += residual * snr[place]
            level += (1.0 - residual) * snr[place]
        if new_base <= base * _SETTLED:
            return True
        if base_slope >= 1.0:
            return False
        base += (new_base - base) / (1.0 - base_slope)  # Newton's step, which cannot overshoot
    return False


def derive_loads(choices: Choices, slot: Slot) -> None:
    """The highest loads that the slot's powers carry: a step often pays for more than was asked."""
    cell, later, noise_and_residues = choices.cell, 0.0, 1.0
    for place in range(slot.size - 1, -1, -1):
        slot.load[place] = later  # kept here until the residues are known
        later += slot.snr[place]
    for place in range(slot.size):
        user, sinr = slot.order[place], slot.snr[place] / (noise_and_residues + slot.load[place])
        slot.load[place] = cell.load_for(user, sinr)
        noise_and_residues += cell.residual[user] * slot.snr[place]

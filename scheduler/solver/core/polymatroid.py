"""What time-sharing can reach at given SNRs, per unit of T.

Any set of users carries at most log2(1 + their SNRs) together, and mixes of decoding orders reach
all that obeys these limits (Tse and Hanly, 1998). Rank users by SNR / weight, lowest first, and
let P_k and W_k be the summed SNRs and weights of the first k: only those sets can bind.
"""

from scheduler.solver.core import cell as cells
from scheduler.solver.core.arrays import Floats, Integers
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.ranking import Ranking


def bound(cell: Cell, snr: Floats) -> float:
    """The best smallest load / weight, in bit/s/Hz: the least log2(1 + P_k) / W_k."""
    order = Ranking(cell).per_weight(snr)
    power = weight = least = 0.0
    for place in range(cell.count):
        power += snr[order[place]]
        weight += cell.weight[order[place]]
        value = cells.nats_for(power) / weight
        if place == 0 or value < least:
            least = value
    return least * cells.BITS_PER_NAT


class Hull:
    """The lower convex hull of (0, 0) and the points (W_k, ln(1 + P_k)).

    Each user's weight times the slope of its segment is the lexicographic max-min point: the
    highest minimum, then the highest second lowest, and so on.
    """

    order: Integers  # the lowest SNR / weight first
    segments: int
    end: Integers  # the place in `order` after each segment
    load_nats: Floats  # by user


def fairest(cell: Cell, snr: Floats) -> Hull:
    """One pass with a stack of segments, in which each swallows the steeper ones before it."""
    hull = Hull()
    hull.order = Ranking(cell).per_weight(snr)
    hull.segments = 0
    hull.end = cell.memory.integers(cell.count)
    hull.load_nats = cell.per_user()
    power, weight, slope = cell.per_user(), cell.per_user(), cell.per_user()
    below = cell.per_user()  # the noise, and the power of the segments before it
    total = 1.0
    for place in range(cell.count):
        user, top = hull.order[place], hull.segments
        power[top], weight[top], below[top] = snr[user], cell.weight[user], total
        total += snr[user]
        while True:
            slope[top] = cells.nats_for(power[top] / below[top]) / weight[top]
            if top == 0 or slope[top] > slope[top - 1]:
                break
            top -= 1
            power[top] += power[top + 1]
            weight[top] += weight[top + 1]
        hull.end[top] = place + 1
        hull.segments = top + 1
    segment = 0
    for place in range(cell.count):
        if place == hull.end[segment]:
            segment += 1
        hull.load_nats[hull.order[place]] = cell.weight[hull.order[place]] * slope[segment]
    return hull

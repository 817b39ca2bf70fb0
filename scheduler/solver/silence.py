"""Frames that end in silence, where a duty cap leaves more time than users can pay to fill.

With the beacon at its cap, what users harvest is a fixed store. The rest of the frame is then a
cell of its own, whose time for harvesting is the silence.
"""

from scheduler.solver.core import lambert
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation, Plan

_SAFETY = 2.0  # trying costs only time, so users near the SNR in question count too


def could_help(cell: Cell) -> bool:
    """Whether silence is allowed, and the least T may already be too long for some user.

    It takes no account of the scheme, so that all schemes get the same choice.
    """
    settings, timing = cell.settings, cell.timing
    if settings.plain or settings.spare_time != "silence" or settings.max_beacon_duty is None:
        return False
    if settings.transmit_fraction is not None:
        return False
    for user in range(cell.count):
        snr = cell.snr_for(user, timing.shortest, timing.usable - timing.shortest)
        # Below the top row's SINR, or that at which a circuit's rate peaks, a burst may do better.
        ample = cell.row_sinr[cell.rows - 1] if cell.rows else 0.0
        ample = max(ample, lambert.excess_root(cell.circuit[user] / cell.margin[user]))
        if snr < min(_SAFETY * ample * cell.margin[user], cell.cap[user]):
            return True
    return False


def at_the_end(rest: Allocation | None, whole: Cell) -> Allocation | None:
    """The allocation of the rest of a frame as the whole frame's, with an empty last slot."""
    if rest is None:
        return None
    timing, cell = whole.timing, rest.plan.cell
    silent_time, silent_samples = rest.plan.harvest_time, 0
    if timing.frame_samples:
        silent_samples = rest.plan.harvest_samples + timing.min_slot_samples - 1
        silent_time = float(silent_samples) / timing.frame_samples
    plan = Plan(cell, rest.plan.fraction + silent_time, rest.plan.method)
    if timing.frame_samples:
        plan.harvest_samples = timing.most_harvest_samples
        on_air = round(rest.plan.fraction * timing.frame_samples)
        plan.fraction = float(on_air + silent_samples) / timing.frame_samples
    for slot in rest.plan.slots:
        plan.add_copy(slot, slot.share * rest.plan.fraction / plan.fraction)
    plan.add_silence(silent_time / plan.fraction).samples = silent_samples
    return Allocation(plan, rest.bound_bps_hz)

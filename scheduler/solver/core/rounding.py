"""Turns a plan into whole samples: pilots, the harvest, then a guard and a slot in turn."""

from scheduler.solver.core.plan import Plan

_NEARLY_WHOLE = 1e-6  # of a sample: 99.9999999 samples are 100


def in_whole_samples(plan: Plan, serve_all: bool) -> Plan:
    """With `serve_all`, a slot that is some user's only one is lengthened rather than dropped."""
    timing = plan.cell.timing
    frame = timing.frame_samples
    if not frame:
        return plan
    kept = _slots_to_keep(plan, serve_all)
    room = timing.free_samples - len(kept) * timing.guard_samples
    # Extra guards shorten harvest and slots alike, which keeps the powers that were planned.
    planned = plan.fraction * min(frame, room / timing.usable)
    shares = [slot.share for index, slot in enumerate(plan.slots) if index in kept]
    kept_share = sum(shares)
    wanted = [planned * share / kept_share for share in shares]

    # Rounding down keeps a user that sits exactly at an MCS threshold above it.
    on_air = sum(map(_floor, wanted)) if plan.cell.rows else _floor(planned)
    on_air = min(on_air, room - timing.needed_harvest_samples())
    on_air = max(on_air, len(kept) * timing.min_slot_samples, room - timing.most_harvest_samples)
    on_air = timing.pinned_samples or on_air

    roomiest = kept.index(plan.roomiest) if plan.roomiest in kept else -1
    samples = _apportion(wanted, on_air, timing.min_slot_samples, roomiest)
    rounded = Plan(plan.cell, on_air / frame, plan.method)
    rounded.snr_limit, rounded.harvest_samples = plan.snr_limit, room - on_air
    rounded.harvest_time = (room - on_air) / frame
    for place in range(len(kept)):
        slot = plan.slots[kept[place]]
        rounded.add(samples[place] / on_air, slot.order, slot.size).samples = samples[place]
    return rounded


def _floor(samples: float) -> int:
    return int(samples + _NEARLY_WHOLE)


def _slots_to_keep(plan: Plan, serve_all: bool) -> list[int]:
    """Drops slots nearer to no samples than to the shortest slot, and those that do not fit."""
    timing = plan.cell.timing
    on_air, most = plan.fraction * timing.frame_samples, timing.affordable_slots()
    kept: list[int] = []
    served: set[int] = set()
    for _, index in sorted([(-slot.share, index) for index, slot in enumerate(plan.slots)]):
        slot = plan.slots[index]
        users = [slot.order[place] for place in range(slot.size)]
        long_enough = 2 * slot.share * on_air >= timing.min_slot_samples
        needed = not kept or (serve_all and not served.issuperset(users))
        if len(kept) < most and (long_enough or needed):
            kept.append(index)
            served.update(users)
    return sorted(kept)


def _apportion(wanted: list[float], total: int, shortest: int, roomiest: int) -> list[int]:
    """Whole numbers near `wanted`, each at least `shortest`, that sum to `total`.

    What is left after rounding down goes to `roomiest`, or else by the largest remainders.
    """
    above = [max(samples - shortest, 0.0) for samples in wanted]
    budget, asked = total - shortest * len(wanted), sum(above)
    if sum(map(_floor, above)) > budget:
        above = [samples * budget / asked for samples in above]
    whole = list(map(_floor, above))
    spare = budget - sum(whole)
    if roomiest >= 0:
        whole[roomiest] += spare
    else:
        by_remainder = sorted([(whole[i] - above[i], i) for i in range(len(whole))])
        for place, (_, index) in enumerate(by_remainder):
            whole[index] += spare // len(whole) + (place < spare % len(whole))
    return [shortest + samples for samples in whole]

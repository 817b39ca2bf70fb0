"""Turns a plan into whole samples: pilots, the harvest, then a guard and a slot in turn."""

from scheduler.model.settings import Settings
from scheduler.solver.core.plan import Plan


def most_slots(settings: Settings) -> int:
    """How many shortest slots fit, with at least one sample left for the harvest."""
    assert settings.frame_samples is not None
    room = settings.frame_samples - settings.pilot_samples - 1
    most = room // (settings.min_slot_samples + settings.guard_samples)
    if settings.transmit_fraction is None:
        return most
    on_air = round(settings.transmit_fraction * settings.frame_samples)
    by_guards = (room - on_air) // settings.guard_samples if settings.guard_samples else most
    return min(on_air // settings.min_slot_samples, by_guards)


def round_to_samples(plan: Plan, settings: Settings, usable: float, serve_all: bool) -> None:
    """Rewrites the plan in place. `usable` is the time for harvest and slots that it assumed.

    With `serve_all`, a slot that is some user's only one is lengthened rather than dropped.
    """
    frame = settings.frame_samples
    assert frame is not None
    kept = _slots_to_keep(plan, settings, plan.fraction * frame, serve_all)
    room = frame - settings.pilot_samples - len(kept) * settings.guard_samples
    # Extra guards shorten harvest and slots alike, which keeps the powers that were planned.
    planned = plan.fraction * min(frame, room / usable)
    kept_share = sum([plan.shares[index] for index in kept])
    wanted = [planned * plan.shares[index] / kept_share for index in kept]

    # Rounding down keeps a user that sits exactly at an MCS threshold above it.
    on_air = int(planned + 1e-6)
    if settings.mcs_table is not None:
        on_air = sum([int(samples + 1e-6) for samples in wanted])
    least = max(len(kept) * settings.min_slot_samples, room - settings.most_harvest_samples())
    on_air = min(max(on_air, least), room - 1)
    if settings.transmit_fraction is not None:
        on_air = round(settings.transmit_fraction * frame)

    roomiest = kept.index(plan.roomiest) if plan.roomiest in kept else -1
    plan.samples = _apportion(wanted, on_air, settings.min_slot_samples, roomiest)
    plan.orders = [plan.orders[index] for index in kept]
    plan.shares = [samples / on_air for samples in plan.samples]
    plan.fraction = on_air / frame
    plan.harvest_samples = room - on_air


def _slots_to_keep(plan: Plan, settings: Settings, on_air: float, serve_all: bool) -> list[int]:
    """Drops slots nearer to no samples than to the shortest slot, and those that do not fit."""
    kept: list[int] = []
    served: set[int] = set()
    most = most_slots(settings)
    for _, index in sorted([(-share, index) for index, share in enumerate(plan.shares)]):
        long_enough = 2 * plan.shares[index] * on_air >= settings.min_slot_samples
        needed = not kept or (serve_all and not served.issuperset(plan.orders[index]))
        if len(kept) < most and (long_enough or needed):
            kept.append(index)
            served.update(plan.orders[index])
    return sorted(kept)


def _apportion(wanted: list[float], total: int, shortest: int, roomiest: int) -> list[int]:
    """Whole numbers near `wanted`, each at least `shortest`, that sum to `total`."""
    above = [max(samples - shortest, 0.0) for samples in wanted]
    budget, asked = total - shortest * len(wanted), sum(above)
    if sum([int(samples + 1e-6) for samples in above]) > budget:
        above = [samples * budget / asked for samples in above]
    whole = [int(samples + 1e-6) for samples in above]
    spare = budget - sum(whole)
    if roomiest >= 0:
        whole[roomiest] += spare
    else:
        by_remainder = sorted([(whole[i] - above[i], i) for i in range(len(whole))])
        for place, (_, index) in enumerate(by_remainder):
            whole[index] += spare // len(whole) + (place < spare % len(whole))
    return [shortest + samples for samples in whole]

"""From the daemon's schedule to an announcement that fits its beacon."""

import math
from dataclasses import dataclass, replace

from hal.modem.mac.announcement import (
    POWER_STEP_DB,
    POWER_STEPS,
    SLOT_STEP_SAMPLES,
    TOP_POWERS_DBM,
    Acks,
    AnnouncedSlot,
    Announcement,
    Grant,
    Link,
    top_power_dbm,
)
from hal.modem.mac.downlink import announcement_samples
from hal.modem.phy.modulation import packet_bytes
from scheduler.errors import InputError
from scheduler.model.harvester import watts
from scheduler.model.power_steps import PowerSteps
from scheduler.model.schedule import Schedule, Slot

_ROUNDING = 1e-9  # of a step: a power that is on a step of the announcement stays there


@dataclass(frozen=True)
class Plan:
    """What `announce` made of a schedule."""

    announcement: Announcement | None  # None if the beacon is too short for an empty one
    scheduled_slots: tuple[int, ...]  # for each announced slot, its index in the schedule
    left_out: int  # of the schedule's user-slots


def announce(
    frame: int, schedule: Schedule | None, acks: Acks, link: Link, beacon_samples: int
) -> Plan:
    """Rounds every power and slot down, so that nobody is overdrawn.

    A user's own power falls by less than a step and its interference can only fall, so its SINR
    falls by less than a step, which the `ldpc` thresholds include. If the announcement is longer
    than the beacon, the shortest slots are left out, and after all of them the acknowledgements.

    >>> import scheduler
    >>> from hal.modem import Acks, Link, announce
    >>> keys = {"frame_samples": 10_000, "guard_samples": 32, "min_harvest_samples": 1000}
    >>> schedule = scheduler.solve(gain_db=[-40], mcs_table="ldpc", **keys)
    >>> plan = announce(0, schedule, Acks(), Link(1), schedule.harvest_samples)
    >>> len(plan.announcement.slots), plan.left_out
    (1, 0)
    """
    scheduled = schedule.slots if schedule else []
    slots = {i: _rounded(schedule, slot, link) for i, slot in enumerate(scheduled) if schedule}
    powers_dbm = [grant.power_dbm for slot in slots.values() for grant in slot.grants]
    floor_dbm = top_power_dbm(max(powers_dbm, default=0)) - POWER_STEPS * POWER_STEP_DB
    for index, slot in slots.items():
        grants = tuple(grant for grant in slot.grants if grant.power_dbm > floor_dbm)
        slots[index] = replace(slot, grants=grants)
    used = [index for index, slot in slots.items() if slot.grants]
    longest_first = sorted(used, key=lambda index: -slots[index].samples)[: link.most_slots]

    wanted = sum(len(slot.order) for slot in scheduled)
    choices = [(count, acks) for count in range(len(longest_first), -1, -1)]
    for count, kept_acks in [*choices, (0, replace(acks, received=()))]:
        kept = sorted(longest_first[:count])
        starts = link.starts([slots[index].samples for index in kept])
        placed = tuple(
            replace(slots[i], start=start) for i, start in zip(kept, starts, strict=True)
        )
        announcement = Announcement(frame, placed, kept_acks)
        if announcement_samples(link, announcement.bit_count(link)) <= beacon_samples:
            return Plan(announcement, tuple(kept), wanted - sum(len(s.grants) for s in placed))
    return Plan(None, (), wanted)


def scheduled_power_w(grant: Grant, powers: PowerSteps) -> float:
    """Undoes `announce`'s rounding, if the user has a power that is rounded down to the grant's."""
    announced_w = watts(grant.power_dbm)
    step_w = powers.at_least(announced_w)
    was_rounded = announced_w < step_w < watts(grant.power_dbm + POWER_STEP_DB * (1 - _ROUNDING))
    return step_w if was_rounded else announced_w


def lend_to_beacon(
    schedule: Schedule, acks: Acks, link: Link, beacon_samples: int, min_slot_samples: int
) -> tuple[Schedule, int]:
    """Shortens the slots until the beacon holds their announcement. Returns the beacon's length."""
    slots = schedule.slots
    bits = link.bit_count(len(slots), sum(len(slot.order) for slot in slots), len(acks.received))
    missing = announcement_samples(link, bits) - beacon_samples
    shortest = -(-min_slot_samples // SLOT_STEP_SAMPLES) * SLOT_STEP_SAMPLES
    spare = [max((slot.samples or 0) - shortest, 0) for slot in slots]
    if not 0 < missing <= sum(spare):
        return schedule, beacon_samples
    shortened = []
    for slot, its_spare in zip(slots, spare, strict=True):
        samples = (slot.samples or 0) - math.ceil(missing * its_spare / sum(spare))
        share = slot.share * samples / (slot.samples or 1)
        shortened.append(replace(slot, samples=samples, share=share))
    return replace(schedule, slots=shortened), beacon_samples + missing


def _rounded(schedule: Schedule, slot: Slot, link: Link) -> AnnouncedSlot:
    if slot.mcs is None or slot.samples is None:
        raise InputError("air interface 2 needs frame_samples, and mcs_table ldpc or ldpc-qpsk")
    samples = slot.samples - slot.samples % SLOT_STEP_SAMPLES
    powers_w = schedule.powers_w(slot)
    grants = []
    for index, mcs, power_w in zip(slot.order, slot.mcs, powers_w, strict=True):
        user = schedule.users[index]
        if not isinstance(user, int) or not 0 <= user < link.users:
            raise InputError(
                f"air interface 2 numbers its users 0 to {link.users - 1}, not {user!r}"
            )
        if packet_bytes(mcs, samples) and power_w > 0:
            steps = (10 * math.log10(power_w) + 30) / POWER_STEP_DB
            power_dbm = math.floor(steps + _ROUNDING) * POWER_STEP_DB
            if power_dbm <= TOP_POWERS_DBM[-1]:
                grants.append(Grant(user, mcs, power_dbm))
    return AnnouncedSlot(0, samples, tuple(grants))

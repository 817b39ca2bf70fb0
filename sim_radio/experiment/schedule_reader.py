"""Takes from a stranger's schedule only what a radio could be told: times, powers and loads.

Whether the users can afford them, and whether they can be decoded, is for the radio to find.
"""

import math
from collections.abc import Mapping
from typing import Any

from scheduler.errors import InputError, describe
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.values import read_integer, read_list, read_number, read_numbers

_MOST = 1e30  # of a power or a load: no radio's, and far from where products overflow
_MOST_SLOTS = 4096
_MOST_SAMPLES = 2**31
_ROUNDING = 1e-9


def read_schedule(answer: object, report: Mapping[str, Any]) -> Schedule:
    """A new schedule, whose rates follow from its slots. Raises InputError if there is none."""
    users, frame_samples = len(report["users"]), report.get("frame_samples")
    fraction = read_number("transmit_fraction", _field(answer, "transmit_fraction"), 0, 1)
    slots = []
    for index, slot in enumerate(read_list("slots", _field(answer, "slots"), _MOST_SLOTS)):
        try:
            slots.append(_read_slot(slot, users))
        except InputError as error:
            raise InputError(f"slot {index}: {error}") from None
    schedule = harvest_only(report)
    schedule.transmit_fraction, schedule.slots = fraction, slots
    if any(slot.order and slot.tx_power_w is None for slot in slots):
        schedule.tx_power_w = _amounts(answer, "tx_power_w", users)
    if any(slot.tx_power_w is not None for slot in slots):  # then `max_layers` holds in them all
        for slot in slots:
            slot.tx_power_w = schedule.powers_w(slot)
    schedule.harvest_samples = _samples(answer, "harvest_samples")
    lengths = [fraction * slot.share for slot in slots]
    if frame_samples and schedule.harvest_samples is not None:
        if any(slot.start is None or slot.samples is None for slot in slots):
            raise InputError("with harvest_samples, each slot needs start and samples")
        lengths = [(slot.samples or 0) / frame_samples for slot in slots]
        fraction = sum(lengths)
    pinned, slack = report.get("transmit_fraction"), 0.5 / (frame_samples or math.inf) + _ROUNDING
    if slots and pinned is not None and abs(fraction - pinned) > slack:
        raise InputError(f"transmit_fraction is {fraction:.6g}, but it is pinned at {pinned:.6g}")
    for slot, length in zip(slots, lengths, strict=True):
        for user, load in zip(slot.order, slot.spectral_efficiency, strict=True):
            schedule.rate_bps_hz[user] += length * load
    schedule.idle = sorted(set(range(users)).difference(*(slot.order for slot in slots)))
    return schedule


def harvest_only(report: Mapping[str, Any]) -> Schedule:
    users = list(report["users"])
    return Schedule(
        scheme="own",
        method="own",
        transmit_fraction=0.0,
        users=users,
        idle=list(range(len(users))),
        tx_power_w=[0.0] * len(users),
        rate_bps_hz=[0.0] * len(users),
        min_rate_bps_hz=0.0,
        min_rate_bound_bps_hz=0.0,
        slots=[],
        frame=report["frame"],
    )


def _read_slot(slot: object, users: int) -> Slot:
    order = _whole_numbers(slot, "order", users - 1)
    if len(set(order)) < len(order):
        raise InputError("order names a user twice")
    mcs = None if _field(slot, "mcs") is None else _whole_numbers(slot, "mcs", _MOST_SAMPLES)
    if mcs is not None and len(mcs) != len(order):
        raise InputError(f"mcs has {len(mcs)} entries for {len(order)} users")
    has_powers = _field(slot, "tx_power_w") is not None
    return Slot(
        read_number("share", _field(slot, "share"), 0, 1 + _ROUNDING),
        order,
        _amounts(slot, "spectral_efficiency", len(order)),
        mcs,
        _samples(slot, "start"),
        _samples(slot, "samples"),
        _amounts(slot, "tx_power_w", len(order)) if has_powers else None,
    )


def _field(record: object, name: str) -> Any:
    if isinstance(record, Mapping):
        return record.get(name)
    if not isinstance(record, Schedule | Slot):
        raise InputError(f"{describe(record)} is no Schedule, Slot or map of their fields")
    return getattr(record, name, None)


def _amounts(record: object, name: str, count: int) -> list[float]:
    values = read_numbers(name, _field(record, name), 0, _MOST, _MOST_SLOTS)
    if len(values) != count:
        raise InputError(f"{name} has {len(values)} entries for {count} users")
    return values


def _whole_numbers(record: object, name: str, most: int) -> list[int]:
    values = read_list(name, _field(record, name))
    return [read_integer(f"{name}[{i}]", value, 0, most) for i, value in enumerate(values)]


def _samples(record: object, name: str) -> int | None:
    value = _field(record, name)
    return None if value is None else read_integer(name, value, 0, _MOST_SAMPLES)

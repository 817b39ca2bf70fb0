"""The part of `verify` that needs no physics: lengths, indices, shares and samples."""

import math
from collections.abc import Iterator

from scheduler.model.report import Report
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.schemes import HYBRID_SCHEMES, PAPER_SCHEMES
from scheduler.model.settings import Settings
from scheduler.model.values import as_float


def shape_problems(schedule: Schedule, report: Report) -> Iterator[str]:
    problems = list(_field_problems(schedule, report))
    hybrid = _is_hybrid(schedule)
    for index, slot in enumerate(schedule.slots):
        problems += [f"slot {index}: {problem}" for problem in _slot_problems(slot, report, hybrid)]
    yield from problems
    if problems:
        return  # the checks below count on numbers being numbers
    yield from _idle_problems(schedule, report)
    yield from _time_problems(schedule, report.settings)
    if report.settings.frame_samples is not None:
        yield from _sample_problems(schedule, report.settings, report.settings.frame_samples)


def _is_hybrid(schedule: Schedule) -> bool:
    """A scheme of somebody's own may give slots their powers too."""
    has_powers = any(slot.tx_power_w is not None for slot in schedule.slots)
    return schedule.scheme in HYBRID_SCHEMES or (
        has_powers and schedule.scheme not in PAPER_SCHEMES
    )


def _amounts(values: object, count: int) -> bool:
    """Whether this is a list of `count` finite numbers, none of them negative."""
    if not isinstance(values, list | tuple) or len(values) != count:
        return False
    return all((number := as_float(v)) is not None and 0 <= number < math.inf for v in values)


def _indices(values: object, users: int) -> bool:
    if not isinstance(values, list | tuple):
        return False
    return all(type(v) is int and 0 <= v < users for v in values) and len({*values}) == len(values)


def _field_problems(schedule: Schedule, report: Report) -> Iterator[str]:
    users = len(report.users)
    if schedule.users != report.users:
        yield "users are not those of the report"
    for name in ("tx_power_w", "rate_bps_hz"):
        if not _amounts(getattr(schedule, name), users):
            yield f"{name} must hold a finite number, 0 or more, for each of {users} users"
    for name in ("transmit_fraction", "min_rate_bps_hz", "min_rate_bound_bps_hz"):
        if not _amounts([getattr(schedule, name)], 1):
            yield f"{name} must be a finite number, 0 or more"
    if not _indices(schedule.idle, users):
        yield "idle must hold distinct indices of users"
    silent = report.settings.spare_time == "silence" and any(not s.order for s in schedule.slots)
    most_slots = 2 * users + 1 if _is_hybrid(schedule) else users + silent
    if len(schedule.slots) > most_slots:
        yield f"there are {len(schedule.slots)} slots for {users} users"


def _slot_problems(slot: Slot, report: Report, hybrid: bool) -> Iterator[str]:
    if not _amounts([slot.share], 1) or slot.share == 0:
        yield "share must be positive"
    if not _indices(slot.order, len(report.users)):
        yield "order must hold distinct indices of users"
        return
    if not _amounts(slot.spectral_efficiency, len(slot.order)):
        yield "spectral_efficiency must hold a finite number, 0 or more, for each user in order"
    if hybrid and not _amounts(slot.tx_power_w, len(slot.order)):
        yield "tx_power_w must hold a finite number, 0 or more, for each user in order"
    if not hybrid and slot.tx_power_w is not None:
        yield "this scheme gives each user one power, so a slot has no tx_power_w"
    if hybrid and len(slot.order) > (report.settings.max_layers or len(slot.order)):
        yield f"it has {len(slot.order)} users, more than max_layers"
    if report.settings.mcs_table is not None and not _amounts(slot.mcs, len(slot.order)):
        yield "mcs must hold a number for each user in order"


def _idle_problems(schedule: Schedule, report: Report) -> Iterator[str]:
    on_air = {user for slot in schedule.slots for user in slot.order}
    for user in range(len(report.users)):
        if user in schedule.idle:
            if user in on_air or schedule.tx_power_w[user] > 0:
                yield f"user {user} is idle, but has a slot or a power"
        elif report.gain[user] == 0 or report.uplink_gain[user] == 0:
            yield f"user {user} has no estimate, but is not idle"
        elif report.demand is not None and report.demand[user] == 0:
            yield f"user {user} has a demand of 0, but is not idle"


def _time_problems(schedule: Schedule, settings: Settings) -> Iterator[str]:
    fraction = schedule.transmit_fraction
    if not schedule.slots:
        if fraction != 0:
            yield "transmit_fraction must be 0 when there are no slots"
        return
    if not 0 < fraction <= 1:
        yield f"transmit_fraction is {fraction:.6g}, outside (0, 1]"
    total = math.fsum(slot.share for slot in schedule.slots)
    if abs(total - 1) > 1e-9:
        yield f"the shares sum to {total:.10g}, not 1"
    pinned = settings.transmit_fraction
    rounding = 0.5 / settings.frame_samples if settings.frame_samples else 0.0
    if pinned is not None and abs(fraction - pinned) > rounding + 1e-9 * pinned:
        yield f"transmit_fraction is {fraction:.6g}, but it is pinned at {pinned:.6g}"


def _sample_problems(schedule: Schedule, settings: Settings, frame: int) -> Iterator[str]:
    if type(schedule.harvest_samples) is not int or schedule.harvest_samples < 0:
        yield "harvest_samples must be a whole number, 0 or more"
        return
    if schedule.harvest_samples < settings.min_harvest_samples:
        yield f"the beacon has {schedule.harvest_samples} samples, fewer than min_harvest_samples"
    end = settings.pilot_samples + schedule.harvest_samples
    for index, slot in enumerate(schedule.slots):
        if type(slot.start) is not int or type(slot.samples) is not int:
            yield f"slot {index}: start and samples must be whole numbers"
            return
        if slot.start != end + settings.guard_samples:
            yield f"slot {index} starts at {slot.start}, not one guard after sample {end}"
        if slot.samples < settings.min_slot_samples:
            yield f"slot {index} has {slot.samples} samples, fewer than min_slot_samples"
        if not math.isclose(slot.samples, slot.share * schedule.transmit_fraction * frame):
            yield f"slot {index} has {slot.samples} samples, which is not its share of T"
        end = slot.start + slot.samples
    # With nobody to serve, a duty cap leaves the end of the frame quiet.
    expected = frame if schedule.slots else settings.pilot_samples + settings.most_harvest_samples()
    if end != expected:
        yield f"the frame ends at sample {end}, not at {expected}"

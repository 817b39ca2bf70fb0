"""Frames that end in silence, where a duty cap leaves more time than users can pay to fill.

With the beacon at its cap, what users harvest is a fixed store. The rest of the frame is then a
frame of its own without a beacon, whose time for harvesting is the silence.
"""

from dataclasses import replace
from typing import Any

from scheduler.model.report import Report
from scheduler.model.supply import for_user, harvested_w


def after_the_beacon(report: Report) -> Report | None:
    """The report for the rest of the frame; None if that is too short to hold a silence."""
    settings = report.settings
    changes: dict[str, Any] = {"max_beacon_duty": None, "harvested_power_w": 0.0, "frame_s": 1.0}
    beacon_time = settings.max_beacon_duty or 1.0
    if settings.frame_samples is None:
        if beacon_time == 1.0:
            return None
        changes["frame_s"] = 1.0 - beacon_time
    else:
        beacon_time = settings.most_harvest_samples() / settings.frame_samples
        # The silence is a slot: it has a guard, and a least length of which a harvest has 1.
        slot_samples = settings.guard_samples + settings.min_slot_samples
        taken = settings.pilot_samples + settings.most_harvest_samples() + slot_samples - 1
        if settings.frame_samples - taken <= slot_samples:
            return None
        changes["pilot_samples"] = taken
    changes["stored_energy_j"] = tuple(
        harvested_w(settings, user, gain) * beacon_time
        + (for_user(settings.stored_energy_j, user) or 0.0) / (settings.frame_s or 1.0)
        for user, gain in enumerate(report.gain)
    )
    return report.with_settings(replace(settings, **changes))


def whole_frame(report: Report, rest: dict[str, Any]) -> dict[str, Any]:
    """The schedule of `after_the_beacon` as the whole frame's, with a last slot that is empty."""
    settings, slots = report.settings, rest["slots"]
    silence: dict[str, Any] = {"share": 0.0, "order": [], "spectral_efficiency": []}
    if settings.mcs_table is not None:
        silence["mcs"] = []
    if settings.frame_samples is None:
        rest_time = 1.0 - (settings.max_beacon_duty or 1.0)
        for slot in slots:
            slot["share"] *= rest["transmit_fraction"]
        silence["share"] = 1.0 - rest["transmit_fraction"]
        slots.append(silence)
        rest["transmit_fraction"] = rest_time
        rest["rate_bps_hz"] = [rate * rest_time for rate in rest["rate_bps_hz"]]
        rest["min_rate_bps_hz"] *= rest_time
        rest["min_rate_bound_bps_hz"] *= rest_time
        return rest
    silence["samples"] = rest["harvest_samples"] + settings.min_slot_samples - 1
    slots.append(silence)
    rest["harvest_samples"] = settings.most_harvest_samples()
    on_air = sum(slot["samples"] for slot in slots)
    end = settings.pilot_samples + rest["harvest_samples"]
    for slot in slots:
        slot["start"], slot["share"] = end + settings.guard_samples, slot["samples"] / on_air
        end = slot["start"] + slot["samples"]
    rest["transmit_fraction"] = on_air / settings.frame_samples
    return rest

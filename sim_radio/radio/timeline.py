"""How long the beacon and each slot of a schedule really last on the simulated radio."""

from dataclasses import dataclass

from scheduler.model.schedule import Schedule
from scheduler.model.settings import Settings
from sim_radio.radio.devices import ROUNDING


@dataclass(slots=True)
class Timeline:
    """Times as fractions of the frame. A slot that does not fit is sent, but never received."""

    harvest: float
    slots: list[float]
    fits: list[bool]


def lay_out(schedule: Schedule | None, hardware: Settings) -> Timeline:
    frame_samples = hardware.frame_samples
    if schedule is None:
        pilots = hardware.pilot_samples / frame_samples if frame_samples else 0.0
        timeline = Timeline(1 - pilots, [], [])
    elif frame_samples and schedule.harvest_samples is not None:
        timeline = _in_samples(schedule, schedule.harvest_samples, frame_samples, hardware)
    else:
        timeline = _in_shares(schedule, hardware)
    timeline.harvest = min(max(timeline.harvest, 0.0), hardware.max_beacon_duty or 1.0)
    if (
        frame_samples
        and (timeline.harvest + ROUNDING) * frame_samples < hardware.min_harvest_samples
    ):
        timeline.fits = [False] * len(timeline.fits)  # users take their time from the beacon
    return timeline


def _in_shares(schedule: Schedule, hardware: Settings) -> Timeline:
    """A schedule that knows nothing of pilots and guards gets the time that they leave."""
    usable, shortest = 1.0, 0.0
    if hardware.frame_samples:
        overhead = hardware.pilot_samples + hardware.guard_samples * len(schedule.slots)
        usable = max(1 - overhead / hardware.frame_samples, 0.0)
        shortest = hardware.min_slot_samples / hardware.frame_samples
    timeline = Timeline(usable * max(1 - schedule.transmit_fraction, 0.0), [], [])
    end = timeline.harvest
    for slot in schedule.slots:
        length = usable * schedule.transmit_fraction * max(slot.share, 0.0)
        end += length
        timeline.slots.append(length)
        timeline.fits.append(length >= shortest and end <= usable + ROUNDING)
    return timeline


def _in_samples(
    schedule: Schedule, harvest_samples: int, frame_samples: int, hardware: Settings
) -> Timeline:
    end = min(hardware.pilot_samples + harvest_samples, frame_samples)
    timeline = Timeline((end - hardware.pilot_samples) / frame_samples, [], [])
    for slot in schedule.slots:
        start, samples = slot.start or 0, max(slot.samples or 0, 0)
        timeline.slots.append(samples / frame_samples)
        timeline.fits.append(
            end + hardware.guard_samples <= start <= frame_samples - samples
            and samples >= hardware.min_slot_samples
        )
        end = max(end, start + samples)
    return timeline

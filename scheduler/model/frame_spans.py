"""Where in the frame the harvest and the slots lie, for whatever draws them."""

from itertools import accumulate

from scheduler.model.report import Report
from scheduler.model.schedule import Schedule

Span = tuple[float, float]  # start and length, as fractions of the frame


def frame_spans(schedule: Schedule, report: Report) -> tuple[Span, list[Span]]:
    """When the beacon is on, and each slot. Pilots and guards are the gaps between them."""
    settings = report.settings
    if samples := settings.frame_samples:
        harvest = settings.pilot_samples / samples, (schedule.harvest_samples or 0) / samples
        slots = [((s.start or 0) / samples, (s.samples or 0) / samples) for s in schedule.slots]
        return harvest, slots
    lengths = [slot.share * schedule.transmit_fraction for slot in schedule.slots]
    rest = 1 - schedule.transmit_fraction
    starts = accumulate(lengths, initial=rest)
    return (0, min(rest, settings.max_beacon_duty or 1)), list(zip(starts, lengths, strict=False))

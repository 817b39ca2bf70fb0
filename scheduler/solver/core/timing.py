"""The time that a frame has for the beacon and the slots, and the range that T may take."""

import math

from scheduler.model.settings import Settings


class Timing:
    """Times are fractions of the frame. The beacon lasts H = `usable` - T.

    T lies from `shortest` to `longest`, and no slot is shorter than `briefest`. With whole samples
    (`frame_samples` above 0) these leave room for the guards of `slots` slots. `pinned` and
    `pinned_samples` are T if a setting pins it, or 0.
    """

    def __init__(self, settings: Settings, slots: int, pilot_harvest: float, rest: bool) -> None:
        """`pilot_harvest` is the H that pays for every user's pilot.

        With `rest` the beacon has already run to its duty cap, and H is a silence at the end.
        """
        self.pilot_harvest, self.rest = pilot_harvest, rest
        self.pinned = settings.transmit_fraction or 0.0
        self.frame_samples = self.pinned_samples = 0
        self.usable, self.longest = 1.0, 1.0 - 1e-12  # users always harvest something
        self.shortest = self.briefest = 1e-120
        if not settings.plain:
            if settings.frame_samples is not None:
                self._count_samples(settings)
            elif rest:
                self.usable = 1.0 - (settings.max_beacon_duty or 1.0)
                self.longest *= self.usable
            elif settings.max_beacon_duty is not None:
                self.shortest = max(self.shortest, 1.0 - float(settings.max_beacon_duty))
        self._set_range(slots)

    def _count_samples(self, settings: Settings) -> None:
        self.frame_samples = settings.frame_samples or 0
        self.guard_samples = settings.guard_samples
        self.min_slot_samples = settings.min_slot_samples
        self.free_samples = self.frame_samples - settings.pilot_samples
        self.least_harvest_samples = max(settings.min_harvest_samples, 1)
        self.most_harvest_samples = settings.most_harvest_samples()
        self.pinned_samples = round(self.pinned * self.frame_samples)
        self.pinned = self.pinned_samples / float(self.frame_samples)
        if self.rest:
            # The silence is a slot, with a guard and a least length. H stands for its last samples.
            silence_samples = self.guard_samples + self.min_slot_samples - 1
            self.free_samples -= self.most_harvest_samples + silence_samples
            self.least_harvest_samples, self.most_harvest_samples = 1, self.free_samples

    def _set_range(self, slots: int) -> None:
        if self.frame_samples:
            frame = float(self.frame_samples)
            self.usable = (self.free_samples - slots * self.guard_samples) / frame
            self.briefest = self.min_slot_samples / frame
            self.longest = self.usable - self.least_harvest_samples / frame
            fills_frame = self.usable - self.most_harvest_samples / frame
            self.shortest = min(max(self.briefest, fills_frame), self.longest)
        if self.pinned:
            self.shortest = self.longest = min(self.pinned, self.longest)
        if self.pilot_harvest > 0.0:
            self.longest = max(self.shortest, min(self.longest, self.usable - self.pilot_harvest))

    def for_slots(self, slots: int) -> "Timing":
        """Rounding asks for this at every trial, so it does not go back to the settings."""
        if not self.frame_samples:
            return self
        other = Timing.__new__(Timing)
        other.pilot_harvest, other.rest, other.pinned = self.pilot_harvest, self.rest, self.pinned
        other.frame_samples, other.free_samples = self.frame_samples, self.free_samples
        other.guard_samples, other.min_slot_samples = self.guard_samples, self.min_slot_samples
        other.least_harvest_samples = self.least_harvest_samples
        other.most_harvest_samples = self.most_harvest_samples
        other.pinned_samples = self.pinned_samples
        other._set_range(slots)
        return other

    def most_slots(self) -> int:
        """How many shortest slots fit beside the shortest beacon."""
        if not self.frame_samples:
            return 1 << 30 if self.usable > 0.0 else 0
        return self._slots_beside(self.least_harvest_samples)

    def affordable_slots(self) -> int:
        """In whole samples, how many fit beside a beacon that pays for the pilots."""
        return max(self._slots_beside(self.needed_harvest_samples()), 1)

    def _slots_beside(self, harvest_samples: int) -> int:
        room = max(self.free_samples - harvest_samples, 0)
        most = room // (self.min_slot_samples + self.guard_samples)
        on_air = self.pinned_samples
        if on_air and self.guard_samples:
            most = (room - on_air) // self.guard_samples
        return min(most, on_air // self.min_slot_samples) if on_air else most

    def needed_harvest_samples(self) -> int:
        """The shortest beacon that is allowed, and pays for the pilots."""
        for_pilots = int(math.ceil(self.pilot_harvest * self.frame_samples))  # noqa: RUF046
        return min(max(for_pilots, self.least_harvest_samples), self.most_harvest_samples)

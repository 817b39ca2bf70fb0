"""What base station and users agree on beforehand. docs/air-interface.md is its specification."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scheduler.errors import InputError

Floats = NDArray[np.float64]

AIR_VERSION = 1
SAMPLES_PER_CHIP = 2
# Every frame whose number is a multiple of this has other pilots, which tells frames apart.
SYNC_PERIOD = 16
DEFAULT_WINDOW_SAMPLES = 128

_MIN_CHIPS = 24
_MAX_WINDOW_SAMPLES = 8192
_MAX_FRAME_SAMPLES = 2**22
_MAX_USERS = 256


@dataclass(frozen=True)
class AirInterface:
    """The pilots are a quiet window, one window per user, and a guard.

    Users take turns because codes sent at once stop being orthogonal when each has its own carrier
    offset, and a user 40 dB stronger then buries a weak one. Turns stay apart at any offset.
    """

    user_count: int
    pilot_samples: int
    pilot_power_dbm: float  # at the centre of a chip, leaving the user's antenna
    sample_rate_hz: float = 1e6
    frame_samples: int = 10_000
    guard_samples: int = 32  # around the beacon and the slots, for the radio's filters to settle
    min_slot_samples: int = 64
    max_delay_samples: int = 4  # how early or late a user may arrive
    max_offset_hz: float = 5e3  # how far a user's carrier may be off

    def __post_init__(self) -> None:
        for holds, mend in self._conditions():
            if not holds:
                raise InputError(mend)

    def _conditions(self) -> list[tuple[bool, str]]:
        windows = self.user_count + 1
        margins = 2 * self.max_delay_samples
        shortest = windows * (SAMPLES_PER_CHIP * (_MIN_CHIPS + 1) + margins) + self.guard_samples
        longest = windows * _MAX_WINDOW_SAMPLES + self.guard_samples
        return [
            (1 <= self.user_count <= _MAX_USERS, f"a cell takes 1 to {_MAX_USERS} users"),
            (0 < self.sample_rate_hz < math.inf, "sample_rate_hz must be positive"),
            (-150 <= self.pilot_power_dbm <= 60, "pilot_power_dbm must be from -150 to 60"),
            (self.max_delay_samples >= 1, "max_delay_samples must be at least 1"),
            (
                0 <= self.max_offset_hz <= self.sample_rate_hz / 8,
                f"max_offset_hz must be from 0 to {self.sample_rate_hz / 8:g}, "
                "an eighth of the sample rate",
            ),
            (
                shortest <= self.pilot_samples <= longest,
                f"pilot_samples must be from {shortest} to {longest} for {self.user_count} users, "
                f"max_delay_samples {self.max_delay_samples} and a guard of {self.guard_samples}",
            ),
            (
                2 * self.pilot_samples <= self.frame_samples <= _MAX_FRAME_SAMPLES,
                f"frame_samples must be from {2 * self.pilot_samples} (twice pilot_samples) "
                f"to {_MAX_FRAME_SAMPLES}",
            ),
            (
                self.guard_samples >= margins,
                f"guard_samples must be at least {margins}, twice max_delay_samples, "
                "or slots would overlap",
            ),
        ]

    @property
    def window_samples(self) -> int:
        return (self.pilot_samples - self.guard_samples) // (self.user_count + 1)

    @property
    def chips(self) -> int:
        """The length of a pilot: what fits its window at any allowed delay."""
        return (self.window_samples - 2 * self.max_delay_samples) // SAMPLES_PER_CHIP - 1

    @property
    def pilot_watt_samples(self) -> float:
        """The energy that a pilot radiates: a pulse of magnitude 1 holds 1.5 samples' worth."""
        return 1.5 * self.chips * math.pow(10, self.pilot_power_dbm / 10) / 1000

    @property
    def longest_beacon_samples(self) -> int:
        """Any longer, it would ring on into the next quiet window and pass for noise."""
        return self.frame_samples - self.pilot_samples - self.guard_samples

    @property
    def frame_s(self) -> float:
        return self.frame_samples / self.sample_rate_hz

    def frame_settings(self) -> dict[str, float]:
        """What the daemon needs in order to schedule in samples."""
        return {
            "frame_s": self.frame_s,
            "frame_samples": self.frame_samples,
            "pilot_samples": self.pilot_samples,
            "guard_samples": self.guard_samples,
            "min_slot_samples": self.min_slot_samples,
        }

    def window_start(self, user: int) -> int:
        return (user + 1) * self.window_samples

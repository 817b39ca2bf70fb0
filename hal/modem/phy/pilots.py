"""The users' pilots, as the receiver expects them."""

import hashlib
import math

import numpy as np
from numpy.typing import NDArray

from hal.modem.phy.air_interface import AIR_VERSION, SAMPLES_PER_CHIP, AirInterface, Floats

Waves = NDArray[np.complex128]

SPARE_DELAY_SAMPLES = 2  # beyond the allowed delay, at which a pilot can still be fitted


def pilot_chips(user: int, count: int, *, sync: bool) -> Waves:
    """Pseudo-random QPSK. In a Zadoff-Chu sequence a carrier offset would look like a delay."""
    name = f"wpnoma {AIR_VERSION} {'sync' if sync else 'pilot'} {user}"
    octets = np.frombuffer(hashlib.shake_128(name.encode()).digest(count), np.uint8)
    chips: Waves = np.exp(0.5j * np.pi * (octets % 4))
    return chips


class Pilots:
    """Every user's pilot of one kind, across its window. Arrays have a row per user."""

    def __init__(self, air: AirInterface, *, sync: bool) -> None:
        users = range(air.user_count)
        chips = np.array([pilot_chips(user, air.chips, sync=sync) for user in users])
        # Enough silent chips on both sides that no allowed delay indexes past the end.
        padding = air.max_delay_samples + SPARE_DELAY_SAMPLES + 2
        padded = np.pad(chips, [(0, 0), (padding, padding)])
        self._chips = padded.ravel()
        self._steps = np.diff(self._chips, append=0)
        first_centre = air.max_delay_samples + SAMPLES_PER_CHIP
        times = np.arange(air.window_samples, dtype=np.float64)
        row_starts = padding + padded.shape[1] * np.arange(air.user_count)[:, None]
        self._positions = row_starts + (times - first_centre) / SAMPLES_PER_CHIP
        # Centred, so that an error in frequency does not look like one in phase.
        self.times: Floats = times - (air.window_samples - 1) / 2

        self.grid_delays, self.grid_offsets = (
            axis.ravel()
            for axis in np.meshgrid(
                np.arange(-air.max_delay_samples, air.max_delay_samples + 1.0), search_offsets(air)
            )
        )

    def at(self, delay_samples: Floats) -> tuple[Waves, Waves]:
        """The waveforms at these delays, and their derivatives with respect to delay."""
        positions = self._positions - delay_samples[:, None] / SAMPLES_PER_CHIP
        index = positions.astype(np.intp)
        angle = np.pi * (positions - index)
        steps = self._steps[index]
        waves = self._chips[index] + steps * (0.5 - 0.5 * np.cos(angle))
        return waves, steps * (np.sin(angle) * (-0.5 * np.pi / SAMPLES_PER_CHIP))

    def matched_filter(self, delay_samples: float, offset: float) -> Waves:
        """Conjugated and of unit energy. The offset is in radians per sample."""
        waves, _ = self.at(np.full(len(self._positions), delay_samples))
        waves = waves * np.exp(1j * offset * self.times)
        filters: Waves = waves.conj() / np.linalg.norm(waves, axis=1, keepdims=True)
        return filters


def max_offset(air: AirInterface) -> float:
    """In radians per sample."""
    return 2 * math.pi * air.max_offset_hz / air.sample_rate_hz


def search_offsets(air: AirInterface) -> Floats:
    """CFOs so close that the nearest shifts a pilot's phase by a quarter cycle at the most."""
    count = max(1, math.ceil(2 * max_offset(air) * air.chips * SAMPLES_PER_CHIP / math.pi))
    return max_offset(air) * ((2 * np.arange(count, dtype=np.float64) + 1) / count - 1)

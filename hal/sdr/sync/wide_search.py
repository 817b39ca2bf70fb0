"""Looks for pilots at any carrier offset, where the estimator looks only near the expected one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import AirInterface, Floats
from hal.modem.phy.pilots import Pilots, Waves

WIDEST_OFFSET = 0.25  # of the sample rate; any further, a pilot would leave the band


class Matches(NamedTuple):
    """The best for each user."""

    share: Floats  # of the window's energy
    shift: NDArray[np.intp]  # where the window starts
    offset: Floats  # radians per sample
    windows: Samples  # less their means


class WideSearch:
    """Stripped of its chips a pilot is a tone, so one transform tries every offset."""

    def __init__(self, air: AirInterface, *, sync: bool) -> None:
        self._templates = Pilots(air, sync=sync).matched_filter(0, 0).astype(np.complex64)
        self._size = fft.next_fast_len(2 * air.window_samples)
        cycles = fft.fftfreq(self._size)
        self._bins = np.flatnonzero(np.abs(cycles) <= WIDEST_OFFSET)
        self._offsets = 2 * np.pi * cycles[self._bins]
        self.offset_count = len(self._bins)
        self.offset_step = 2 * np.pi / self._size

    def best(self, users: NDArray[np.intp], stretches: Samples) -> Matches:
        """Tries every window within each user's stretch of samples."""
        count, rows = self._templates.shape[1], np.arange(len(users))
        windows = np.lib.stride_tricks.sliding_window_view(stretches, count, axis=1)
        windows = windows - windows.mean(axis=2, keepdims=True)
        parts = windows.view(np.float32)
        # What rounding leaves of the mean must not pass for a pilot in silence.
        least = 1e-11 * count * np.abs(stretches).max(axis=1, keepdims=True) ** 2 + 1e-30
        energy = np.maximum(np.einsum("ijk,ijk->ij", parts, parts), least)
        tones = fft.fft(windows * self._templates[users, None], self._size, overwrite_x=True)
        strength = np.abs(tones.take(self._bins, axis=2))
        shares = strength.max(axis=2) ** 2 / energy
        shift = shares.argmax(axis=1)
        offset = self._offsets[strength[rows, shift].argmax(axis=1)]
        return Matches(shares[rows, shift], shift, offset, windows[rows, shift])

    def filters(self, users: NDArray[np.intp], offset: Floats) -> Waves:
        times = np.arange(self._templates.shape[1])
        return np.asarray(self._templates[users] * np.exp(-1j * offset[:, None] * times))

"""Finds where frames start among received samples, from the pilots of a sync frame."""

import numpy as np
from scipy import fft

from hal.drivers.device import Samples
from hal.sdr.air_interface import AirInterface, Floats
from hal.sdr.estimator import clear_match
from hal.sdr.pilots import Pilots, search_offsets


class FrameFinder:
    def __init__(self, air: AirInterface) -> None:
        self._air = air
        pilots = Pilots(air, sync=True)
        filters = np.stack([pilots.matched_filter(0, offset) for offset in search_offsets(air)], 1)
        filters -= filters.mean(axis=2, keepdims=True)  # deaf to the DC offset, whatever it is
        self._threshold = clear_match(air, filters.shape[1])
        # Overlap-save: short transforms stay in the cache, and the filters' stay small.
        self._block = fft.next_fast_len(8 * air.window_samples)
        self._spectra = fft.fft(filters.conj(), self._block).conj().astype(np.complex64)

    def find(self, samples: Samples) -> tuple[int, int] | None:
        """Where a sync frame starts for its earliest and its latest user; maybe before index 0."""
        air = self._air
        blocks, energy = self._prepare(samples)
        found = []
        for user, spectra in enumerate(self._spectra):
            correlations = fft.ifft(spectra[:, None] * blocks, overwrite_x=True)
            strongest = np.abs(correlations[..., : -air.window_samples]).max(axis=0)
            match = strongest.ravel()[: len(energy)] ** 2 / energy
            peak = int(match.argmax())
            if match[peak] > self._threshold:
                found.append((match[peak], peak - air.window_start(user)))
        if not found:
            return None
        _, clearest = max(found)
        starts = [start for _, start in found if abs(start - clearest) <= 2 * air.max_delay_samples]
        return min(starts), max(starts)

    def _prepare(self, samples: Samples) -> tuple[Samples, Floats]:
        """The spectra of overlapping blocks, and each window's energy about its own mean."""
        window = self._air.window_samples
        wide = samples.astype(np.complex128)
        sums = np.cumsum(np.concatenate([[0], wide]))
        squares = np.cumsum(np.concatenate([[0], wide.real**2 + wide.imag**2]))
        means = (sums[window:] - sums[:-window]) / window
        energy = squares[window:] - squares[:-window] - window * np.abs(means) ** 2
        # What rounding leaves of the strongest samples must not pass for a pilot in silence.
        energy = np.maximum(energy, 1e-11 * squares[-1] + 1e-30)

        step = self._block - window
        padded = np.pad(samples, (0, -len(energy) % step + 1))
        blocks = np.lib.stride_tricks.sliding_window_view(padded, self._block)[::step]
        return fft.fft(blocks), energy

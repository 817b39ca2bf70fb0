"""Finds where frames start among received samples, from the pilots of a sync frame."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import SAMPLES_PER_CHIP, AirInterface
from hal.modem.phy.pilots import Pilots, max_offset, search_offsets
from hal.sdr.sync.detection import clear_match
from hal.sdr.sync.wide_search import WideSearch

_DC_BLOCK_SAMPLES = 32  # no longer than the usual guard, so that the beacon spoils no pilot
_DOUBT_SAMPLES = 1  # in where the first step puts a pilot


class FrameFinder:
    """Two steps, as trying every place at every carrier offset would take longer than a frame.

    A CFO adds the same angle to each step of phase from chip to chip, so one correlation
    with those steps gives each user's likeliest place. The pilot itself is then tried there.
    """

    def __init__(self, air: AirInterface) -> None:
        self._air = air
        self._search = WideSearch(air, sync=True)
        # Chance has fewer tries within the offsets that are expected.
        self._expected_match = clear_match(air, len(search_offsets(air)))
        self._unexpected_match = clear_match(air, self._search.offset_count)
        waves, _ = Pilots(air, sync=True).at(np.zeros(air.user_count))
        phase_steps = waves[:, SAMPLES_PER_CHIP:] * waves[:, :-SAMPLES_PER_CHIP].conj()
        phase_steps -= phase_steps.mean(axis=1, keepdims=True)  # deaf to any carrier
        # Overlap-save: short transforms stay in the cache, and the filters' stay small.
        self._block = fft.next_fast_len(8 * air.window_samples)
        self._spectra = fft.fft(phase_steps, self._block).conj().astype(np.complex64)

    def find(self, samples: Samples) -> tuple[int, int] | None:
        """Where a sync frame starts for its earliest and its latest user; maybe before index 0."""
        air, users = self._air, np.arange(self._air.user_count)
        length = air.window_samples + 2 * _DOUBT_SAMPLES
        first = (self._likeliest(samples) - _DOUBT_SAMPLES).clip(0, len(samples) - length)
        matches = self._search.best(users, samples[first[:, None] + np.arange(length)])
        starts = first + matches.shift - (users + 1) * air.window_samples
        expected = np.abs(matches.offset) <= max_offset(air) + self._search.offset_step / 2
        clear = matches.share > np.where(expected, self._expected_match, self._unexpected_match)
        if not clear.any():
            return None
        clearest = starts[(matches.share * clear).argmax()]
        found = starts[clear & (np.abs(starts - clearest) <= 2 * air.max_delay_samples)]
        return int(found.min()), int(found.max())

    def _likeliest(self, samples: Samples) -> NDArray[np.intp]:
        """For each user, where its window would start."""
        window, phase_steps = self._air.window_samples, _phase_steps(samples)
        step = self._block - window
        count = -(-(len(samples) - window + 1) // step)
        padded = np.zeros(count * step + window + _DC_BLOCK_SAMPLES, np.complex64)
        padded[: len(phase_steps)] = phase_steps
        blocks = fft.fft(np.lib.stride_tricks.sliding_window_view(padded, self._block)[::step])
        correlations = fft.ifft(self._spectra[:, None] * blocks, overwrite_x=True)
        return np.asarray(
            np.abs(correlations[..., :step]).reshape(len(self._spectra), -1).argmax(1)
        )


def _phase_steps(samples: Samples) -> Samples:
    """Of magnitude 1, so that a weak pilot counts as much as a strong slot."""
    whole = len(samples) - len(samples) % _DC_BLOCK_SAMPLES
    blocks = samples[:whole].reshape(-1, _DC_BLOCK_SAMPLES)
    phases = (blocks - blocks.mean(axis=1, keepdims=True)).ravel()
    phases *= 1 / (np.abs(phases) + np.float32(1e-20))
    return np.asarray(phases[SAMPLES_PER_CHIP:] * phases[:-SAMPLES_PER_CHIP].conj())

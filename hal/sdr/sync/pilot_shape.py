"""What became of the pilots on their way: compression, distortion, and what lies beneath them."""

import math
from typing import NamedTuple

import numpy as np

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import SAMPLES_PER_CHIP, SYNC_PERIOD, AirInterface, Floats
from hal.modem.phy.pilots import Pilots, Waves, pilot_chips
from hal.sdr.sync.estimator import PilotReading

_TAPS = np.arange(-4, 6)  # of the linear channel, in samples from a user's delay
_SINGLE_PATH_TERMS = 5
_SIGNIFICANT = 4.0  # standard deviations
_RIDGE = 1e-9  # the single path's terms lie within the taps' span


class Shapes(NamedTuple):
    """Per user. The first two are 0 where the pilot was not heard, or noise could explain them."""

    compression: Floats  # c in y = a w (1 - c |w|^2)
    distortion: Floats  # the power that one path does not explain, over the pilot's
    level: Waves  # the mean of the window without its pilot
    level_variance: Floats


class ShapeFitter:
    """Two least-squares fits: DC, its slope and one path; then a short channel and |w|^2 w too."""

    def __init__(self, air: AirInterface) -> None:
        self._air = air
        self._pilots = {sync: Pilots(air, sync=sync) for sync in (False, True)}
        self._impulses = {sync: _impulses(air, sync=sync) for sync in (False, True)}

    def fit(self, samples: Samples, frame: int, reading: PilotReading, noise: float) -> Shapes:
        air, sync = self._air, frame % SYNC_PERIOD == 0
        count, heard = air.window_samples, np.isfinite(reading.power_dbfs)
        windows = samples[count : air.window_start(air.user_count)].reshape(-1, count)
        received = windows.astype(np.complex128) - reading.dc_offset
        basis = self._basis(sync, reading)
        adjoint = basis.conj()
        gram = adjoint @ basis.transpose(0, 2, 1) + _RIDGE * np.eye(basis.shape[1])
        projections = adjoint @ received[:, :, None]
        energy = (np.abs(received) ** 2).sum(axis=1)

        def solve(terms: int) -> tuple[Waves, Waves, Floats]:
            """The weights, their variances in noise of power 1, and the power left over."""
            inverse = np.linalg.inv(gram[:, :terms, :terms])
            weights = (inverse @ projections[:, :terms])[:, :, 0]
            left = received - (weights[:, None] @ basis[:, :terms])[:, 0]
            return (
                weights,
                np.einsum("ijj->ij", inverse),
                left.var(axis=1) * count / (count - terms),
            )

        single, _, unexplained = solve(_SINGLE_PATH_TERMS)
        full, variances, left = solve(basis.shape[1])
        amplitude = np.where(heard, single[:, 2], 1)
        compression = -(full[:, -1] / amplitude).real
        deviation = np.sqrt(np.abs(variances[:, -1]) * left / 2) / np.abs(amplitude)
        distortion = (unexplained - noise) * count / (energy + 1e-30)
        return Shapes(
            np.where(heard & (compression > _SIGNIFICANT * deviation), compression, 0),
            np.where(heard & (unexplained > 3 * noise), distortion, 0),
            full[:, 0] + reading.dc_offset,
            np.abs(variances[:, 0]) * left,
        )

    def _basis(self, sync: bool, reading: PilotReading) -> Waves:
        """Users x terms x samples."""
        air, pilots = self._air, self._pilots[sync]
        count, delay = air.window_samples, np.nan_to_num(reading.delay_samples)
        waves, slopes = pilots.at(delay)
        ramp = pilots.times / count
        places = np.arange(count) - (np.round(delay).astype(int)[:, None] + _TAPS)[:, :, None]
        basis = np.empty(
            (air.user_count, _SINGLE_PATH_TERMS + len(_TAPS) + 1, count), np.complex128
        )
        basis[:, 0], basis[:, 1] = 1, ramp
        basis[:, 2], basis[:, 3], basis[:, 4] = waves, slopes, waves * ramp
        rows = np.arange(air.user_count)[:, None, None]
        basis[:, _SINGLE_PATH_TERMS:-1] = self._impulses[sync][rows, places]
        basis[:, -1] = waves * np.abs(waves) ** 2
        offset = np.nan_to_num(reading.offset_hz) * (2 * math.pi / air.sample_rate_hz)
        basis[:, 2:] *= np.exp(1j * offset[:, None] * pilots.times)[:, None]
        return basis


def _impulses(air: AirInterface, *, sync: bool) -> Waves:
    """Each chip at its centre. The silence after the window serves negative indices too."""
    impulses = np.zeros((air.user_count, 2 * air.window_samples), np.complex128)
    centres = air.max_delay_samples + SAMPLES_PER_CHIP * np.arange(1, air.chips + 1)
    for user, row in enumerate(impulses):
        row[centres] = pilot_chips(user, air.chips, sync=sync)
    return impulses

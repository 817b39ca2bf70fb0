"""From one frame's pilots to each user's power, delay and carrier offset, and the noise floor."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hal.drivers.device import Samples
from hal.sdr.air_interface import SYNC_PERIOD, AirInterface, Floats
from hal.sdr.pilots import Pilots, Waves, max_offset
from scheduler.errors import InputError

Flags = NDArray[np.bool_]

_FALSE_DETECTIONS = 5e-4  # per user and frame in white noise; error in the DC offset adds a little
_FALSE_CLEAR_PILOTS = 1e-6  # per frame searched from end to end
_CLIP_LEVEL = 0.98  # of full scale; converters stop a step or two short of 1
_QUIETEST = 1e-15  # -150 dBFS, which stands in for the noise of a noiseless simulation
_REFINEMENTS = 3
_MAX_FILTER_TAPS = 2**22


@dataclass(slots=True)
class PilotReading:
    """Arrays are per user, with NaN for one that was not heard."""

    power_dbfs: Floats
    delay_samples: Floats
    offset_hz: Floats
    clipped: Flags
    noise_dbfs: float  # NaN if the quiet window clipped
    dc_offset: complex
    aligned: bool  # some pilot was so clear that the frame must start where it was thought to


def clips(samples: Samples) -> Flags:
    """Whether I or Q reaches full scale, along the last axis."""
    return np.asarray(np.abs(samples.view(np.float32)).max(axis=-1) >= _CLIP_LEVEL)


def clear_match(air: AirInterface, offsets: int) -> float:
    """The share of a window's energy in a pilot that other users' chips do not reach by chance."""
    trials = air.frame_samples * air.user_count * offsets
    return _chance_match(_FALSE_CLEAR_PILOTS / trials, air.chips)


def _chance_match(probability: float, dimensions: int) -> float:
    """Noise puts a Beta(1, n - 1) share of its energy along any one of its n dimensions."""
    return -math.expm1(math.log(probability) / (dimensions - 1))


class PilotEstimator:
    """Maximum likelihood: a search over whole delays and coarse offsets, then Gauss-Newton."""

    def __init__(self, air: AirInterface, false_detections: float = _FALSE_DETECTIONS) -> None:
        self._air = air
        self._pilots = {sync: Pilots(air, sync=sync) for sync in (False, True)}
        grid = self._pilots[True]
        if grid.grid_delays.size * air.pilot_samples > _MAX_FILTER_TAPS:
            raise InputError(
                "too many delays and carrier offsets to search in every frame; "
                "lower max_delay_samples, max_offset_hz or pilot_samples"
            )
        self._filters = {sync: _filter_bank(pilots) for sync, pilots in self._pilots.items()}
        trials = grid.grid_delays.size
        self._heard_match = _chance_match(min(false_detections / trials, 1), air.window_samples)
        self._clear_match = clear_match(air, np.unique(grid.grid_offsets).size)

    def read(self, samples: Samples, frame: int) -> PilotReading:
        """`samples` start with the frame's first."""
        air = self._air
        windows = samples[: air.window_start(air.user_count)].reshape(-1, air.window_samples)
        # The frame before may run late into the quiet window.
        quiet = windows[0, air.max_delay_samples :]
        dc_offset = complex(quiet.mean())
        noise = max(float(quiet.var(ddof=1)), _QUIETEST)
        quiet_clipped = bool(clips(quiet))
        clipped = clips(windows[1:]) | quiet_clipped
        received = windows[1:] - np.complex64(dc_offset)

        sync = frame % SYNC_PERIOD == 0
        pilots = self._pilots[sync]
        matches = np.abs(self._filters[sync] @ received[:, :, None])[:, :, 0] ** 2
        best = matches.argmax(axis=1)
        matched = matches.max(axis=1)
        energy = _energy(received) + _QUIETEST
        clear = matched > self._clear_match * energy
        # The lower threshold is for noise: interference can reach it.
        only_noise = energy - matched < 2 * noise * air.window_samples
        heard = (clear | (only_noise & (matched > self._heard_match * energy))) & ~clipped

        power, delay, offset = self._refine(
            pilots, received, matched, pilots.grid_delays[best], pilots.grid_offsets[best]
        )
        missing = np.where(heard, 0.0, np.nan)
        return PilotReading(
            power_dbfs=10 * np.log10(power + missing),
            delay_samples=delay + missing,
            offset_hz=offset * (air.sample_rate_hz / (2 * math.pi)) + missing,
            clipped=clipped,
            noise_dbfs=math.nan if quiet_clipped else 10 * math.log10(noise),
            dc_offset=dc_offset,
            aligned=bool(clear.any()),
        )

    def _refine(
        self, pilots: Pilots, received: Samples, matched: Floats, delay: Floats, offset: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Amplitude, delay and offset are all but orthogonal, so each takes its own step."""
        delay_limit, offset_limit = self._air.max_delay_samples, max_offset(self._air)
        for remaining in range(_REFINEMENTS, -1, -1):
            waves, slopes = pilots.at(delay)
            steady = received * np.exp(-1j * offset[:, None] * pilots.times)
            wave_energy = _energy(waves)
            amplitude = _inner(waves, steady) / wave_energy
            rest = steady - amplitude[:, None] * waves
            if remaining:
                relative = rest / np.where(amplitude == 0, 1, amplitude)[:, None]
                turning = waves * pilots.times
                delay_step = _inner(slopes, relative).real / _energy(slopes)
                offset_step = _inner(turning, relative).imag / _energy(turning)
                delay = (delay + delay_step).clip(-delay_limit, delay_limit)
                offset = (offset + offset_step).clip(-offset_limit, offset_limit)
        # Fitting delay and offset takes a sample's worth of noise for signal. The amplitude's own
        # noise needs no such correction: in dB it is unbiased.
        fitted_noise = _energy(rest) / self._air.window_samples / wave_energy
        # In much noise the steps can lead away from the peak that the search matched.
        power = np.maximum(np.abs(amplitude) ** 2, matched / wave_energy) + _QUIETEST**2
        return power**2 / (power + fitted_noise), delay, offset


def _filter_bank(pilots: Pilots) -> Samples:
    """Users x hypotheses x samples."""
    grid = zip(pilots.grid_delays, pilots.grid_offsets, strict=True)
    return np.stack([pilots.matched_filter(*point) for point in grid], axis=1).astype(np.complex64)


def _inner(left: Waves | Samples, right: Waves | Samples) -> Waves:
    products: Waves = np.einsum("ij,ij->i", left.conj(), right)
    return products


def _energy(rows: Waves | Samples) -> Floats:
    return _inner(rows, rows).real

"""From one frame's pilots to each user's power, delay and carrier offset, and the noise floor."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import SYNC_PERIOD, AirInterface, Floats
from hal.modem.phy.pilots import SPARE_DELAY_SAMPLES, Pilots, Waves, max_offset
from hal.sdr.sync.detection import Flags, beats_coloured_noise, chance_match, clear_match
from scheduler.errors import InputError

_FALSE_DETECTIONS = 4e-4  # per user and frame in white noise; error in the DC offset adds a little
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
    clear: Flags  # so strong that nothing else could pass for it
    quiet: Samples  # the part of the quiet window that was measured

    @property
    def aligned(self) -> bool:
        """Whether the frame must start where it was thought to."""
        return bool(self.clear.any())


def peak_level(samples: Samples) -> NDArray[np.float32]:
    """Of I or Q, along the last axis."""
    return np.asarray(np.abs(samples.view(np.float32)).max(axis=-1))


def clips(samples: Samples) -> Flags:
    """Whether I or Q reaches full scale, along the last axis."""
    return np.asarray(peak_level(samples) >= _CLIP_LEVEL)


def quiet_span(air: AirInterface) -> slice:
    """The last slot runs late and rings into the quiet window, and the first pilot rings ahead."""
    room = air.window_samples - air.max_delay_samples
    return slice(air.max_delay_samples + room // 4, air.window_samples - room // 8)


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
        self._chance = min(false_detections / grid.grid_delays.size, 1)
        self._heard_match = chance_match(self._chance, air.window_samples)
        self._clear_match = clear_match(air, np.unique(grid.grid_offsets).size)
        self._quiet = quiet_span(air)

    def read(self, samples: Samples, frame: int, expected: Floats | None = None) -> PilotReading:
        """`samples` start with the frame's first.

        Carrier offsets are searched about the `expected` ones, in radians per sample.
        """
        air, sync = self._air, frame % SYNC_PERIOD == 0
        pilots = self._pilots[sync]
        windows = samples[: air.window_start(air.user_count)].reshape(-1, air.window_samples)
        quiet = windows[0, self._quiet]
        dc_offset = quiet.mean()
        deviations = quiet - dc_offset
        noise = max(float(np.vdot(deviations, deviations).real) / (len(quiet) - 1), _QUIETEST)
        quiet_clipped = bool(clips(quiet))
        clipped = clips(windows[1:]) | quiet_clipped
        received = windows[1:] - dc_offset
        if expected is None:
            expected = np.zeros(air.user_count)
        elif expected.any():
            received *= _undo_offsets(expected, pilots.times)

        matches = np.abs(self._filters[sync] @ received[:, :, None])[:, :, 0] ** 2
        best = matches.argmax(axis=1)
        matched = matches.max(axis=1)
        energy = _energy(received) + _QUIETEST
        clear = matched > self._clear_match * energy
        # The lower threshold is for noise: interference can reach it.
        only_noise = energy - matched < 2 * noise * air.window_samples
        faint = only_noise & (matched > self._heard_match * energy) & ~clear
        if faint.any():
            filters = self._filters[sync][faint, best[faint]]
            faint[faint] = beats_coloured_noise(received[faint], filters, self._chance)
        heard = (clear | faint) & ~clipped

        power = matched + _QUIETEST
        delay, offset = pilots.grid_delays[best], pilots.grid_offsets[best]
        if heard.any():
            power, delay, offset = self._refine(pilots, received, matched, delay, offset)
        missing = np.where(heard, 0.0, np.nan)
        return PilotReading(
            power_dbfs=10 * np.log10(power + missing),
            delay_samples=delay + missing,
            offset_hz=(expected + offset) * (air.sample_rate_hz / (2 * math.pi)) + missing,
            clipped=clipped,
            noise_dbfs=math.nan if quiet_clipped else 10 * math.log10(noise),
            dc_offset=complex(dc_offset),
            clear=clear,
            quiet=quiet.copy(),
        )

    def _refine(
        self, pilots: Pilots, received: Samples, matched: Floats, delay: Floats, offset: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Amplitude, delay and offset are all but orthogonal, so each takes its own step."""
        # A user just outside the search still matches its edge, and must not be read low.
        delay_limit = self._air.max_delay_samples + SPARE_DELAY_SAMPLES
        offset_limit = max_offset(self._air) + math.pi / self._air.window_samples
        for remaining in range(_REFINEMENTS, -1, -1):
            waves, slopes = pilots.at(delay)
            steady = np.multiply(received, _undo_offsets(offset, pilots.times))
            wave_energy = _energy(waves)
            amplitude = _inner(waves, steady) / wave_energy
            rest = steady - amplitude[:, None] * waves
            if remaining:
                relative = rest / np.where(amplitude == 0, 1, amplitude)[:, None]
                offset_slopes = waves * pilots.times
                delay_step = _inner(slopes, relative).real / _energy(slopes)
                offset_step = _inner(offset_slopes, relative).imag / _energy(offset_slopes)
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


def _undo_offsets(offset: Floats, times: Floats) -> Samples:
    """exp(-j w t), a row for each w. Single precision is ample, and several times as fast."""
    angles = np.outer(offset, times).astype(np.float32)
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), -np.sin(angles)
    return phasors


def _inner(left: Waves | Samples, right: Waves | Samples) -> Waves:
    products: Waves = np.einsum("ij,ij->i", left.conj(), right)
    return products


def _energy(rows: Waves | Samples) -> Floats:
    return _inner(rows, rows).real

"""From a user's samples, whatever they carry, to the base station's antenna."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import AirInterface, Floats
from hal.modem.phy.pilots import Waves
from scheduler.model.per_user import for_each_user
from sim_radio.air.faults import Faults
from sim_radio.air.waveforms import carrier, delayed

_TAIL_SAMPLES = 8  # kept on each side of a wave that is moved by a fraction of a sample


class Emission(NamedTuple):
    """A pilot or a slot, as one user radiates it."""

    user: int
    start: int
    wave: Waves


class UserPaths:
    """Each user's sample clock, oscillator and echoes."""

    def __init__(
        self, air: AirInterface, faults: Faults, offset_hz: Floats, rng: np.random.Generator
    ) -> None:
        users = air.user_count
        self._faults, self._rng = faults, rng
        self._cfo = 2 * np.pi * offset_hz / air.sample_rate_hz  # radians per sample
        clocks = for_each_user(faults, "clock_error_ppm", users)
        crystals = for_each_user(faults, "carrier_error_ppm", users)
        self.clock_errors = [
            1e-6 * ((crystal or 0) if clock is None else clock)
            for clock, crystal in zip(clocks, crystals, strict=True)
        ]
        # A Lorentzian line of width B is a random walk of phase with variance 2 pi B a second.
        self._phase_step = math.sqrt(2 * math.pi * faults.linewidth_hz / air.sample_rate_hz)
        self._phase, self._phase_time = [0.0] * users, [0] * users
        self._sample_s = 1 / air.sample_rate_hz
        echoes = faults.echoes()
        phasors = np.exp(2j * np.pi * rng.random((max(len(echoes), 1), users)))
        self._echoes = [  # each one's delay, and its complex gain for each user
            (delay, amplitude * phasors[index]) for index, (amplitude, delay) in enumerate(echoes)
        ]
        # The paths share the channel's gain between them.
        self._all_paths = math.hypot(1, *(amplitude for amplitude, _ in echoes))

    def drifted(self, emission: Emission, beacon_edge: int) -> Emission:
        """From a user that last set its clock at `beacon_edge`, and never learns its rate."""
        error = self.clock_errors[emission.user]
        return _clocked(emission, error, beacon_edge) if error else emission

    def carry(self, emission: Emission) -> Emission:
        """Times count all samples."""
        user, start, wave = emission
        wave = wave * carrier(self._cfo[user], start, len(wave))
        if self._phase_step:
            wave *= np.exp(1j * self._phase_noise(user, start, len(wave)))
        if self._faults.pull_hz:
            wave *= np.exp(1j * self._pulled_phase(len(wave)))
        if self._echoes:
            wave = self._with_echoes(user, wave)
        return Emission(user, start, wave)

    def downlink_envelope(self, user: int, sent: Samples) -> Floats:
        """The beacon takes the same paths the other way."""
        times, heard = np.arange(len(sent)), sent.astype(np.complex128)
        for delay, gains in self._echoes:
            heard += gains[user] * np.interp(times - delay, times, sent)
        return np.abs(heard) / self._all_paths

    def _pulled_phase(self, count: int) -> Floats:
        """The integral of 2 pi pull exp(-t / settling), from the burst's start."""
        settling_s = self._faults.pull_settling_s
        settled = -np.expm1(-np.arange(count) * self._sample_s / settling_s)
        return 2 * np.pi * self._faults.pull_hz * settling_s * settled

    def _phase_noise(self, user: int, start: int, count: int) -> Floats:
        steps = self._rng.normal(0, self._phase_step, count)
        steps[0] *= math.sqrt(max(start - self._phase_time[user], 1))  # it runs on in the gaps
        phase: Floats = self._phase[user] + np.cumsum(steps)
        self._phase[user], self._phase_time[user] = float(phase[-1]), start + count - 1
        return phase

    def _with_echoes(self, user: int, wave: Waves) -> Waves:
        heard = np.pad(wave, (0, math.ceil(max(delay for delay, _ in self._echoes))))
        spectrum = fft.fft(heard, fft.next_fast_len(len(heard) + _TAIL_SAMPLES))
        for delay, gains in self._echoes:
            heard += gains[user] * delayed(spectrum, delay, len(heard))
        return heard / self._all_paths


def _clocked(emission: Emission, error: float, beacon_edge: int) -> Emission:
    """y(t) = x(t + error (t - beacon_edge)): a chirp-z transform reads x on the stretched grid."""
    from scipy.signal import czt  # slow to import, and the ideal air does without

    ahead = error * (emission.start - beacon_edge)
    margin = _TAIL_SAMPLES + math.ceil(abs(error) * len(emission.wave))
    padded = np.pad(emission.wave, margin)
    size = fft.next_fast_len(len(padded))
    start = emission.start - round(ahead) - margin
    first = error * (start - beacon_edge) - round(ahead)  # that sample's place in `padded`
    spacing = 2 * np.pi / size  # of the bins, in radians per sample
    spectrum = fft.fftshift(fft.fft(padded, size))
    step, origin = np.exp(1j * spacing * (1 + error)), np.exp(-1j * spacing * first)
    wave = czt(spectrum, len(padded), step, origin)
    lowest = -spacing * (size // 2)  # the transform took this frequency for 0
    wave *= carrier(lowest * (1 + error), first / (1 + error), len(wave)) / size
    return Emission(emission.user, start, wave)

"""Finds the pilot windows in which two transmitters send the same pilot."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import SAMPLES_PER_CHIP, SYNC_PERIOD, AirInterface
from hal.modem.phy.pilots import pilot_chips
from hal.sdr.sync.detection import Flags
from hal.sdr.sync.estimator import PilotReading

Reals = NDArray[np.float32]

_TAPS = np.arange(-8, 9)  # of the linear channel, in samples from a user's delay
_MAIN = np.abs(_TAPS) <= 2  # the taps of the strongest path
_LEAST_CHIPS = 48  # the fit of a shorter pilot leaves too little to tell a beat from noise
_LEAST_SHARE = 0.5  # of the ripple, that one beat must explain
_LEAST_BEAT = 0.01  # rms, of the pilot's power
_LEAST_TURN = 0.7  # |1 - the usual beat / this one|, which is a turn of 40 degrees
_USUAL_FRAMES = 16
_LEAST_FLICKER = 0.1  # rms, of the mean of |H|^2
_FLICKER_OVER_NOISE = 12.0  # in power; noise alone gives about 2
_RIDGE = 1e-3  # the envelope does not depend on the phase that all taps share


class TwoCarriers:
    """One node's pilot arrives as y(t) = m(t) exp(j phi(t)): m is the pilot p through its echoes,
    and phi is its CFO, pull and phase noise. A second node, d later and w away in frequency, adds
    b p(t - d) exp(j w t). Its oscillator is its own, so b has another phase in each frame.
    """

    def __init__(self, air: AirInterface) -> None:
        self._air = air
        self._times = np.arange(SAMPLES_PER_CHIP * (air.chips + 1))
        self._taps = {sync: self._delayed_chips(sync) for sync in (False, True)}
        self._fits = {sync: np.linalg.pinv(taps) for sync, taps in self._taps.items()}
        self._usual = np.full((air.user_count, len(self._times)), np.nan, np.float32)
        self._responses = np.full((3, air.user_count, 2 * len(_TAPS)), np.nan)  # the newest first
        self._noises = np.zeros((3, air.user_count))
        # The fit takes the part sinc^2 of a slow beat. At w = 0 that is all of it.
        cycles = fft.fftfreq(2 * len(self._times))[1:] * len(self._times)
        self._unfitted = (1 - np.sinc(cycles) ** 2).astype(np.float32)

    def find(self, samples: Samples, frame: int, reading: PilotReading) -> Flags:
        """A flag for each user. `samples` start with the frame's first."""
        heard, sync = np.isfinite(reading.power_dbfs), frame % SYNC_PERIOD == 0
        if self._air.chips < _LEAST_CHIPS:
            return np.zeros_like(heard)
        received = self._pilots(samples, reading)
        channels = received[:, None] @ self._fits[sync]
        taps = self._taps[sync]
        model, main = channels @ taps, (channels * _MAIN) @ taps
        noise = np.where(heard, (np.abs(received - model[:, 0]) ** 2).mean(axis=1), np.nan)
        ripples = _unexplained(np.abs(received) ** 2, taps * model.conj())
        beating = self._beating(ripples, taps * main.conj(), heard)
        return heard & (beating | self._flickering(channels[:, 0], noise))

    def skip(self) -> None:
        """In place of `find`. Across a gap, an echo that fades would seem to flicker."""
        self._noises.fill(np.nan)

    def _beating(self, ripples: Reals, terms: Samples, heard: Flags) -> Flags:
        """Where w is not 0, |y|^2 has the *beat* 2 Re(b p(t - d) exp(j w t) conj(m)), and no phi.

        The beat is sought in the *ripple*, which is what |y|^2 has beyond the best |m|^2. Droop
        and compression leave a ripple too, but the same one in each frame. Only the strongest
        path stands for m in the beat, since the fit takes a strong second node for an echo.
        """
        count = len(self._times)
        usual = np.where(np.isnan(self._usual), ripples, self._usual)
        self._usual[heard] = (usual + (ripples - usual) / _USUAL_FRAMES)[heard]
        beats = (terms[:, :-2] + terms[:, 2:]) / 2 + terms[:, 1:-1]  # p(t - d) conj(m), for each d
        spectra = fft.fft(beats * ripples[:, None], 2 * count)[:, :, 1:]
        norms = (np.abs(beats) ** 2).sum(axis=2, keepdims=True) / 2 + _RIDGE
        energies = np.abs(spectra) ** 2 / (norms * self._unfitted)
        least = np.maximum(_LEAST_SHARE * (ripples**2).sum(axis=1), count * _LEAST_BEAT**2)
        found: Flags = energies.max(axis=(1, 2)) > least
        for user in np.flatnonzero(found):
            delay, line = np.unravel_index(energies[user].argmax(), energies[user].shape)
            before = fft.fft(beats[user, delay] * usual[user], 2 * count)[1 + line]
            found[user] = abs(1 - before / spectra[user, delay, line]) > _LEAST_TURN
        return found

    def _flickering(self, channels: Samples, noise: Reals) -> Flags:
        """Where d is not 0, the second node looks like an echo that is new in each frame.

        The shape of the frequency response |H|^2 shows that, and no jitter in one node's timing.
        A real echo fades smoothly, so its second difference is small beside its first.
        """
        response = np.abs(fft.fft(channels, 2 * len(_TAPS))) ** 2 + _RIDGE
        shape = response / response.mean(axis=1, keepdims=True)
        self._responses = now, last, earlier = np.stack([shape, *self._responses[:2]])
        self._noises = np.stack([noise, *self._noises[:2]])  # NaN, where unheard, finds nothing
        flicker = ((now - 2 * last + earlier) ** 2).mean(axis=1)
        smooth = ((now - earlier) ** 2).mean(axis=1) / 4
        noisy = _FLICKER_OVER_NOISE * self._noises.max(axis=0)
        found: Flags = flicker > np.maximum(smooth, noisy) + _LEAST_FLICKER**2
        return found

    def _pilots(self, samples: Samples, reading: PilotReading) -> Samples:
        """Each from its own start, with no CFO and a mean power of 1."""
        air, most = self._air, self._air.max_delay_samples
        delays = np.nan_to_num(reading.delay_samples).round().clip(-most, most).astype(int)
        starts = (np.arange(air.user_count) + 1) * air.window_samples + most + delays
        offsets = 2 * np.pi * np.nan_to_num(reading.offset_hz) / air.sample_rate_hz
        pilots = samples[starts[:, None] + self._times] - reading.dc_offset
        pilots = pilots * np.exp(-1j * offsets[:, None] * self._times)
        level = np.sqrt((np.abs(pilots) ** 2).mean(axis=1, keepdims=True))
        return np.asarray(pilots / np.where(level > 0, level, 1), np.complex64)

    def _delayed_chips(self, sync: bool) -> Samples:
        """Users x taps x samples. The silence after the pilot serves negative indices too."""
        air = self._air
        impulses = np.zeros((air.user_count, len(self._times) + len(_TAPS)), np.complex64)
        centres = SAMPLES_PER_CHIP * np.arange(1, air.chips + 1)
        for user, row in enumerate(impulses):
            row[centres] = pilot_chips(user, air.chips, sync=sync)
        return np.ascontiguousarray(impulses[:, self._times - _TAPS[:, None]])


def _unexplained(power: Reals, terms: Samples) -> Reals:
    """What least squares leaves of |y|^2 = noise + Re(sum of h_k term_k), for each user."""
    basis = np.concatenate([terms.real, terms.imag, np.ones_like(power)[:, None]], axis=1)
    gram = basis @ basis.transpose(0, 2, 1) + _RIDGE * np.eye(basis.shape[1], dtype=np.float32)
    weights = np.linalg.solve(gram, basis @ power[:, :, None])
    left: Reals = power - (weights * basis).sum(axis=1)
    return left

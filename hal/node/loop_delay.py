"""How much later than its count a node's own signal comes back through its receiver.

Filters make that tens of samples on a radio with a clock. Without one it is anything, and changes
whenever a stream breaks. Either is more than a user may be late.
"""

import logging
from collections import deque

import numpy as np
from scipy import fft

from hal.drivers.device import DeviceError, Samples
from hal.modem.phy.air_interface import AirInterface

log = logging.getLogger(__name__)

# A match is |correlation|^2 over its mean for unrelated samples, which pass x once in e^x.
_PROBE_MATCH, _PILOT_MATCH = 30.0, 8.0
_SMOOTHING_SAMPLES = 32
_MOST_PROBES = 5  # in a row: each may spoil a frame for the whole cell
_MOST_MISSED_PILOTS = 3


class LoopDelay:
    """Measures the delay with a probe. If it `can_slip`, each pilot's leak must then confirm it.

    The probe lasts a frame, since only the part that falls between two beacons may be audible.
    """

    def __init__(self, air: AirInterface, user: int, longest_samples: int, *, can_slip: bool):
        self.samples: int | None = None
        self.probes = 0
        self._frame_samples, self._longest_samples = air.frame_samples, longest_samples
        self._user, self._can_slip = user, can_slip
        self._fruitless_probes = self._missed_pilots = 0
        self._probe: tuple[int, Samples] | None = None
        self._pilots: deque[tuple[int, Samples]] = deque()
        self._heard: list[Samples] = []
        self._heard_from = self._heard_until = 0

    @property
    def needs_probe(self) -> bool:
        return self.samples is None and self._probe is None

    def probe(self, start: int) -> Samples:
        """Of magnitude 1, to be sent from `start` on the transmitter's count."""
        if self._fruitless_probes >= _MOST_PROBES:
            raise DeviceError(
                "the node does not hear its own signal, so it cannot time it; raise the receive "
                "gain or the pilots' power, or give --loop-delay-samples"
            )
        self.probes += 1
        chips = np.random.default_rng([self._user, self.probes]).integers(
            4, size=self._frame_samples // 2
        )
        wave = np.repeat(np.array([1, 1j, -1, -1j], np.complex64)[chips], 2)
        self._probe = start, wave
        return wave

    def expect_pilot(self, start: int, wave: Samples) -> None:
        """`start` is on the receiver's count."""
        if self._can_slip:
            self._pilots.append((start, wave))

    def lose_samples(self) -> None:
        self._probe, self._heard = None, []
        self._pilots.clear()
        if self._can_slip:
            self.samples = None

    def hear(self, start: int, samples: Samples) -> None:
        awaited = self._probe or (self._pilots and self._pilots[0][0] < start + len(samples))
        if not awaited:
            self._heard = []
            return
        if not self._heard:
            self._heard_from = start
        self._heard.append(samples)
        self._heard_until = start + len(samples)
        if self._probe:
            self._seek_probe(*self._probe)
        elif self._heard_until >= self._pilots[0][0] + len(self._pilots[0][1]):
            self._check_pilot(*self._pilots.popleft())

    def _seek_probe(self, start: int, wave: Samples) -> None:
        if self._heard_until < start + len(wave) + self._longest_samples:
            return
        heard, self._heard, self._probe = np.concatenate(self._heard), [], None
        power = np.abs(heard).astype(float) ** 2
        # Weighting each sample by the inverse of the power around it shuts the beacon out.
        around = np.convolve(power, np.ones(_SMOOTHING_SAMPLES), "same")
        weights = 1 / (around / (power.mean() or 1) + 1e-9)
        sums = np.concatenate([[0], np.cumsum(power * weights**2)])
        unrelated = 2 * (sums[len(wave) :] - sums[: -len(wave)])  # a chip is two samples
        size = fft.next_fast_len(len(heard))
        spectrum = fft.fft(heard * weights.astype(np.float32), size) * fft.fft(wave, size).conj()
        correlations = np.abs(fft.ifft(spectrum)[: len(unrelated)])
        matches = correlations.astype(float) ** 2 / (unrelated + 1e-9 * sums[-1] + 1e-30)
        best = int(np.argmax(matches))
        if matches[best] <= _PROBE_MATCH:
            self._fruitless_probes += 1
        else:
            self.samples, self._missed_pilots = self._heard_from + best - start, 0
            log.info("the node's own signal comes back after %d samples", self.samples)

    def _check_pilot(self, start: int, wave: Samples) -> None:
        heard = np.concatenate(self._heard)[start - self._heard_from :][: len(wave)]
        heard = heard - heard.mean()
        unrelated = np.vdot(wave, wave).real * np.vdot(heard, heard).real / len(wave)
        if abs(np.vdot(wave, heard)) ** 2 > _PILOT_MATCH * unrelated:
            self._fruitless_probes = self._missed_pilots = 0
            return
        self._missed_pilots += 1
        if self._missed_pilots == _MOST_MISSED_PILOTS:
            log.warning("the transmitter has slipped against the receiver")
            self._fruitless_probes += 1
            self.lose_samples()

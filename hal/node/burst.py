"""Something for a node to send, and how it falls on the node's own samples."""

import math
from dataclasses import dataclass

import numpy as np

from hal.drivers.device import Samples
from scheduler.model.array_record import ArrayRecord

REACH_SAMPLES = 4  # how far interpolation spreads a burst to either side
_PHASES = 64
_TAPS = np.arange(1 - REACH_SAMPLES, REACH_SAMPLES + 1)
_DISTANCES = _TAPS[:, None] - np.arange(_PHASES) / _PHASES
_LANCZOS = (np.sinc(_DISTANCES) * np.sinc(_DISTANCES / REACH_SAMPLES)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Burst(ArrayRecord):
    """A pilot or a packet, and when to send it."""

    start: float  # the time of `samples[0]`, on the node's clock
    stretch: float  # the node's samples in one of the base station's
    samples: Samples  # at the base station's rate, in square roots of watts
    frame: int  # modulo 65,536
    slot: int | None  # None for a pilot

    @property
    def end(self) -> float:
        return self.start + self.stretch * len(self.samples)

    def resampled(self) -> tuple[int, Samples]:
        """On the node's clock: the first sample's time, and the samples."""
        first = math.ceil(self.start) - REACH_SAMPLES
        times = np.arange(first, math.floor(self.end) + REACH_SAMPLES)
        padding = 2 * REACH_SAMPLES + 2
        places = (times - self.start) / self.stretch + padding
        before, phase = np.divmod(np.rint(places * _PHASES).astype(np.intp), _PHASES)
        padded = np.pad(self.samples, padding)
        resampled = np.zeros(len(times), np.complex64)
        for tap, weights in zip(_TAPS, _LANCZOS, strict=True):
            resampled += padded[before + tap] * weights[phase]
        return first, resampled

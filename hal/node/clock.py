"""Where the base station's frames lie on a node's own clock."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from hal.modem.mac.downlink import MOST_CLOCK_ERROR
from hal.modem.phy.air_interface import AirInterface
from hal.modem.phy.modulation import FRAME_NUMBERS

_MOST_DRIFT = 200e-6  # a beacon further than this from the fitted line is another run's
_FITTED_BEACONS = 32


class FrameTiming(NamedTuple):
    number: int  # modulo 65,536
    start: float
    stretch: float  # the node's samples in one of the base station's

    def at(self, frame_sample: float) -> float:
        return self.start + self.stretch * frame_sample


class FrameClock:
    """The last beacon gives the time, and a line through the last few gives the rate.

    A clock that is far off reads no announcement, so its bits are timed by `reading_stretch`,
    which needs only two preambles in a row. No CRC vouches for that, so it never replaces a fit.
    """

    def __init__(self, air: AirInterface) -> None:
        self._air = air
        self._beacons: deque[tuple[int, float]] = deque(maxlen=_FITTED_BEACONS)  # frame, start
        self._preamble_start = -math.inf
        self._trimmed = self._fitted = False
        self.stretch = self.reading_stretch = 1.0

    @property
    def knows_rate(self) -> bool:
        return self._trimmed or self._fitted

    def forget(self) -> None:
        """The rate is the crystals', and outlives the time."""
        self._beacons.clear()
        self._preamble_start = -math.inf

    def trim(self, preamble_start: float) -> None:
        frames = (preamble_start - self._preamble_start) / self._air.frame_samples
        if frames < 1 - MOST_CLOCK_ERROR:
            return  # the same preamble again, or a neighbour's burst that looks like one
        if frames <= 1 + MOST_CLOCK_ERROR:
            self.reading_stretch, self._trimmed = frames, True
        self._preamble_start = preamble_start

    def hear(self, number: int, beacon_start: float) -> bool:
        """Whether this announcement follows on from the last."""
        frame, follows = number, False
        if self._beacons:
            last_frame, last_start = self._beacons[-1]
            frame = last_frame + (number - last_frame) % FRAME_NUMBERS
            elapsed = (frame - last_frame) * self._air.frame_samples
            has_line = len(self._beacons) > 1
            stretch, drift = (self.stretch, _MOST_DRIFT) if has_line else (1.0, MOST_CLOCK_ERROR)
            error = abs(beacon_start - last_start - stretch * elapsed)
            follows = elapsed > 0 and error <= 1 + drift * elapsed
        if not follows:
            self._beacons.clear()
        self._beacons.append((frame, beacon_start))
        if follows:
            frames, starts = (np.array(self._beacons) - self._beacons[0]).T
            frames -= frames.mean()
            self.stretch = float(frames @ starts / (frames @ frames)) / self._air.frame_samples
            self.reading_stretch, self._fitted = self.stretch, True
            self._preamble_start = -math.inf  # or one stray preamble would replace this rate
        elif not self._fitted:
            self.stretch = self.reading_stretch
        return follows

    def timing(self, frames_later: int) -> FrameTiming:
        """Of the frame that many after the last beacon's."""
        frame, beacon_start = self._beacons[-1]
        samples = frames_later * self._air.frame_samples - self._air.pilot_samples
        number = (frame + frames_later) % FRAME_NUMBERS
        return FrameTiming(number, beacon_start + self.stretch * samples, self.stretch)

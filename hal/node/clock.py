"""Where the base station's frames lie on a node's own clock."""

from collections import deque
from typing import NamedTuple

import numpy as np

from hal.modem.phy.air_interface import AirInterface
from hal.modem.phy.modulation import FRAME_NUMBERS

_MOST_DRIFT = 200e-6  # a beacon further than this from its place is another run's
_FITTED_BEACONS = 32


class FrameTiming(NamedTuple):
    number: int  # modulo 65,536
    start: float
    stretch: float  # the node's samples in one of the base station's

    def at(self, frame_sample: float) -> float:
        return self.start + self.stretch * frame_sample


class FrameClock:
    """The last beacon gives the time, and a line through the last few gives the rate."""

    def __init__(self, air: AirInterface) -> None:
        self._air = air
        self._beacons: deque[tuple[int, float]] = deque(maxlen=_FITTED_BEACONS)  # frame, start
        self.stretch = 1.0

    def forget(self) -> None:
        """The rate is the crystals', and outlives the time."""
        self._beacons.clear()

    def hear(self, number: int, beacon_start: float) -> bool:
        """Whether this beacon follows on from the last."""
        frame, follows = number, False
        if self._beacons:
            last_frame, last_start = self._beacons[-1]
            frame = last_frame + (number - last_frame) % FRAME_NUMBERS
            elapsed = (frame - last_frame) * self._air.frame_samples
            error = abs(beacon_start - last_start - elapsed)
            follows = elapsed > 0 and error <= 1 + _MOST_DRIFT * elapsed
        if not follows:
            self.forget()
        self._beacons.append((frame, beacon_start))
        if follows:
            frames, starts = (np.array(self._beacons) - self._beacons[0]).T
            frames -= frames.mean()
            self.stretch = float(frames @ starts / (frames @ frames)) / self._air.frame_samples
        return follows

    def timing(self, frames_later: int) -> FrameTiming:
        """Of the frame that many after the last beacon's."""
        frame, beacon_start = self._beacons[-1]
        samples = frames_later * self._air.frame_samples - self._air.pilot_samples
        number = (frame + frames_later) % FRAME_NUMBERS
        return FrameTiming(number, beacon_start + self.stretch * samples, self.stretch)

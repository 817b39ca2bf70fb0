"""Follows the frames in a device's received samples, and finds them again when they slip."""

import logging
from dataclasses import dataclass

import numpy as np

from hal.drivers.device import Device, Samples
from hal.sdr.air_interface import SYNC_PERIOD, AirInterface
from hal.sdr.estimator import PilotEstimator, PilotReading
from hal.sdr.frame_finder import FrameFinder

log = logging.getLogger(__name__)


@dataclass(slots=True)
class ReceivedFrame:
    number: int
    first_sample: int
    samples: Samples  # its pilots; once it is over, all of it and the next frame's pilots
    reading: PilotReading


class FrameReceiver:
    def __init__(self, device: Device, air: AirInterface, lead_frames: int) -> None:
        self._device, self._air, self._lead_frames = device, air, lead_frames
        self._estimator, self._finder = PilotEstimator(air), FrameFinder(air)
        self.frame = -1  # whose pilots were read last
        self.latency_samples = 0  # from sending a sample to receiving its answer
        self._found = False
        self._last: ReceivedFrame | None = None

    def advance(self) -> tuple[PilotReading | None, ReceivedFrame | None]:
        """Reads to the end of the next pilots: what they show, and the frame that ended with them.

        Either is None where samples were lost, or cannot be told to be the right ones.
        """
        air, last = self._air, self._last
        self._last = None
        # After a gap, go on from the first frame still to come.
        to_come = -((self.latency_samples - self._device.received) // air.frame_samples)
        self.frame = max(self.frame + 1, to_come)
        start = self.frame * air.frame_samples + self.latency_samples
        first = self._device.received if last else start
        block = self._device.read(first, start + air.pilot_samples - first)
        if block is None:
            return None, None
        pilots = block[-air.pilot_samples :]
        reading = self._estimator.read(pilots, self.frame)
        if last:
            last.samples = np.concatenate([last.samples, block])
            if not (self._found and reading.aligned) and self._realign(last):
                return None, None
        self._last = ReceivedFrame(self.frame, start, pilots, reading)
        if not self._trusted(reading):
            return None, None
        return reading, last if last and self._trusted(last.reading) else None

    def _trusted(self, reading: PilotReading) -> bool:
        """A stream without a clock can slip without a word, so each frame must prove itself."""
        return self._device.timed or reading.aligned

    def _realign(self, frame: ReceivedFrame) -> bool:
        """Looks for a sync frame's pilots, and says whether they moved the frames."""
        air = self._air
        if self._device.timed and frame.number % SYNC_PERIOD not in (0, SYNC_PERIOD - 1):
            return False  # with a clock they cannot be here, and the search is dear
        starts = self._finder.find(frame.samples)
        if starts is None:
            return False
        self._found = True
        # A clock keeps the latency small. Without one it can be any length, but it cannot shrink
        # by more than we send ahead unless the transmitter runs dry, which makes it grow.
        earliest = -self._lead_frames * air.frame_samples
        late = frame.number * air.frame_samples + starts[0]
        late = (late - earliest) % (SYNC_PERIOD * air.frame_samples) + earliest
        spread = starts[1] - starts[0]
        if -air.max_delay_samples <= late <= air.max_delay_samples - spread:
            return False
        if self._device.timed and abs(late) > air.frame_samples // 2:
            return False  # those users have the frame's number wrong
        self.latency_samples += late + spread // 2
        log.info("found the pilots %d samples behind the transmitter", self.latency_samples)
        return True

"""Follows the frames in a device's received samples, and finds them again when they slip."""

import logging
from dataclasses import dataclass

import numpy as np

from hal.drivers.device import Device, Samples
from hal.modem.phy.air_interface import SYNC_PERIOD, AirInterface
from hal.sdr.sync.estimator import PilotEstimator, PilotReading
from hal.sdr.sync.frame_finder import FrameFinder
from hal.sdr.sync.tracking import UserTracker

log = logging.getLogger(__name__)


@dataclass(slots=True)
class ReceivedFrame:
    number: int
    first_sample: int
    samples: Samples  # its pilots; once it is over, all of it and the next frame's pilots
    reading: PilotReading
    trusted: bool  # without a clock a stream can slip unseen, so each frame must prove itself


class FrameReceiver:
    def __init__(self, device: Device, air: AirInterface, lead_frames: int) -> None:
        self._device, self._air, self._lead_frames = device, air, lead_frames
        self._estimator, self._finder = PilotEstimator(air), FrameFinder(air)
        self.frame = -1  # whose pilots were read last
        self.latency_samples = 0  # from sending a sample to receiving its answer
        self.tracker = UserTracker(air)
        self.located = False  # whether any pilot has shown where frames start
        self._found = False  # whether sync pilots have, which also tell the frame's number
        self._last: ReceivedFrame | None = None

    def advance(self) -> tuple[ReceivedFrame | None, ReceivedFrame | None]:
        """Reads to the end of the next pilots: their frame, and the one that ended with them.

        Either is None where samples were lost, or turned out not to be the right ones.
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
        reading = self._estimator.read(pilots, self.frame, self.tracker.offsets)
        self.located |= reading.aligned
        if last:
            last.samples = np.concatenate([last.samples, block])
            if not (self._found and reading.aligned) and self._realign(last):
                return None, None
        trusted = self._device.timed or reading.aligned
        self._last = ReceivedFrame(self.frame, start, pilots, reading, trusted)
        return self._last, last

    def track(self) -> None:
        """Follows the users with the pilots just read. It can wait until after the deadline."""
        if self._last is None:
            return
        self.tracker.follow(self._last.samples, self._last.number, self._last.reading)
        if shift := self.tracker.better_timing():
            self.latency_samples += shift
            self.tracker.shift(shift)
            log.info("moved the frames by %+d samples, to take in more users", shift)

    def _realign(self, frame: ReceivedFrame) -> bool:
        """Looks for a sync frame's pilots, and says whether they moved the frames."""
        air = self._air
        if self._device.timed and frame.number % SYNC_PERIOD not in (0, SYNC_PERIOD - 1):
            return False  # with a clock they cannot be here, and the search is dear
        starts = self._finder.find(frame.samples)
        if starts is None:
            return False
        self._found = self.located = True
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
        self.tracker.forget_delays()
        log.info("found the pilots %d samples behind the transmitter", self.latency_samples)
        return True

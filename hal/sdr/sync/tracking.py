"""Follows each user's carrier and delay, also beyond the range that the estimator searches."""

import logging
import math

import numpy as np
from numpy.typing import NDArray

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import SYNC_PERIOD, AirInterface, Floats
from hal.modem.phy.pilots import max_offset
from hal.sdr.sync.detection import beats_coloured_noise, chance_match, clear_match
from hal.sdr.sync.estimator import PilotReading
from hal.sdr.sync.wide_search import WideSearch

log = logging.getLogger(__name__)

_SURVEY_FRAMES = 4
_FALSE_SIGHTINGS = 1e-2  # per user and survey; it takes two alike in a row to be believed
_FORGET_FRAMES = 32


class UserTracker:
    """Every few frames it surveys the windows of the users that were not clearly heard.

    A sighting only moves the search. To be heard, the user must pass the estimator's own test on
    later samples, so surveys add no false detections.
    """

    def __init__(self, air: AirInterface) -> None:
        self._air = air
        self._searches = {sync: WideSearch(air, sync=sync) for sync in (False, True)}
        delay = air.max_delay_samples
        self._reach = min(4 * delay, 2 * delay + air.window_samples // 8, air.window_samples)
        trials = (2 * self._reach + 1) * self._searches[True].offset_count
        self._chance = _FALSE_SIGHTINGS / trials
        self._sighted_match = chance_match(self._chance, air.window_samples)
        self._clear_match = clear_match(air, self._searches[True].offset_count)
        self.offsets: Floats = np.zeros(air.user_count)  # to search about, in radians per sample
        self.delay_samples: Floats = np.full(air.user_count, np.nan)  # NaN: not seen of late
        self._seen = np.zeros(air.user_count, np.int64)  # the last frame
        self._unconfirmed: dict[int, tuple[int, float]] = {}  # a user's delay and offset

    def follow(self, samples: Samples, frame: int, reading: PilotReading) -> None:
        """`samples` are the pilots that gave the `reading`."""
        clear = reading.clear & ~reading.clipped
        self.delay_samples[clear], self._seen[clear] = reading.delay_samples[clear], frame
        offsets = reading.offset_hz * (2 * math.pi / self._air.sample_rate_hz)
        strayed = clear & (np.abs(offsets - self.offsets) > max_offset(self._air))
        self.offsets[strayed] = offsets[strayed]
        if frame % _SURVEY_FRAMES == 0 and not clear.all():
            self._survey(samples, frame, np.flatnonzero(~clear))
            self.delay_samples[frame - self._seen > _FORGET_FRAMES] = np.nan

    def better_timing(self) -> int:
        """How much later frames should start, so that more users are within the allowed delay."""
        limit = self._air.max_delay_samples + 0.5  # timing is in whole samples
        if not (np.abs(self.delay_samples) > limit).any():
            return 0
        delays = self.delay_samples[np.isfinite(self.delay_samples)]
        groups = (delays[(delays >= d) & (delays <= d + 2 * limit)] for d in delays)
        shifts = [0, *(round(float(group.min() + group.max()) / 2) for group in groups)]
        return max(shifts, key=lambda shift: int((np.abs(delays - shift) <= limit).sum()))

    def shift(self, samples: int) -> None:
        """Frames now start this much later."""
        self.delay_samples -= samples
        self._unconfirmed = {}

    def forget_delays(self) -> None:
        self.delay_samples[:] = np.nan
        self._unconfirmed = {}

    def _survey(self, samples: Samples, frame: int, users: NDArray[np.intp]) -> None:
        window, search = self._air.window_samples, self._searches[frame % SYNC_PERIOD == 0]
        places = (users[:, None] + 1) * window + np.arange(-self._reach, window + self._reach)
        matches = search.best(users, samples.take(places, mode="clip"))
        earlier, self._unconfirmed = self._unconfirmed, {}
        for row in np.flatnonzero(matches.share > self._sighted_match):
            user, offset = int(users[row]), float(matches.offset[row])
            delay = int(matches.shift[row]) - self._reach
            if matches.share[row] <= self._clear_match:
                filters = search.filters(users[[row]], matches.offset[[row]])
                if not beats_coloured_noise(matches.windows[[row]], filters, self._chance)[0]:
                    continue
                self._unconfirmed[user] = delay, offset
                last_delay, last_offset = earlier.get(user, (math.inf, math.inf))
                if (
                    abs(delay - last_delay) > 1
                    or abs(offset - last_offset) > 1.5 * search.offset_step
                ):
                    continue
            self.delay_samples[user], self._seen[user] = delay, frame
            if abs(offset - self.offsets[user]) > max(
                max_offset(self._air), search.offset_step / 2
            ):
                self.offsets[user] = offset
                offset_khz = offset * self._air.sample_rate_hz / (2e3 * math.pi)
                log.info("found pilot %d about %+.0f kHz off the carrier", user, offset_khz)

"""The base station's samples go in; what its receiver would hear comes out."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import Floats
from hal.modem.phy.beacon import MARK_BITS
from hal.sdr.radio.sdr_radio import DEFAULT_LEAD_FRAMES
from scheduler.model.schedule import Schedule
from sim_radio.air.beacon_reader import ON_AMPLITUDE, BeaconReader
from sim_radio.air.paths import Emission
from sim_radio.air.room import Room
from sim_radio.air.users import Users
from sim_radio.radio.devices import TRACKING_STREAM, tracking_factors

Item = TypeVar("Item")

_FRAME_NUMBERS = 2**MARK_BITS
_REMEMBERED_FRAMES = 64


@dataclass(eq=False, kw_only=True)
class SimulatedAir(Room):
    """Air interface 1, whose users are told each schedule. Fading is constant in a frame."""

    lead_frames: int = DEFAULT_LEAD_FRAMES  # from the pilots to the schedule that uses them

    def __post_init__(self) -> None:
        super().__post_init__()
        self.users = Users(self.air, self.settings, self.storage_j, self.delay_samples)
        self._tracking_rng = np.random.default_rng([self.seed, TRACKING_STREAM])
        self._beacon_edge = 0  # the last one, by which users set their clocks
        self._reader = BeaconReader()
        self._schedules: dict[int, Schedule] = {}
        self._gain_db: dict[int, Floats] = {}
        self._frame: int | None = None  # as the users count; unknown until they read a beacon
        self._frame_start = -self.air.frame_samples
        self._uplink: tuple[int, Schedule] | None = None  # when the beacon ends, and what follows

    def announce(self, schedule: Schedule) -> None:
        _remember(self._schedules, schedule.frame or 0, schedule)

    def true_gain_db(self, frame: int) -> Floats | None:
        return self._gain_db.get(frame % _FRAME_NUMBERS)

    def step_users(self, sent: Samples) -> int:
        # Short steps, so that users who find the beacon have not yet missed the next frame.
        count = min(self._act() - self.now, self.air.pilot_samples, len(sent))
        self._listen(sent[:count])
        return count

    def _act(self) -> int:
        """Lets the users do what is due, and returns when they next have something to do."""
        if self._uplink and self.now >= self._uplink[0]:
            for slot in self.users.uplink(self._uplink[1], self._tracking_factors()):
                self._send([slot._replace(wave=self.transmitters[slot.user].amplified(slot.wave))])
            self._uplink = None
        while self.now >= self._frame_start + self.air.frame_samples:
            self._begin_frame()
        return self._uplink[0] if self._uplink else self._frame_start + self.air.frame_samples

    def _tracking_factors(self) -> list[float] | None:
        if (error_db := self.tracking_error_db) is None or self._frame is None:
            return None
        then_db = self.true_gain_db(self._frame - self.lead_frames)
        if then_db is None:
            return None
        then, now = 10 ** (then_db / 10), np.abs(self.coefficients) ** 2
        return tracking_factors(then.tolist(), now.tolist(), error_db, self._tracking_rng)

    def _begin_frame(self) -> None:
        self._frame_start += self.air.frame_samples
        self.fade()
        if self._frame is None:
            return
        self._frame = (self._frame + 1) % _FRAME_NUMBERS
        _remember(self._gain_db, self._frame, 20 * np.log10(np.abs(self.coefficients)))
        self._send(self.users.pilots(self._frame))
        schedule = self._schedules.pop(self._frame, None)
        if schedule and schedule.slots:
            beacon_samples = self.air.pilot_samples + (schedule.harvest_samples or 0)
            self._uplink = (self._frame_start + beacon_samples, schedule)

    def _listen(self, sent: Samples) -> None:
        amplitude = np.abs(sent)
        on = amplitude[amplitude > ON_AMPLITUDE]
        if len(on):
            self._beacon_edge = self._frame_start + self.air.pilot_samples
            beacon_w = self.beacon_w * float(np.mean(on.astype(np.float64) ** 2))
            self.users.harvest(beacon_w * np.abs(self.coefficients) ** 2, len(on))
        if mark := self._reader.feed(sent):
            timing = (self.now + mark[0] - self.air.pilot_samples, mark[1])
            if timing != (self._frame_start, self._frame):
                self._frame_start, self._frame = timing
                self._uplink = None

    def _send(self, emissions: list[Emission]) -> None:
        for user, place, wave in emissions:
            if self.switched_on(user, self._frame_start // self.air.frame_samples):
                emission = Emission(user, self._frame_start + place, wave)
                self.radiate(self.paths.drifted(emission, self._beacon_edge))


def _remember(memory: dict[int, Item], frame: int, item: Item) -> None:
    memory[frame % _FRAME_NUMBERS] = item
    if len(memory) > _REMEMBERED_FRAMES:
        del memory[next(iter(memory))]

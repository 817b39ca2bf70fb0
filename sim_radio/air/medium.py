"""The base station's samples go in; what its receiver would hear comes out."""

from typing import NamedTuple, TypeVar

import numpy as np

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import AirInterface, Floats
from hal.modem.phy.beacon import MARK_BITS
from scheduler.model.schedule import Schedule
from scheduler.model.settings import Settings
from sim_radio.air.beacon_reader import ON_AMPLITUDE, BeaconReader
from sim_radio.air.faults import IDEAL, Faults
from sim_radio.air.paths import Emission
from sim_radio.air.room import Room
from sim_radio.air.users import Users
from sim_radio.channel.model import ChannelModel, FadingChannel
from sim_radio.radio.devices import TRACKING_STREAM, tracking_factors

Item = TypeVar("Item")

_FRAME_NUMBERS = 2**MARK_BITS
_REMEMBERED_FRAMES = 64


class Tracking(NamedTuple):
    """Users scale their power by the beacon's change since the pilots that the schedule used."""

    error_db: float
    lead_frames: int


class SimulatedAir:
    """`settings` are the truth about beacon, noise and users. Fading is constant in a frame."""

    def __init__(
        self,
        air: AirInterface,
        settings: Settings,
        channel: FadingChannel,
        seed: int,
        storage_j: float | None = None,
        *,
        faults: Faults = IDEAL,
        carrier_hz: float = ChannelModel.carrier_hz,
        tracking: Tracking | None = None,
    ) -> None:
        self._air, self._tracking = air, tracking
        self._tracking_rng = np.random.default_rng([seed, TRACKING_STREAM])
        self._room = room = Room(air, settings, channel, faults, carrier_hz, seed)
        self.users = Users(air, settings, storage_j, room.delay_samples, room.offset_hz)
        self.full_scale_dbm, self.front_end = room.full_scale_dbm, room.front_end
        self._beacon_edge = 0  # the last one, by which users set their clocks
        self._reader = BeaconReader()
        self._schedules: dict[int, Schedule] = {}
        self._gain_db: dict[int, Floats] = {}
        self._frame: int | None = None  # as the users count; unknown until they read a beacon
        self._frame_start = -air.frame_samples
        self._uplink: tuple[int, Schedule] | None = None  # when the beacon ends, and what follows

    def announce(self, schedule: Schedule) -> None:
        _remember(self._schedules, schedule.frame or 0, schedule)

    def true_gain_db(self, frame: int) -> Floats | None:
        return self._gain_db.get(frame % _FRAME_NUMBERS)

    def exchange(self, sent: Samples) -> Samples:
        """As many samples as were sent, over the same stretch of time."""
        return self._room.exchange(sent, self._step_users)

    def _step_users(self, sent: Samples) -> int:
        # Short steps, so that users who find the beacon have not yet missed the next frame.
        count = min(self._act() - self._room.now, self._air.pilot_samples, len(sent))
        self._listen(sent[:count])
        return count

    def _act(self) -> int:
        """Lets the users do what is due, and returns when they next have something to do."""
        if self._uplink and self._room.now >= self._uplink[0]:
            self._radiate(self.users.uplink(self._uplink[1], self._tracking_factors()))
            self._uplink = None
        while self._room.now >= self._frame_start + self._air.frame_samples:
            self._begin_frame()
        return self._uplink[0] if self._uplink else self._frame_start + self._air.frame_samples

    def _tracking_factors(self) -> list[float] | None:
        if self._tracking is None or self._frame is None:
            return None
        then_db = self.true_gain_db(self._frame - self._tracking.lead_frames)
        if then_db is None:
            return None
        then, now = 10 ** (then_db / 10), np.abs(self._room.channel) ** 2
        error_db = self._tracking.error_db
        return tracking_factors(then.tolist(), now.tolist(), error_db, self._tracking_rng)

    def _begin_frame(self) -> None:
        self._frame_start += self._air.frame_samples
        self._room.fade()
        if self._frame is None:
            return
        self._frame = (self._frame + 1) % _FRAME_NUMBERS
        _remember(self._gain_db, self._frame, 20 * np.log10(np.abs(self._room.channel)))
        self._radiate(self.users.pilots(self._frame))
        schedule = self._schedules.pop(self._frame, None)
        if schedule and schedule.slots:
            beacon_samples = self._air.pilot_samples + (schedule.harvest_samples or 0)
            self._uplink = (self._frame_start + beacon_samples, schedule)

    def _listen(self, sent: Samples) -> None:
        amplitude = np.abs(sent)
        on = amplitude[amplitude > ON_AMPLITUDE]
        if len(on):
            self._beacon_edge = self._frame_start + self._air.pilot_samples
            beacon_w = self._room.beacon_w * float(np.mean(on.astype(np.float64) ** 2))
            self.users.harvest(beacon_w * np.abs(self._room.channel) ** 2, len(on))
        if mark := self._reader.feed(sent):
            timing = (self._room.now + mark[0] - self._air.pilot_samples, mark[1])
            if timing != (self._frame_start, self._frame):
                self._frame_start, self._frame = timing
                self._uplink = None

    def _radiate(self, emissions: list[Emission]) -> None:
        for user, place, wave in emissions:
            if self._room.switched_on(user, self._frame_start // self._air.frame_samples):
                emission = Emission(user, self._frame_start + place, wave)
                self._room.radiate(self._room.paths.drifted(emission, self._beacon_edge))


def _remember(memory: dict[int, Item], frame: int, item: Item) -> None:
    memory[frame % _FRAME_NUMBERS] = item
    if len(memory) > _REMEMBERED_FRAMES:
        del memory[next(iter(memory))]

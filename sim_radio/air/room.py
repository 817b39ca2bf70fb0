"""What lies between the users and the base station's samples, in either air interface."""

import itertools
import math

import numpy as np

from hal.modem.phy.air_interface import AirInterface, Floats
from hal.modem.phy.beacon import BEACON_AMPLITUDE
from hal.modem.phy.pilots import Waves
from scheduler.model.per_user import for_each_user
from scheduler.model.settings import Settings
from sim_radio.air.faults import Faults
from sim_radio.air.front_end import FrontEnd
from sim_radio.air.paths import Uplink
from sim_radio.air.users import Burst
from sim_radio.channel.model import FadingChannel
from sim_radio.radio.devices import dbm_to_w

FULL_SCALE_DBM = -10.0


class Room:
    """`settings.noise_dbm` is the noise in a sample. Fading is constant until `fade` is called."""

    def __init__(
        self,
        air: AirInterface,
        settings: Settings,
        channel: FadingChannel,
        faults: Faults,
        offset_hz: Floats,
        rng: np.random.Generator,
        seed: int,
    ) -> None:
        self.full_scale_dbm = FULL_SCALE_DBM - faults.extra_rx_gain_db
        noise = 10 ** ((settings.noise_dbm - self.full_scale_dbm) / 10)
        self.paths = Uplink(air, faults, offset_hz, np.random.default_rng([seed, 4]))
        self.front_end = FrontEnd(faults, noise, air.sample_rate_hz, rng, seed)
        self.beacon_w = dbm_to_w(settings.beacon_power_dbm) / BEACON_AMPLITUDE**2  # at magnitude 1
        self.channel: Waves = np.zeros(air.user_count, np.complex128)
        self._channels = itertools.chain.from_iterable(channel.coefficient_blocks())
        self._joins = for_each_user(faults, "join_frame", air.user_count)
        self._leaves = for_each_user(faults, "leave_frame", air.user_count)
        self._bursts: list[Burst] = []

    def fade(self) -> None:
        self.channel = next(self._channels)

    def switched_on(self, user: int, frame: int) -> bool:
        leaves = self._leaves[user]
        return bool(self._joins[user] <= frame < (math.inf if leaves is None else leaves))

    def radiate(self, burst: Burst) -> None:
        """All that a user sends, in square roots of watts, passes through here."""
        scale = self.channel[burst.user] / math.sqrt(dbm_to_w(self.full_scale_dbm))
        self._bursts.append(self.paths.carry(burst._replace(wave=scale * burst.wave)))

    def mix(self, now: int, received: Waves) -> None:
        """Adds what arrives from sample `now` on."""
        end = now + len(received)
        for _, start, wave in self._bursts:
            first, last = max(start, now), min(start + len(wave), end)
            if first < last:
                received[first - now : last - now] += wave[first - start : last - start]
        self._bursts = [burst for burst in self._bursts if burst.start + len(burst.wave) > end]

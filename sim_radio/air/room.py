"""What lies between the users and the base station's samples, in either air interface."""

import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass

import numpy as np

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import AirInterface, Floats
from hal.modem.phy.beacon import BEACON_AMPLITUDE
from hal.modem.phy.pilots import Waves
from scheduler.model.per_user import for_each_user
from scheduler.model.settings import Settings
from sim_radio.air.faults import IDEAL, Faults
from sim_radio.air.front_end import FrontEnd
from sim_radio.air.paths import Emission, UserPaths
from sim_radio.air.transmitter import Transmitter
from sim_radio.channel.model import ChannelModel, FadingChannel
from sim_radio.radio.devices import dbm_to_w

FULL_SCALE_DBM = -10.0

_SPREAD = 0.75  # how much of the allowed delay and carrier offset the users take up


@dataclass(eq=False)
class Room(ABC):
    """`settings` are the truth about beacon, noise and users. Each air interface adds its users.

    The channel's `coefficients` are constant until `fade` is called.
    """

    air: AirInterface
    settings: Settings
    channel: FadingChannel
    seed: int
    _: KW_ONLY
    storage_j: float | None = None
    faults: Faults = IDEAL
    carrier_hz: float = ChannelModel.carrier_hz
    tracking_error_db: float | None = None  # of users that scale their power by the beacon's change

    noise_band_db = 0.0  # the noise in a sample, over `settings.noise_dbm`

    def __post_init__(self) -> None:
        air, faults, seed = self.air, self.faults, self.seed
        faults.check_users(air.user_count)
        self.settings = settings = faults.hardware(self.settings)
        rng = np.random.default_rng([seed, 2])
        self.delay_samples, self.offset_hz = self._delays_and_offsets(rng)
        self.full_scale_dbm = FULL_SCALE_DBM - faults.extra_rx_gain_db
        noise = 10 ** ((settings.noise_dbm + self.noise_band_db - self.full_scale_dbm) / 10)
        self.paths = UserPaths(air, faults, self.offset_hz, np.random.default_rng([seed, 4]))
        self.transmitters = [Transmitter(user, air, faults) for user in range(air.user_count)]
        self.front_end = FrontEnd(faults, noise, air.sample_rate_hz, rng, seed)
        self.beacon_w = dbm_to_w(settings.beacon_power_dbm) / BEACON_AMPLITUDE**2  # at magnitude 1
        self.coefficients: Waves = np.zeros(air.user_count, np.complex128)
        self._fading = itertools.chain.from_iterable(self.channel.coefficient_blocks())
        self._joins = for_each_user(faults, "join_frame", air.user_count)
        self._leaves = for_each_user(faults, "leave_frame", air.user_count)
        self._emissions: list[Emission] = []
        self.now = 0  # in samples

    @abstractmethod
    def step_users(self, sent: Samples) -> int:
        """Lets the users act and listen until their next event. Returns the samples that took.

        `sent` is what is still to be sent, from `now` on.
        """

    def exchange(self, sent: Samples) -> Samples:
        """What the base station receives while it sends these samples."""
        received = np.zeros(len(sent), np.complex128)
        done = 0
        while done < len(sent):
            count = self.step_users(sent[done:])
            self._mix(received[done : done + count])
            done += count
            self.now += count
        return self.front_end.receive(received, sent)

    def fade(self) -> None:
        self.coefficients = next(self._fading)

    def switched_on(self, user: int, frame: int) -> bool:
        leaves = self._leaves[user]
        return bool(self._joins[user] <= frame < (math.inf if leaves is None else leaves))

    def radiate(self, emission: Emission) -> None:
        """All that a user sends, in square roots of watts, passes through here."""
        scale = self.coefficients[emission.user] / math.sqrt(dbm_to_w(self.full_scale_dbm))
        self._emissions.append(self.paths.carry(emission._replace(wave=scale * emission.wave)))

    def _mix(self, received: Waves) -> None:
        """Adds what arrives from sample `now` on."""
        now, end = self.now, self.now + len(received)
        for _, start, wave in self._emissions:
            first, last = max(start, now), min(start + len(wave), end)
            if first < last:
                received[first - now : last - now] += wave[first - start : last - start]
        self._emissions = [each for each in self._emissions if each.start + len(each.wave) > end]

    def _delays_and_offsets(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Each user's, in samples and in Hz: as the faults say, or else at random."""
        air, faults = self.air, self.faults
        delays, offsets = rng.uniform(-_SPREAD, _SPREAD, (2, air.user_count))
        delay_samples, offset_hz = delays * air.max_delay_samples, offsets * air.max_offset_hz
        for user, delay in enumerate(for_each_user(faults, "user_delay_samples", air.user_count)):
            if delay is not None:
                delay_samples[user] = delay
        for user, ppm in enumerate(for_each_user(faults, "carrier_error_ppm", air.user_count)):
            if ppm is not None:
                offset_hz[user] = 1e-6 * ppm * self.carrier_hz
        return delay_samples, offset_hz

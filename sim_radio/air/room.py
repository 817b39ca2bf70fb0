"""What lies between the users and the base station's samples, in either air interface."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import AirInterface, Floats
from hal.modem.phy.beacon import BEACON_AMPLITUDE
from hal.modem.phy.pilots import Waves
from scheduler.model.per_user import for_each_user
from scheduler.model.settings import Settings
from sim_radio.air.faults import Faults
from sim_radio.air.front_end import FrontEnd
from sim_radio.air.paths import Emission, UserPaths
from sim_radio.channel.model import FadingChannel
from sim_radio.radio.devices import dbm_to_w

FULL_SCALE_DBM = -10.0

_SPREAD = 0.75  # how much of the allowed delay and carrier offset the users take up


class Room:
    """`settings.noise_dbm` is the noise in a sample. Fading is constant until `fade` is called."""

    def __init__(
        self,
        air: AirInterface,
        settings: Settings,
        channel: FadingChannel,
        faults: Faults,
        carrier_hz: float,
        seed: int,
    ) -> None:
        faults.check_users(air.user_count)
        rng = np.random.default_rng([seed, 2])
        self.delay_samples, self.offset_hz = _delays_and_offsets(air, faults, carrier_hz, rng)
        self.full_scale_dbm = FULL_SCALE_DBM - faults.extra_rx_gain_db
        noise = 10 ** ((settings.noise_dbm - self.full_scale_dbm) / 10)
        self.paths = UserPaths(air, faults, self.offset_hz, np.random.default_rng([seed, 4]))
        self.front_end = FrontEnd(faults, noise, air.sample_rate_hz, rng, seed)
        self.beacon_w = dbm_to_w(settings.beacon_power_dbm) / BEACON_AMPLITUDE**2  # at magnitude 1
        self.channel: Waves = np.zeros(air.user_count, np.complex128)
        self._channels = itertools.chain.from_iterable(channel.coefficient_blocks())
        self._joins = for_each_user(faults, "join_frame", air.user_count)
        self._leaves = for_each_user(faults, "leave_frame", air.user_count)
        self._emissions: list[Emission] = []
        self.now = 0  # in samples

    def exchange(self, sent: Samples, step_users: Callable[[Samples], int]) -> Samples:
        """What the base station receives while it sends these samples.

        `step_users` is given what is still to be sent, from `now` on. It lets the users act and
        listen until their next event, and returns how many samples that took.
        """
        received = np.zeros(len(sent), np.complex128)
        done = 0
        while done < len(sent):
            count = step_users(sent[done:])
            self._mix(received[done : done + count])
            done += count
            self.now += count
        return self.front_end.receive(received, sent)

    def fade(self) -> None:
        self.channel = next(self._channels)

    def switched_on(self, user: int, frame: int) -> bool:
        leaves = self._leaves[user]
        return bool(self._joins[user] <= frame < (math.inf if leaves is None else leaves))

    def radiate(self, emission: Emission) -> None:
        """All that a user sends, in square roots of watts, passes through here."""
        scale = self.channel[emission.user] / math.sqrt(dbm_to_w(self.full_scale_dbm))
        self._emissions.append(self.paths.carry(emission._replace(wave=scale * emission.wave)))

    def _mix(self, received: Waves) -> None:
        """Adds what arrives from sample `now` on."""
        now, end = self.now, self.now + len(received)
        for _, start, wave in self._emissions:
            first, last = max(start, now), min(start + len(wave), end)
            if first < last:
                received[first - now : last - now] += wave[first - start : last - start]
        self._emissions = [each for each in self._emissions if each.start + len(each.wave) > end]


def _delays_and_offsets(
    air: AirInterface, faults: Faults, carrier_hz: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each user's, in samples and in Hz: as the faults say, or else at random."""
    delays, offsets = rng.uniform(-_SPREAD, _SPREAD, (2, air.user_count))
    delay_samples, offset_hz = delays * air.max_delay_samples, offsets * air.max_offset_hz
    for user, delay in enumerate(for_each_user(faults, "user_delay_samples", air.user_count)):
        if delay is not None:
            delay_samples[user] = delay
    for user, ppm in enumerate(for_each_user(faults, "carrier_error_ppm", air.user_count)):
        if ppm is not None:
            offset_hz[user] = 1e-6 * ppm * carrier_hz
    return delay_samples, offset_hz

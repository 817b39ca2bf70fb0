"""A radio made of arithmetic: it carries out schedules on its own true channel."""

import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hal.frames.radio import Estimate, Outcome
from scheduler.model.options import SWITCH, integer, number, option
from scheduler.model.schedule import Schedule
from scheduler.model.settings import DEFAULTS, Settings
from sim_radio.channel.model import Channel, Gains
from sim_radio.radio.devices import (
    TRACKING_STREAM,
    build_devices,
    dbm_to_w,
    refit_devices,
    tracking_factors,
)
from sim_radio.radio.receiver import Receiver
from sim_radio.radio.timeline import Timeline, lay_out

DEFAULT_FRAME_S = 0.01
_ESTIMATE_STREAM = 2  # 0 and 1 are the channel's


@dataclass(frozen=True)
class RadioModel:
    """What is true of the radio, beyond the settings that the scheduler knows too.

    >>> import numpy as np, sim_radio
    >>> channel = sim_radio.RecordedChannel(["a"], np.array([[-50.0], [-60.0]]))
    >>> radio = sim_radio.SimulatedRadio(channel, model=sim_radio.RadioModel(estimate_age_frames=1))
    >>> radio.estimate().gain_db, radio.estimate().gain_db
    ([nan], [-50.0])
    """

    estimate_error_db: float = option(
        0.0, number(0, 30), "the standard deviation of each gain estimate's error"
    )
    estimate_age_frames: int = option(0, integer(0, 10_000), "how old the estimates are")
    measure_harvest: bool = option(
        False, SWITCH, "users report their harvested power, as old as the estimates"
    )
    bandwidth_hz: float = option(1e6, number(1, 1e12), "turns rates into bits")
    tracking_error_db: float | None = option(
        None, number(0, 30), "users track the beacon, with this standard deviation of error"
    )


_EXACT = RadioModel()


class SimulatedRadio:
    """A `hal` radio. Of a schedule it reads only the times, powers and loads.

    Simulated time stands still while the scheduler thinks, unless the radio is `paced`.

    >>> import numpy as np, scheduler, sim_radio
    >>> channel = sim_radio.RecordedChannel(["a", "b"], np.array([[-56.18578, -56.66351]]))
    >>> radio = sim_radio.SimulatedRadio(channel)
    >>> outcome = radio.apply(scheduler.solve(gain_db=radio.estimate().gain_db))
    >>> [round(rate, 4) for rate in outcome.goodput_bps_hz]
    [2.7891, 2.7891]
    """

    def __init__(
        self,
        channel: Channel,
        hardware: Settings = DEFAULTS,
        model: RadioModel = _EXACT,
        *,
        storage_j: float | None = None,
        seed: int = 0,
        paced: bool = False,
    ) -> None:
        self.users = list(channel.users)
        self.devices = build_devices(hardware, len(self.users), storage_j)
        for device in self.devices:
            device.put_by_j = device.pilot_energy_j  # the first pilot is paid for
        self.beacon_s = 0.0  # time spent radiating
        self._model, self._stores_energy = model, storage_j is not None
        self.follow(hardware)
        self._rows = (row for block in channel.gain_db_blocks() for row in block)
        age = model.estimate_age_frames
        self._history: deque[Gains] = deque([np.full(len(self.users), np.nan)] * age, age + 1)
        self._true_db: Gains = np.full(len(self.users), np.nan)
        self._tracking_rng = np.random.default_rng([seed, TRACKING_STREAM])
        self._rng = np.random.default_rng([seed, _ESTIMATE_STREAM])
        self._frame = -1
        self._paced, self._frame_end_s = paced, -math.inf

    def follow(self, settings: Settings) -> None:
        """Becomes this hardware. The channel goes on, and users keep their charge."""
        self._hardware, self._receiver = settings, Receiver(settings, len(self.users))
        self.frame_s = settings.frame_s or DEFAULT_FRAME_S
        self.beacon_w = dbm_to_w(settings.beacon_power_dbm)
        refit_devices(self.devices, settings)

    def estimate(self) -> Estimate | None:
        true_db = next(self._rows, None)
        if true_db is None:
            return None
        self._frame += 1
        self._true_db = true_db
        sent = [device.send_pilot() for device in self.devices]
        self._history.append(true_db if all(sent) else np.where(sent, true_db, np.nan))
        seen_db = self._history[0]
        estimate = Estimate(
            self._frame,
            self.users,
            self._with_error(seen_db),
            age_frames=self._model.estimate_age_frames,
            slot_powers=True,
            users_track=self._model.tracking_error_db is not None,
        )
        if self._model.measure_harvest:
            estimate.measured = {"harvested_power_w": self._harvest_w(_linear(seen_db))}
        if self._paced:
            estimate.deadline_s = self._wait_for_frame()
        return estimate

    def apply(self, schedule: Schedule | None) -> Outcome:
        gain = _linear(self._true_db)
        timeline = lay_out(schedule, self._hardware)
        self.beacon_s += timeline.harvest * self.frame_s
        received_w = self._power_users(schedule, timeline, gain)
        outcome = self._receive(schedule, timeline, received_w)
        if self._stores_energy:
            outcome.stored_energy_j = [device.stored_energy_j or 0.0 for device in self.devices]
        return outcome

    def close(self) -> None:
        """There is nothing to free."""

    def _with_error(self, gain_db: Gains) -> list[float]:
        if self._model.estimate_error_db:
            error_db = self._rng.normal(0, self._model.estimate_error_db, len(gain_db))
            # The error must not lift a possible gain above 0 dB, which the daemon refuses.
            gain_db = np.minimum(gain_db + error_db, np.maximum(gain_db, 0))
        return list(gain_db.tolist())

    def _wait_for_frame(self) -> float:
        """Sleeps until the last frame is over, and returns when this one will be."""
        now_s = time.monotonic()
        time.sleep(max(self._frame_end_s - now_s, 0))
        # After a stall the clock starts afresh, or a burst of frames would all be late.
        on_time = now_s < self._frame_end_s + self.frame_s / 2
        self._frame_end_s = (self._frame_end_s if on_time else now_s) + self.frame_s
        return self._frame_end_s

    def _harvest_w(self, gain: list[float]) -> list[float]:
        return [d.harvest_w(self.beacon_w * g) for d, g in zip(self.devices, gain, strict=True)]

    def _power_users(
        self, schedule: Schedule | None, timeline: Timeline, gain: list[float]
    ) -> list[list[float]]:
        """For each slot, the power that arrives from each user of its order."""
        slots = schedule.slots if schedule else []
        ordered_w: list[list[float]] = [[] for _ in self.users]
        slots_s: list[list[float]] = [[] for _ in self.users]
        for slot, length in zip(slots, timeline.slots, strict=True):
            assert schedule is not None
            for user, power_w in zip(slot.order, schedule.powers_w(slot), strict=True):
                ordered_w[user].append(power_w)
                slots_s[user].append(length * self.frame_s)
        harvested_j = [w * timeline.harvest * self.frame_s for w in self._harvest_w(gain)]
        tracking = self._tracking(gain)
        radiated_w = [
            iter(device.transmit(harvested_j[user], ordered_w[user], slots_s[user], tracking[user]))
            for user, device in enumerate(self.devices)
        ]
        return [[next(radiated_w[user]) * gain[user] for user in slot.order] for slot in slots]

    def _tracking(self, gain: list[float]) -> Sequence[float | None]:
        error_db = self._model.tracking_error_db
        if error_db is None:
            return [None] * len(gain)
        return tracking_factors(_linear(self._history[0]), gain, error_db, self._tracking_rng)

    def _receive(
        self, schedule: Schedule | None, timeline: Timeline, received_w: list[list[float]]
    ) -> Outcome:
        users = len(self.users)
        sent, lost, goodput = [0] * users, [0] * users, [0.0] * users
        lost_by_slot: list[list[int]] = []
        slots = schedule.slots if schedule else []
        carried_out = zip(slots, timeline.slots, timeline.fits, received_w, strict=True)
        for slot, length, fits, powers_w in carried_out:
            lost_by_slot.append([])
            decoded = self._receiver.decode(slot, powers_w)
            for user, load, good in zip(slot.order, slot.spectral_efficiency, decoded, strict=True):
                if load <= 0:
                    continue
                sent[user] += 1
                if good and fits:
                    goodput[user] += length * load
                else:
                    lost[user] += 1
                    lost_by_slot[-1].append(user)
        return Outcome(self._frame, self.users, sent, lost, goodput, lost_by_slot=lost_by_slot)


def _linear(gain_db: Gains) -> list[float]:
    return [0.0 if math.isnan(db) else 10 ** (min(db, 0.0) / 10) for db in gain_db.tolist()]

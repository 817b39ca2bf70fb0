"""A radio made of arithmetic: it carries out schedules on its own true channel."""

import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hal.frames.radio import Estimate, Outcome
from scheduler.errors import InputError
from scheduler.model.options import SWITCH, integer, number, option
from scheduler.model.schedule import Schedule
from scheduler.model.settings import DEFAULTS, PER_USER_NAMES, Settings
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
from sim_radio.traffic.arrivals import TrafficModel
from sim_radio.traffic.cell_queues import CellQueues
from sim_radio.traffic.packet_queue import SentSlot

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


_EXACT, _FULL = RadioModel(), TrafficModel()


class _Pilots(NamedTuple):
    """What one frame's pilots tell."""

    awake: Sequence[int]  # the places, in the cell, of the users that it names
    gain_db: Gains  # for every user of the cell
    backlog_bps_hz: list[float] | None
    due_frames: list[float] | None


class SimulatedRadio:
    """A `hal` radio. Of a schedule it reads only the times, powers and loads.

    Simulated time stands still while the scheduler thinks, unless the radio is `paced`.
    With `traffic`, users have `queues`, and goodput counts their data but not their padding.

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
        traffic: TrafficModel = _FULL,
    ) -> None:
        self.users = list(channel.users)
        self.devices = build_devices(hardware, len(self.users), storage_j)
        for device in self.devices:
            device.put_by_j = device.pilot_energy_j  # the first pilot is paid for
        self.beacon_s = 0.0  # time spent radiating
        self._model, self._stores_energy = model, storage_j is not None
        self.queues = None if traffic.is_full else CellQueues(traffic, len(self.users), seed)
        self._traffic = traffic
        self.follow(hardware)
        self._rows = (row for block in channel.gain_db_blocks() for row in block)
        age = model.estimate_age_frames
        self._true_db: Gains = np.full(len(self.users), np.nan)
        self._history = deque([self._pilots(self._wake(), self._true_db)] * (age + 1), age + 1)
        self._tracking_rng = np.random.default_rng([seed, TRACKING_STREAM])
        self._rng = np.random.default_rng([seed, _ESTIMATE_STREAM])
        self._frame = -1
        self._paced, self._frame_end_s = paced, -math.inf

    def follow(self, settings: Settings) -> None:
        """Becomes this hardware. The channel goes on, and users keep their charge."""
        frame_s = settings.frame_s or DEFAULT_FRAME_S
        if self.queues is not None:
            self._traffic.check_cell(len(self.users), frame_s)
        if self._traffic.users_sleep(len(self.users)):
            _refuse_lists(settings)
        self._hardware, self._receiver = settings, Receiver(settings, len(self.users))
        self.frame_s = frame_s
        self.beacon_w = dbm_to_w(settings.beacon_power_dbm)
        refit_devices(self.devices, settings)

    def estimate(self) -> Estimate | None:
        true_db = next(self._rows, None)
        if true_db is None:
            return None
        self._frame += 1
        self._true_db = true_db
        awake, heard_db = self._wake(), true_db.astype(float)
        for user in awake:
            if not self.devices[user].send_pilot():
                heard_db[user] = np.nan
        self._history.append(self._pilots(awake, heard_db))
        named, seen_db, backlog_bps_hz, due_frames = self._history[0]
        estimate = Estimate(
            self._frame,
            [self.users[user] for user in named],
            self._named(self._with_error(seen_db)),
            age_frames=self._model.estimate_age_frames,
            slot_powers=True,
            users_track=self._model.tracking_error_db is not None,
            backlog_bps_hz=backlog_bps_hz,
            due_frames=due_frames,
        )
        if self._model.measure_harvest:
            gain = _linear(self._named(seen_db))
            estimate.measured = {"harvested_power_w": self._harvest_w(named, gain)}
        if self._paced:
            estimate.deadline_s = self._wait_for_frame()
        return estimate

    def apply(self, schedule: Schedule | None) -> Outcome:
        named, gain = self._history[0].awake, _linear(self._named(self._true_db))
        timeline = lay_out(schedule, self._hardware)
        self.beacon_s += timeline.harvest * self.frame_s
        received_w = self._power_users(schedule, timeline, named, gain)
        if len(named) < len(self.users):
            self._charge_sleepers(set(named), timeline.harvest * self.frame_s)
        outcome = self._receive(schedule, timeline, named, received_w)
        if self._stores_energy:
            outcome.stored_energy_j = [self.devices[user].stored_energy_j or 0.0 for user in named]
        return outcome

    def close(self) -> None:
        """There is nothing to free."""

    @property
    def bits_per_bps_hz(self) -> float:
        """The bits that 1 bit/s/Hz carries in a frame."""
        return self._model.bandwidth_hz * self.frame_s

    def _wake(self) -> Sequence[int]:
        return range(len(self.users)) if self.queues is None else self.queues.wake()

    def _named(self, values: Gains) -> list[float]:
        """The values of those users that the estimate names."""
        named = self._history[0].awake
        return list((values if len(named) == len(values) else values[list(named)]).tolist())

    def _pilots(self, awake: Sequence[int], heard_db: Gains) -> _Pilots:
        if (cell := self.queues) is None:
            return _Pilots(awake, heard_db, None, None)
        told_s = cell.now_s + self._model.estimate_age_frames * self.frame_s
        backlog_bps_hz = [cell.queues[user].backlog_bits / self.bits_per_bps_hz for user in awake]
        due_frames = [cell.due_frames(user, told_s, self.frame_s) for user in awake]
        return _Pilots(awake, heard_db, backlog_bps_hz, due_frames)

    def _with_error(self, gain_db: Gains) -> Gains:
        if self._model.estimate_error_db:
            error_db = self._rng.normal(0, self._model.estimate_error_db, len(gain_db))
            # The error must not lift a possible gain above 0 dB, which the daemon refuses.
            gain_db = np.minimum(gain_db + error_db, np.maximum(gain_db, 0))
        return gain_db

    def _wait_for_frame(self) -> float:
        """Sleeps until the last frame is over, and returns when this one will be."""
        now_s = time.monotonic()
        time.sleep(max(self._frame_end_s - now_s, 0))
        # After a stall the clock starts afresh, or a burst of frames would all be late.
        on_time = now_s < self._frame_end_s + self.frame_s / 2
        self._frame_end_s = (self._frame_end_s if on_time else now_s) + self.frame_s
        return self._frame_end_s

    def _harvest_w(self, users: Sequence[int], gain: list[float]) -> list[float]:
        pairs = zip(users, gain, strict=True)
        return [self.devices[user].harvest_w(self.beacon_w * each) for user, each in pairs]

    def _charge_sleepers(self, named: set[int], beacon_s: float) -> None:
        """Without a store, a harvest serves only the next pilot."""
        if not (beacon_s and (self._stores_energy or self._hardware.pilot_energy_j)):
            return
        sleepers = [user for user in range(len(self.users)) if user not in named]
        harvests_w = self._harvest_w(sleepers, _linear(self._true_db[sleepers].tolist()))
        for user, harvest_w in zip(sleepers, harvests_w, strict=True):
            self.devices[user].transmit(harvest_w * beacon_s, [], [])

    def _power_users(
        self, schedule: Schedule | None, timeline: Timeline, named: Sequence[int], gain: list[float]
    ) -> list[list[float]]:
        """For each slot, the power that arrives from each user of its order."""
        slots = schedule.slots if schedule else []
        ordered_w: list[list[float]] = [[] for _ in named]
        slots_s: list[list[float]] = [[] for _ in named]
        for slot, length in zip(slots, timeline.slots, strict=True):
            assert schedule is not None
            for user, power_w in zip(slot.order, schedule.powers_w(slot), strict=True):
                ordered_w[user].append(power_w)
                slots_s[user].append(length * self.frame_s)
        harvested_j = [w * timeline.harvest * self.frame_s for w in self._harvest_w(named, gain)]
        tracking = self._tracking(gain)
        radiated_w = [
            iter(device.transmit(harvested_j[user], ordered_w[user], slots_s[user], tracking[user]))
            for user, device in enumerate(map(self.devices.__getitem__, named))
        ]
        return [[next(radiated_w[user]) * gain[user] for user in slot.order] for slot in slots]

    def _tracking(self, gain: list[float]) -> Sequence[float | None]:
        error_db = self._model.tracking_error_db
        if error_db is None:
            return [None] * len(gain)
        then = _linear(self._named(self._history[0].gain_db))
        return tracking_factors(then, gain, error_db, self._tracking_rng)

    def _receive(
        self,
        schedule: Schedule | None,
        timeline: Timeline,
        named: Sequence[int],
        received_w: list[list[float]],
    ) -> Outcome:
        users = len(named)
        sent, lost, goodput = [0] * users, [0] * users, [0.0] * users
        lost_by_slot: list[list[int]] = []
        slots_of: dict[int, list[SentSlot]] = {user: [] for user in named} if self.queues else {}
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
                if slots_of:
                    bits = length * load * self.bits_per_bps_hz
                    slots_of[named[user]].append(SentSlot(bits, good and fits))
        ids = [self.users[user] for user in named]
        outcome = Outcome(self._frame, ids, sent, lost, goodput, lost_by_slot=lost_by_slot)
        if self.queues is not None:
            results = self.queues.run_frame(self.frame_s, slots_of)
            outcome.goodput_bps_hz = [results[user][0] / self.bits_per_bps_hz for user in named]
            outcome.packets = {self.users[user]: counts for user, (_, counts) in results.items()}
        return outcome


def _refuse_lists(settings: Settings) -> None:
    """A list goes by position in a report, and here each report names other users."""
    for name in PER_USER_NAMES:
        if isinstance(getattr(settings, name), tuple):
            raise InputError(f"users that sleep when idle are all alike; give {name} one value")


def _linear(gain_db: list[float]) -> list[float]:
    return [0.0 if math.isnan(db) else 10 ** (min(db, 0.0) / 10) for db in gain_db]

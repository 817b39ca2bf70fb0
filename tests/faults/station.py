"""The real base station, with the settings that it derives, against daemons in trouble.

Its users and their air are simulated. What it radiates is judged from its samples alone.
"""

import random
from collections import Counter

import numpy as np
import pytest

from hal import SchedulerClient
from hal.sdr import StationOptions, open_station
from sim_radio import ChannelModel
from sim_radio.air import SimulatedCell
from tests.faults.judge import BrokenPromise
from tests.faults.trouble import Trouble
from tests.faults.virtual import OVERSLEEP_S, Clock, Daemon, Link, take_over
from tests.hal.sdr.packet_rigs import InlineDecoder

FRAMES_PER_SEED = 500
_FRAME_SAMPLES, _FRAME_S = 4000, 4e-3
_HUNGRY = {"margin_db": 50, "scheme": "equal-hybrid"}  # so that the beacon is as long as it may be
# What the settings file can hold, and the air interfaces that can serve users under it.
FILES = [
    ({"margin_db": 2}, {1, 2}),
    (_HUNGRY, {1, 2}),
    ({"max_beacon_duty": 0.5, **_HUNGRY}, {1, 2}),
    ({"max_beacon_duty": 0.2, **_HUNGRY}, {1, 2}),
    ({"max_beacon_duty": 0.08, **_HUNGRY}, {1, 2}),
    ({"max_beacon_duty": 0.01}, {1}),
    ({"transmit_fraction": 0.87}, {1}),
    ({"scheme": "equal-hybrid", "mcs_table": "64qam", "margin_db": 3}, {1, 2}),
    ({"scheme": "equal-tdma", "circuit_power_w": [1e-6, 0]}, {1, 2}),
    ({"amplifier_efficiency": [0.3, 0.3, 0.3]}, set()),
]


def simulate(seed, frames=FRAMES_PER_SEED):
    """Counts of what happened. Raises BrokenPromise, and always alike for one seed."""
    rng, counts = random.Random(seed), Counter()
    clock, files = Clock(rng), [file for file, _ in FILES]
    names = ["main"] if seed % 4 < 2 else ["main", "standby"]
    # Two exchanges with a daemon that is well fit into the half of a frame that a radio waits.
    links = {name: Link(name, clock, rng, _FRAME_S / 2, counts) for name in names}
    daemons = {name: Daemon(links[name], clock, _FRAME_S / 2, counts, files) for name in names}
    loops = {"target_loss": 0.05, "storage_j": 1e-4} if seed % 3 == 0 else {}
    options = StationOptions(
        **{"users": 2, "pilot_power_dbm": -35, "frame_samples": _FRAME_SAMPLES, **loops},
        air_interface=1 + seed % 2,
        slot_powers=True,
        frames=frames,
    )
    cell = SimulatedCell(options, ChannelModel(distances_m=(4.0, 5.0), fading="none"), seed=seed)
    hooks = {"announce": cell.announce, "on_slot": cell.on_slot, "on_packet": cell.on_packet}
    with pytest.MonkeyPatch.context() as patch:
        take_over(patch, clock, links)
        patch.setattr("hal.sdr.station.packet_parts.Decoder", InlineDecoder)
        client = SchedulerClient(names)
        try:
            with open_station(cell.device, options, client=client, **hooks) as station:
                meter = _Meter(cell.device, options, client, daemons, clock, rng, counts)
                figures = station.run(on_frame=meter.judge)
        except Exception as error:
            cause = error if isinstance(error, BrokenPromise) else f"the cell ended: {error!r}"
            raise BrokenPromise(f"seed {seed}, at {counts['frames']}: {cause}") from error
    cell.add_figures(figures)
    if any(user.get("wrong_bytes") for user in figures["users"]):
        raise BrokenPromise(f"seed {seed}: a wrong byte was delivered")
    counts["bytes delivered"] += sum(user.get("delivered_bytes", 0) for user in figures["users"])
    return counts


class _Meter:
    """Makes the device keep virtual time, and measures each beacon that it is given."""

    def __init__(self, device, options, client, daemons, clock, rng, counts):
        self._air_interface, self._client, self._daemons = options.air_interface, client, daemons
        self._clock, self._rng, self._counts = clock, rng, counts
        self._receive, self._transmit = device._receive, device._transmit
        device._receive, device._transmit, device.paced = self.receive, self.transmit, True
        self._began_s, self._troubles, self._calm_under = clock.now_s, {}, None

    def receive(self, wanted):
        first, samples = self._receive(wanted)
        self._pilots_s = self._began_s + (first + len(samples)) * _FRAME_S / _FRAME_SAMPLES
        self._clock.run_until(self._pilots_s)
        idle = all(daemon.is_idle() for daemon in self._daemons.values())
        self._before = self._state() if idle else None
        return first, samples

    def transmit(self, samples, start):
        self._beacon_samples = int(np.count_nonzero(samples))
        self._transmit(samples, start)

    def _state(self):
        """The daemons' settings and faults so far; None while a fault lasts."""
        if any(trouble.active for trouble in self._troubles.values()):
            return None
        versions = {name: daemon.version for name, daemon in self._daemons.items()}
        return versions, [trouble.begun for trouble in self._troubles.values()]

    def judge(self, record):
        counts, state = self._counts, self._state()
        counts["frames"] += 1
        counts["refused" if record.refusal else "missed" if record.miss else "scheduled"] += 1
        if self._clock.now_s > self._pilots_s + _FRAME_S / 2 + 2 * OVERSLEEP_S:
            raise BrokenPromise("the radio was kept waiting past its deadline")
        calm_under = None
        if state is not None and state == self._before:
            calm_under = state[0][self._client.endpoint]
            self._judge_calm_frame(record, *FILES[calm_under], calm_under == self._calm_under)
        self._calm_under = calm_under
        for name, daemon in self._daemons.items():  # only once the cell has been served
            if name not in self._troubles:
                trouble = Trouble(daemon, self._clock, self._rng, _FRAME_S, counts, (80, 8))
                self._troubles[name] = trouble

    def _judge_calm_frame(self, record, file, air_interfaces, settled):
        """No daemon had a fault or a reload in this frame; `settled`: nor in the one before."""
        if self._beacon_samples > (most := file.get("max_beacon_duty", 1) * _FRAME_SAMPLES):
            raise BrokenPromise(f"a beacon of {self._beacon_samples} samples broke the duty cap")
        self._counts["beacons at the duty cap"] += self._beacon_samples == most
        if not settled:
            return
        if record.miss and self._air_interface in air_interfaces:
            raise BrokenPromise(f"a frame was lost under settings that can serve: {record.miss}")
        schedule = None if record.miss else record.schedule
        if schedule and schedule.slots and self._beacon_samples < schedule.harvest_samples:
            raise BrokenPromise("a beacon was shorter than its schedule's")

"""The radio side's share of real time with 8 users, and the highest sample rate that it sustains.

A simulated run is recorded first and then played back, so the simulator's time is not counted.
The round trips to a real daemon are, and so is publishing each schedule.
"""

import logging
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from hal import SchedulerClient
from hal.client.private_daemon import private_daemon
from hal.drivers import Device, Tuning
from hal.drivers.device import Samples
from hal.frames.loop import run_frames
from hal.modem.phy.air_interface import SYNC_PERIOD, AirInterface, Floats
from hal.sdr import StationOptions, open_station
from hal.sdr.radio.sdr_radio import SdrRadio
from scheduler.model.settings import DEFAULTS
from sim_radio.air.air_device import AirDevice
from sim_radio.air.medium import SimulatedAir
from sim_radio.air.room import FULL_SCALE_DBM
from sim_radio.channel.model import ChannelModel, FadingChannel
from tests.hal.sdr.sync.trials import EIGHT_USERS

FRAMES = 500
TARGET = 0.25  # at 1 MS/s
HIGHER_RATES_HZ = (2e6, 5e6, 10e6, 20e6, 40e6)
_FRAME_S = 0.01
_PACKET_SAMPLES = 2040  # about what a USB radio gives in one read
_CASES = ("8 users", "8 users, recording SigMF", "nobody heard: every frame is searched")


class _Tape(AirDevice):
    def __init__(self, medium: SimulatedAir, sample_rate_hz: float) -> None:
        super().__init__(medium, sample_rate_hz)
        self.pieces: list[Samples] = []

    def _receive(self, wanted: int) -> tuple[int, Samples]:
        first, samples = super()._receive(wanted)
        self.pieces.append(samples)
        return first, samples


class _Playback(Device):
    """Has no clock, which is the dearer case: the silence between beacons is written too."""

    def __init__(self, loop: Samples, sample_rate_hz: float) -> None:
        super().__init__(sample_rate_hz, timed=False, transmits=True)
        self.paced = False
        self._loop = loop

    def _receive(self, wanted: int) -> tuple[int, Samples]:
        return self.received, self._loop[self.received % len(self._loop) :][:_PACKET_SAMPLES].copy()

    def _transmit(self, samples: Samples, start: int) -> None:
        pass

    def _release(self) -> None:
        pass


def _record(client: SchedulerClient, air: AirInterface, distance_m: float) -> Samples:
    """One period of the pilots, from users within 1.5 dB of each other, who need the most slots."""
    model = ChannelModel(distances_m=tuple(distance_m * np.linspace(1, 1.18, 8)), fading="none")
    truth = DEFAULTS.updated({"noise_dbm": -174 + 10 * float(np.log10(air.sample_rate_hz))})
    medium = SimulatedAir(air, truth, FadingChannel(model, air.frame_s, 1), 1)
    tape = _Tape(medium, air.sample_rate_hz)
    radio = SdrRadio(tape, air, full_scale_dbm=FULL_SCALE_DBM, announce=medium.announce)
    run_frames(radio, client, frames=2 * SYNC_PERIOD + 1)
    period = SYNC_PERIOD * air.frame_samples
    return np.concatenate(tape.pieces)[period : 2 * period]


def _shares(
    client: SchedulerClient, air: AirInterface, loop: Samples, frames: int, *, record: bool
) -> tuple[Floats, float]:
    """Of real time: each frame's, and the median wait for the daemon."""
    ends_s: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        options = StationOptions(
            users=air.user_count,
            pilot_power_dbm=air.pilot_power_dbm,
            max_offset_hz=air.max_offset_hz,
            full_scale_dbm=FULL_SCALE_DBM,
            announce=f"ipc://{folder}/announce",
            record=Path(folder, "slots") if record else None,
            frames=frames,
            settings=air.frame_settings(),
        )
        device, tuning = _Playback(loop, air.sample_rate_hz), Tuning(915e6, air.sample_rate_hz, 0)
        with open_station(
            device, options, tuning=tuning, client=client, on_slot=lambda capture: None
        ) as station:
            figures = station.run(on_frame=lambda _: ends_s.append(time.perf_counter()))
    waiting_s = figures["round_trip_s"]["p50"] or 0
    return np.diff(ends_s) / air.frame_s, waiting_s / air.frame_s


def measure(client: SchedulerClient, rate_hz: float, frames: int) -> list[Floats]:
    air = replace(EIGHT_USERS, sample_rate_hz=rate_hz, frame_samples=round(rate_hz * _FRAME_S))
    busy, empty = _record(client, air, 4.0), _record(client, air, 500.0)
    results = []
    for name, loop in zip(_CASES, (busy, busy, empty), strict=True):
        shares, waiting = _shares(client, air, loop, frames, record="recording" in name)
        p99 = np.percentile(shares, 99)
        print(f"{rate_hz / 1e6:>4g}  {name:<40}{shares.mean():>6.3f}{p99:>7.3f}{waiting:>8.3f}")
        results.append(shares)
    return results


def main() -> int:
    logging.disable(logging.WARNING)
    print(f"Share of real time, in frames of {_FRAME_S * 1e3:g} ms.")
    print(f"MS/s  {'':<40}{'mean':>6}{'p99':>7}{'daemon':>8}")
    sustained_hz = dict.fromkeys(_CASES, 0.0)
    with private_daemon() as endpoint, SchedulerClient(endpoint) as client:
        results = {1e6: measure(client, 1e6, FRAMES)}
        results |= {rate_hz: measure(client, rate_hz, FRAMES // 3) for rate_hz in HIGHER_RATES_HZ}
    for rate_hz, cases in results.items():
        for name, shares in zip(_CASES, cases, strict=True):
            if np.percentile(shares, 99) < 1:
                sustained_hz[name] = rate_hz
    print("\nThe highest of these rates at which 99 frames in 100 take less than their own length:")
    print("\n".join(f"{hz / 1e6:>4g}  {name}" for name, hz in sustained_hz.items()))
    met = all(shares.mean() <= TARGET for shares in results[1e6])
    print(f"\nA mean of {TARGET} at the most, at 1 MS/s: {'met' if met else 'MISSED'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

"""The radio side's share of real time at 1 MS/s with 8 users and 10 ms frames.

A simulated run is recorded first and then played back, so the simulator's time is not counted.
The round trips to a real daemon are, and so is publishing each schedule.
"""

import sys
import tempfile
import time
from contextlib import ExitStack, closing

import numpy as np

from benchmarks.air_accuracy import EIGHT_USERS
from hal import SchedulerClient
from hal.client.private_daemon import private_daemon
from hal.drivers import Device
from hal.drivers.device import Samples
from hal.frames.loop import run_frames
from hal.sdr.announcer import Announcer
from hal.sdr.hooks import SlotHook
from hal.sdr.radio import SdrRadio
from hal.sdr.recording import SlotRecorder
from scheduler.model.settings import DEFAULTS
from sim_radio.air.devices import AirDevice
from sim_radio.air.medium import FULL_SCALE_DBM, SimulatedAir
from sim_radio.channel.model import ChannelModel, FadingChannel

AIR = EIGHT_USERS
FRAMES = 500
TARGET = 0.5
_PACKET_SAMPLES = 2040  # about what a USB radio gives in one read


class _Tape(AirDevice):
    def __init__(self, medium: SimulatedAir) -> None:
        super().__init__(medium, AIR.sample_rate_hz)
        self.pieces: list[Samples] = []

    def _receive(self, wanted: int) -> tuple[int, Samples]:
        first, samples = super()._receive(wanted)
        self.pieces.append(samples)
        return first, samples


class _Playback(Device):
    """Has no clock, which is the dearer case: the silence between beacons is written too."""

    def __init__(self, samples: Samples) -> None:
        super().__init__(AIR.sample_rate_hz, timed=False, transmits=True)
        self.paced = False
        self._samples = samples

    def _receive(self, wanted: int) -> tuple[int, Samples]:
        return self.received, self._samples[self.received :][:_PACKET_SAMPLES].copy()

    def _transmit(self, samples: Samples, start: int) -> None:
        pass

    def _release(self) -> None:
        pass


def _record(client: SchedulerClient, distance_m: float) -> Samples:
    """Users within 1.5 dB of each other, who need the most slots."""
    model = ChannelModel(distances_m=tuple(distance_m * np.linspace(1, 1.18, 8)), fading="none")
    medium = SimulatedAir(AIR, DEFAULTS, FadingChannel(model, AIR.frame_s, 1), 1)
    tape = _Tape(medium)
    radio = SdrRadio(tape, AIR, full_scale_dbm=FULL_SCALE_DBM, announce=medium.announce)
    run_frames(radio, client, frames=FRAMES + 1)
    return np.concatenate(tape.pieces)


def _measure(client: SchedulerClient, name: str, samples: Samples, *, record: bool) -> bool:
    ends_s: list[float] = []
    slots: list[int] = []
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        announce = stack.enter_context(closing(Announcer(f"ipc://{folder}/announce")))
        on_slot: SlotHook = lambda capture: slots.append(capture.index)  # noqa: E731
        if record:
            recorder = SlotRecorder(f"{folder}/slots", AIR.sample_rate_hz, 915e6, FULL_SCALE_DBM)
            on_slot = stack.enter_context(closing(recorder))
        device = _Playback(samples)
        radio = SdrRadio(
            device, AIR, full_scale_dbm=FULL_SCALE_DBM, announce=announce, on_slot=on_slot
        )
        stats = run_frames(
            radio, client, frames=FRAMES, on_frame=lambda _: ends_s.append(time.perf_counter())
        )
    shares = np.diff(ends_s) / AIR.frame_s
    waiting = (stats.round_trip_s(50) or 0) / AIR.frame_s
    met = bool(shares.mean() <= TARGET) and not stats.missed
    if slots:
        name += f", {len(slots) / FRAMES:.1f} slots a frame"
    print(
        f"{name:<44}{shares.mean():>6.3f}{np.percentile(shares, 99):>7.3f}{waiting:>9.3f}"
        f"   {'met' if met else 'MISSED'}"
    )
    return met


def main() -> int:
    print(f"Share of real time; the target is a mean of {TARGET} at the most.")
    print(f"{'':<44}{'mean':>6}{'p99':>7}{'daemon':>9}")
    with private_daemon() as endpoint, SchedulerClient(endpoint) as client:
        busy, empty = _record(client, 4.0), _record(client, 500.0)
        met = [
            _measure(client, "8 users", busy, record=False),
            _measure(client, "8 users, recording SigMF", busy, record=True),
            _measure(client, "nobody heard: every frame is searched", empty, record=False),
        ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())

"""The base station of air interface 2 against a clock: do its beacons leave on time?

A cell is recorded from the simulated air, and played back as a radio would deliver it. Nothing
adapts, so the schedules are those of the recording. Played faster, it outruns the decoder.
"""

import logging
import sys
import time

import numpy as np

from benchmarks.cell import LAB, LINK
from hal import SchedulerClient, private_daemon
from hal.drivers.device import Device
from hal.modem.phy.air_interface import AirInterface
from hal.sdr import StationOptions, open_station
from scheduler.model.settings import DEFAULTS
from sim_radio.air.air_device import AirDevice
from sim_radio.air.faults import Faults
from sim_radio.air.packet_medium import PacketAir
from sim_radio.air.payloads import RandomPayload
from sim_radio.air.room import FULL_SCALE_DBM
from sim_radio.channel.model import FadingChannel

FRAMES = 600
AIR = AirInterface(4, 672, pilot_power_dbm=-35, min_slot_samples=512)
SETTINGS = {**LAB.settings, "sic_residual": 0.002}
TRUTH = DEFAULTS.updated(SETTINGS)


class Tape:
    def __init__(self):
        payloads = [RandomPayload(1, user) for user in range(4)]
        channel = FadingChannel(LAB.channel, AIR.frame_s, 1)
        faults = Faults(linewidth_hz=10)
        self._medium = PacketAir(
            AIR, TRUTH, channel, 1, link=LINK, payloads=payloads, faults=faults
        )
        self.pieces = []

    def exchange(self, sent):
        self.pieces.append(self._medium.exchange(sent))
        return self.pieces[-1]


class Playback(Device):
    def __init__(self, samples, speed):
        super().__init__(AIR.sample_rate_hz, timed=True, transmits=True)
        self._samples, self._rate_hz, self._began_s = samples, speed * AIR.sample_rate_hz, None

    def _now(self):
        self._began_s = self._began_s or time.monotonic()
        return (time.monotonic() - self._began_s) * self._rate_hz

    def _receive(self, wanted):
        time.sleep(max(self.received + wanted - self._now(), 0) / self._rate_hz)
        return self.received, self._samples[self.received :][:wanted]

    def _transmit(self, samples, start):
        self.late_bursts += bool(len(samples)) and start < self._now()

    def _release(self):
        pass


def run(client, device):
    """The counters, and the frame loop's own CPU time for a frame."""
    options = StationOptions(
        users=AIR.user_count,
        pilot_power_dbm=AIR.pilot_power_dbm,
        air_interface=2,
        full_scale_dbm=FULL_SCALE_DBM,
        frames=FRAMES,
        settings=SETTINGS,
    )
    with open_station(device, options, client=client) as station:
        before_s = time.process_time()
        return station.run(), (time.process_time() - before_s) / FRAMES


def main():
    logging.disable(logging.WARNING)
    with private_daemon() as endpoint, SchedulerClient(endpoint) as client:
        recorded, _ = run(client, AirDevice(tape := Tape(), AIR.sample_rate_hz))
        print(f"{FRAMES} frames of 10 ms, in which {recorded['packets']} packets decode")
        met = True
        for speed in (1, 3):
            counters, frame_s = run(client, Playback(np.concatenate(tape.pieces), speed))
            names = "late_bursts", "missed_frames", "packets", "dropped_slots", "late_packets"
            told = ", ".join(f"{name.replace('_', ' ')} {counters[name]}" for name in names)
            print(
                f"  at {speed} x real time: {told}; the loop takes {frame_s * 1e3:.2f} ms a frame"
            )
            met &= speed > 1 or not counters["late_bursts"]
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

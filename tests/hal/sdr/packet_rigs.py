"""A small cell on air interface 2, which is quick without a compiler too."""

import math
from collections import deque

from hal.modem import Delivery, Link
from hal.modem.phy.air_interface import AirInterface
from hal.sdr import Packet, StationOptions, open_station
from scheduler.model.settings import DEFAULTS
from sim_radio.air.air_device import AirDevice
from sim_radio.air.faults import Faults
from sim_radio.air.packet_medium import PacketAir
from sim_radio.air.payloads import RandomPayload
from sim_radio.channel.model import ChannelModel, FadingChannel

AIR = AirInterface(2, 3 * 128 + 32, pilot_power_dbm=-35, frame_samples=2400, min_slot_samples=512)
LINK = Link(2, AIR.frame_samples, ack_frames=6)
SETTINGS = {"scheme": "equal-hybrid", "mcs_table": "ldpc-qpsk", "margin_db": 2}
OPTIONS = {"users": 2, "pilot_power_dbm": -35, "frame_samples": 2400, "ack_frames": 6}


def packet(data, position, opened=False, user=0):
    return Packet(user, 1, 0, 3, 7.5, b"raw", Delivery(data, position, opened))


class Cell:
    """Users that outlive each `run` of a base station. It keeps what the last one saw."""

    def __init__(self, channel=None, options=None, **faults):
        self.payloads = [RandomPayload(1, user) for user in range(2)]
        model = ChannelModel(distances_m=(4.0, 5.0), fading="none")
        self.medium = PacketAir(
            AIR,
            DEFAULTS,
            channel or FadingChannel(model, AIR.frame_s, seed=1),
            seed=1,
            link=LINK,
            payloads=self.payloads,
            faults=Faults(**{"linewidth_hz": 10, **faults}),
            options=options,
        )

    def run(self, client, frames, *, at=None, hooks=None, settings=None, **options):
        """`at` maps a count of frames to what is done after that many."""
        self.records, self.packets = [], []

        def observe(record):
            self.records.append(record)
            (at or {}).get(len(self.records), lambda: None)()

        self.device = AirDevice(self.medium, AIR.sample_rate_hz)
        options = StationOptions(
            **OPTIONS | options,
            air_interface=2,
            frames=frames,
            deadline_s=60,
            full_scale_dbm=self.medium.full_scale_dbm,
            settings=SETTINGS | (settings or {}),
        )
        hooks = {"on_packet": self.packets.append} | (hooks or {})
        with open_station(self.device, options, client=client, **hooks) as station:
            self.figures = station.run(on_frame=observe)
        return self

    def delivered(self, user):
        return b"".join(p.delivery.data for p in self.packets if p.user == user and p.delivery)

    def assert_streams_are_right(self, least_bytes):
        for user, payload in enumerate(self.payloads):
            data = self.delivered(user)
            assert len(data) >= least_bytes
            assert data == payload.read(0, len(data))


class InlineDecoder:
    """Takes the decoder's place, so that what it has finished does not depend on this machine."""

    def __init__(self):
        self._frames, self.stuck = deque(), False
        self.submit = self._frames.append

    def _through(self, number):
        while self._frames and self._frames[0].number <= number:
            yield self._frames.popleft()

    def drop_through(self, frame):
        return list(self._through(frame))

    def finished(self, through, *, wait):
        assert not (wait and self.stuck), "this would wait for ever"
        frames = self._through(-math.inf if self.stuck else through)
        return [(frame, frame.decode()) for frame in frames]

    def close(self):
        pass

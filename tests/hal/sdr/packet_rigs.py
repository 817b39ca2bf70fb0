"""A small cell on air interface 2, which is quick without a compiler too."""

from contextlib import closing

from hal.frames.loop import run_frames
from hal.modem import Delivery, Link
from hal.modem.phy.air_interface import AirInterface
from hal.sdr.radio.captured import Packet
from hal.sdr.radio.packet_delivery import PacketReceiver
from hal.sdr.radio.packet_radio import PacketRadio
from scheduler.model.settings import DEFAULTS
from sim_radio.air.air_device import AirDevice
from sim_radio.air.faults import Faults
from sim_radio.air.packet_medium import PacketAir
from sim_radio.air.payloads import RandomPayload
from sim_radio.channel.model import ChannelModel, FadingChannel
from sim_radio.experiment.comparison import InProcess

AIR = AirInterface(2, 3 * 128 + 32, pilot_power_dbm=-35, frame_samples=2400, min_slot_samples=512)
LINK = Link(2, AIR.frame_samples, ack_frames=6)
SETTINGS = {"scheme": "equal-hybrid", "mcs_table": "ldpc-qpsk", "margin_db": 2}


def packet(data, position, opened=False, user=0):
    return Packet(user, 1, 0, 3, 7.5, b"raw", Delivery(data, position, opened))


class Cell:
    """Users that outlive each `run` of a base station. It keeps what the last one saw."""

    def __init__(self, channel=None, options=None, **faults):
        self.payloads = [RandomPayload(1, user) for user in range(2)]
        model = ChannelModel(distances_m=(4.0, 5.0), fading="none")
        self.medium = PacketAir(
            AIR,
            LINK,
            DEFAULTS,
            channel or FadingChannel(model, AIR.frame_s, seed=1),
            self.payloads,
            seed=1,
            faults=Faults(**{"linewidth_hz": 10, **faults}),
            options=options,
        )

    def run(self, frames, *, hooks=(), at=None, paced=False, settings=None, adapters=(), **options):
        """`at` maps a count of frames to what is done after that many."""
        self.records, self.packets = [], []
        settings = SETTINGS | (settings or {})

        def observe(record):
            self.records.append(record)
            (at or {}).get(len(self.records), lambda: None)()

        self.device = AirDevice(self.medium, AIR.sample_rate_hz)
        self.device.paced = paced
        with closing(PacketReceiver(LINK, [self.packets.append, *hooks])) as self.receiver:
            self.radio = PacketRadio(
                self.device,
                AIR,
                self.receiver,
                DEFAULTS.updated(settings),
                full_scale_dbm=self.medium.full_scale_dbm,
                **options,
            )
            run_frames(
                _Patient(self.radio),
                InProcess(),
                frames=frames,
                settings=settings,
                adapters=adapters,
                on_frame=observe,
            )
        return self

    def delivered(self, user):
        return b"".join(p.delivery.data for p in self.packets if p.user == user and p.delivery)

    def assert_streams_are_right(self, least_bytes):
        for user, payload in enumerate(self.payloads):
            data = self.delivered(user)
            assert len(data) >= least_bytes
            assert data == payload.read(0, len(data))


class _Patient:
    """A paced radio gives the daemon half a frame, which a busy machine would miss."""

    def __init__(self, radio):
        self._radio, self.apply, self.close = radio, radio.apply, radio.close

    def estimate(self):
        estimate = self._radio.estimate()
        estimate.deadline_s = None
        return estimate

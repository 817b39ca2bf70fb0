"""Things to connect a device to."""

import threading

import numpy as np
import zmq

from hal.drivers import Tuning
from hal.frames.loop import run_frames
from hal.modem.phy.air_interface import AirInterface
from hal.sdr.radio.sdr_radio import SdrRadio
from scheduler.model.settings import DEFAULTS
from sim_radio.air.faults import IDEAL
from sim_radio.air.genie_decoder import GenieDecoder
from sim_radio.air.medium import SimulatedAir
from sim_radio.channel.model import ChannelModel, FadingChannel

TUNING = Tuning(frequency_hz=915e6, sample_rate_hz=1e6, rx_gain_db=30.0, tx_gain_db=20)
AIR = AirInterface(3, 4 * 128 + 32, pilot_power_dbm=-35, frame_samples=4000, min_slot_samples=500)
CHANNEL = ChannelModel(distances_m=(4.0, 5.0, 5.5), fading="none", base_antenna_gain_db=-7.5)


class Ramp:
    """Each sample that it gives is its own index, and it keeps what was sent."""

    def __init__(self):
        self.sent = np.empty(0, np.complex64)

    def exchange(self, sent):
        first = len(self.sent)
        self.sent = np.concatenate([self.sent, sent])
        return np.arange(first, len(self.sent)).astype(np.complex64)


class Tone:
    """A signal generator, heard with noise at -60 dBFS and a DC offset at -20 dBFS."""

    def __init__(self, amplitude, cycles_per_sample=0.1):
        self._amplitude, self._cycles, self._now = amplitude, cycles_per_sample, 0
        self._rng = np.random.default_rng(1)

    def exchange(self, sent):
        times = self._now + np.arange(len(sent))
        self._now += len(sent)
        noise = self._rng.normal(0, 1e-3 / 2**0.5, 2 * len(sent)).view(complex)
        tone = self._amplitude * np.exp(2j * np.pi * self._cycles * times)
        return (tone + noise + 0.1).astype(np.complex64)


class SrsranPeer:
    """The far end of IQ over ZeroMQ: one-byte requests, replies of any length."""

    def __init__(self, folder, medium, latency_samples=777):
        self.address = f"driver=zmq,rx=ipc://{folder}/rx,tx=ipc://{folder}/tx"
        self._context = zmq.Context()
        self._thread = threading.Thread(target=self._run, args=(folder, medium, latency_samples))
        self._ready = threading.Event()
        self._thread.start()
        self._ready.wait()

    def _run(self, folder, medium, latency_samples):
        with self._context.socket(zmq.REP) as ours, self._context.socket(zmq.REQ) as theirs:
            ours.linger = theirs.linger = 0
            ours.bind(f"ipc://{folder}/rx")
            theirs.connect(f"ipc://{folder}/tx")
            self._ready.set()
            waiting = np.zeros(latency_samples, np.complex64)
            try:
                while ours.recv():
                    if not len(waiting):
                        theirs.send(b"\xff")
                        waiting = np.frombuffer(theirs.recv(), np.complex64)
                    ours.send(medium.exchange(waiting[:1500]).tobytes())
                    waiting = waiting[1500:]
            except zmq.ContextTerminated:
                pass

    def close(self):
        self._context.term()
        self._thread.join()


class Cell:
    """Simulated users and a decoder, to run a radio against. It keeps what it sees."""

    def __init__(self, air=AIR, channel=CHANNEL, faults=IDEAL, **settings):
        self.air, self.settings = air, {"margin_db": 2, **settings}
        truth = DEFAULTS.updated(self.settings)
        fading = FadingChannel(channel, air.frame_s, seed=1)
        self.true_gain_db = next(fading.gain_db_blocks())[0]
        self.medium = SimulatedAir(air, truth, fading, seed=1, faults=faults, carrier_hz=915e6)
        self.genie = GenieDecoder(self.medium)
        self.records, self.captures, self.announced = [], [], []

    def run(self, device, client, frames, faults=None, **options):
        """`faults` maps a count of frames to what is done after that many."""

        def announce(schedule):
            self.announced.append(schedule)
            self.medium.announce(schedule)

        def decode(capture):
            self.captures.append(capture)
            return self.genie.decode(capture)

        def observe(record):
            self.records.append(record)
            self.genie.observe(record)
            (faults or {}).get(len(self.records), lambda: None)()

        options = {
            "full_scale_dbm": self.medium.full_scale_dbm,
            "announce": announce,
            "on_slot": decode,
        } | options
        self.radio = SdrRadio(device, self.air, **options)
        run_frames(
            self.radio,
            client,
            frames=frames,
            settings=self.settings,
            deadline_s=30,
            on_frame=observe,
        )
        return self

    def gain_errors_db(self):
        return np.array([record.estimate.gain_db for record in self.records]) - self.true_gain_db

    def assert_working(self, last_frames=5):
        """No estimate was ever wrong, and lately everyone was heard and decoded."""
        errors_db = self.gain_errors_db()
        assert np.nanmax(np.abs(errors_db)) < 0.5
        assert np.isfinite(errors_db[-last_frames:]).all()
        for record in self.records[-last_frames:]:
            assert min(record.outcome.slots_sent) > 0
            assert record.outcome.slots_lost == [0] * self.air.user_count

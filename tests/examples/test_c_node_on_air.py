"""C nodes against the real base station. Each is a process that sees only its envelope."""

import hashlib
import subprocess
from contextlib import ExitStack, closing, contextmanager

import numpy as np
import pytest
from scipy.signal import lfilter

from hal import SchedulerClient
from hal.client.private_daemon import private_daemon
from hal.sdr import AirInterface, StationOptions, open_station
from sim_radio.air.air_device import AirDevice
from tests.examples.c_node import SANITIZED, SOURCES, build
from tests.hal.node.shared_air import SharedAir

USERS = 3
AIR = AirInterface(USERS, 128 * (USERS + 1) + 32, pilot_power_dbm=-20, min_slot_samples=512)
SETTINGS = {"scheme": "equal-hybrid", "margin_db": 3, "max_tx_power_dbm": -10}
CLOCK_ERRORS_PPM = (-25, 10_000, -10_000)
DETECTOR_POLE = 0.25  # what is left of a step after one sample


class Firmware:
    """The program, between a detector with a 10-bit ADC and a modulator that reaches 1 mW."""

    def __init__(self, program, air, user, path):
        tables = [
            "".join(str(octet % 4) for octet in hashlib.shake_128(text.encode()).digest(59))
            for text in (f"wpnoma 1 pilot {user}", f"wpnoma 1 sync {user}")
        ]
        command = [program, str(USERS), str(user), "1e-5", *tables, path]
        offset = 1e-3 * (user - 1.5)
        self.port = air.join({"base": -3}, CLOCK_ERRORS_PPM[user], offset, noise_dbfs=-45)
        self._detector = np.zeros(1)
        self.deaf_frames = [28, 29] if user == 0 else []
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen(command, **pipes)

    def run_until(self, time):
        if (size := round(self.port.rate * (time - self.port.time_of(self.port.count)))) <= 0:
            return
        frames = (self.port.count + np.arange(size)) // AIR.frame_samples
        magnitudes = np.abs(self.port.hear(self.port.count, size))
        magnitudes[np.isin(frames, self.deaf_frames)] = 0
        envelope, self._detector = lfilter(
            [1 - DETECTOR_POLE], [1, -DETECTOR_POLE], magnitudes, zi=self._detector
        )
        self._process.stdin.write(np.rint(1023 * envelope).astype(np.uint16).tobytes())
        self._process.stdin.flush()
        radiated = np.frombuffer(self._process.stdout.read(8 * size), np.complex64)
        self.port.send(radiated / 1e-3**0.5)

    def close(self):
        self._process.communicate(timeout=60)
        assert self._process.returncode == 0


class Room:
    def __init__(self):
        self.air, self.nodes = SharedAir(), []
        self._base = self.air.join({"node": -10}, kind="base")  # -40 dB, into a scale of -30 dBm

    def exchange(self, sent):
        heard = []
        for piece in np.array_split(sent, len(sent) // 2000 + 1):
            self._base.send(piece)
            for node in self.nodes:
                node.run_until(self._base.count)
            heard.append(self._base.hear(self._base.count - len(piece), len(piece)))
        return np.concatenate(heard)


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return build(SOURCES / "host.c", tmp_path_factory.mktemp("c_node"), "-O1", *SANITIZED)


def run_base_station(room, client, frames):
    """The packets that it decoded."""
    packets, device = [], AirDevice(room, AIR.sample_rate_hz)
    options = StationOptions(
        users=USERS,
        pilot_power_dbm=AIR.pilot_power_dbm,
        full_scale_dbm=-30,
        air_interface=2,
        frames=frames,
        deadline_s=60,
        settings=SETTINGS,
    )
    with open_station(device, options, client=client, on_packet=packets.append) as station:
        station.run()
    return packets


def stream(packets, user):
    """The first position, and the bytes from there on."""
    deliveries = [p.delivery for p in packets if p.user == user and p.delivery]
    return deliveries[0].position, b"".join(delivery.data for delivery in deliveries)


@contextmanager
def sending(files, room, program, tmp_path):
    """Puts a node into the room for each file, and yields a daemon's client."""
    with ExitStack() as stack:
        client = stack.enter_context(SchedulerClient(stack.enter_context(private_daemon())))
        for user, data in enumerate(files):
            (path := tmp_path / str(user)).write_bytes(data)
            room.nodes.append(stack.enter_context(closing(Firmware(program, room.air, user, path))))
        yield client


@pytest.mark.slow
def test_their_bytes_arrive_through_missed_beacons_and_a_restart(program, tmp_path):
    room, files = Room(), [np.random.default_rng(user).bytes(9000) for user in range(USERS)]

    with sending(files, room, program, tmp_path) as client:
        before = run_base_station(room, client, 36)
        after = run_base_station(room, client, 44)

    for user, data in enumerate(files):
        (zero, head), (resumed, tail) = stream(before, user), stream(after, user)
        assert zero == 0 < resumed <= len(head) and data.startswith(head)
        assert tail == data[resumed:]
    assert set(range(26, 33)) - {p.frame for p in before if p.user == 0} == {28, 29}
    slots = [(packet.frame, packet.slot) for packet in before]
    assert len(set(slots)) < len(slots)  # some were shared


@pytest.mark.slow
def test_idle_ones_share_their_polls_while_another_sends_its_file(program, tmp_path):
    room, files = Room(), [b"", np.random.default_rng(1).bytes(20_000), b"a reading"]

    with sending(files, room, program, tmp_path) as client:
        packets = run_base_station(room, client, 48)

    assert [stream(packets, user) for user in range(USERS)] == [(0, data) for data in files]
    for idle in (0, 2):
        assert [p.frame for p in packets if p.user == idle and p.frame > 24] == [32, 40]

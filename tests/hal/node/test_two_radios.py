"""`wpnoma-radio run` and `wpnoma-radio node`, as processes that share nothing but IQ samples."""

import itertools
import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest

from tests.hal.drivers.manners import MODELS
from tests.hal.node.shared_air import FILTER_SAMPLES, SharedAir
from tests.hal.sdr.rigs import SrsranPeer

ROOT = Path(__file__).parents[3]
FRAME_SAMPLES = 16_000
CELL = (
    f"--frequency-hz 915e6 --rx-gain-db 30 --tx-gain-db 20 --frame-samples {FRAME_SAMPLES} "
    "--pilot-power-dbm -20 --ack-frames 4 --max-tx-power-dbm -12 --json"
)
BASE = "--air-interface 2 --full-scale-dbm -30 --margin-db 3 --min-harvest-samples 12000"
NODE = "--full-scale-dbm 0 --tx-full-scale-dbm -5 --lead-samples 8000"
# A path of -40 dB, between those full scales. The beacon's 30 dBm are 3.1 dB under its own.
BASE_HEARS_DB, NODE_HEARS_DB = {"node": -15, "self": -40}, {"base": -6.9, "node": -50, "self": -25}
SOAPY = {name: pytest.param(name, marks=pytest.mark.soapy) for name in MODELS}


class Station:
    """A process, and its radio."""

    def __init__(self, words, radio, place, port):
        self.radio, self.place, self.port = radio, place, port
        command = [
            sys.executable,
            "-m",
            "tests.hal.node.unpaced",
            *words,
            "--device",
            radio.address,
        ]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = subprocess.Popen(
            command,
            cwd=ROOT,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # even under nohup
            **pipes,
        )

    def finish(self, signal_number=None):
        if signal_number:
            self.process.send_signal(signal_number)
        output, self.errors = self.process.communicate(timeout=120)
        self.port.leave()
        assert "Traceback" not in self.errors
        self.figures = json.loads(output) if output else None
        return self.process.returncode

    def close(self):
        self.process.kill()
        self.process.communicate()
        self.port.leave()
        self.radio.close()


class Lab:
    def __init__(self, request, stack):
        self._request, self._stack, self._numbers = request, stack, itertools.count()
        self.air, self.folder = SharedAir(), request.getfixturevalue("sockets")
        self.users, self._stations = 1, []

    def base(self, kind, flags=""):
        daemon = self._request.getfixturevalue("daemon")
        words = f"run {BASE} --connect {daemon} --deadline-s 60 --received {self.folder} {flags}"
        return self._start(words, kind, self.air.join(BASE_HEARS_DB, kind="base"))

    def node(self, kind, data, user=0, flags=""):
        path = self.folder / f"sent-{next(self._numbers)}"
        path.write_bytes(data)
        port = self.air.join(NODE_HEARS_DB, ppm=40 - 65 * user, offset=2e-3 - 3e-3 * user)
        return self._start(f"node {NODE} --user {user} --send {path} {flags}", kind, port)

    def _start(self, words, kind, port):
        place = self.folder / str(next(self._numbers))
        if kind == "zmq":
            place.mkdir()
            radio = SrsranPeer(place, port)
        else:
            self._request.getfixturevalue("soapy_module")
            radio = MODELS[kind](place, port)
            if not radio.clock:
                radio.host_is_idle = _keeps_up(radio)
        station = Station(f"{words} {CELL} --users {self.users}".split(), radio, place, port)
        self._stations.append(self._stack.enter_context(closing(station)))
        return station

    def received(self, user=0):
        path = self.folder / f"user-{user}.bin"
        return path.read_bytes() if path.exists() else b""

    def wait_until(self, condition, frames=200):
        end = self.air.time + frames * FRAME_SAMPLES
        while not condition():
            assert self.air.time < end, self._last_words()
            for station in self._stations:
                if station.port in self.air.ports and station.process.poll() is not None:
                    assert station.finish() == 0, station.errors
            time.sleep(0.005)

    def _last_words(self):
        for station in self._stations:
            if station.port in self.air.ports:
                station.finish(signal.SIGTERM)
        return "\n".join(f"{station.errors}{station.figures}" for station in self._stations)

    def pass_frames(self, frames):
        end = self.air.time + frames * FRAME_SAMPLES
        self.wait_until(lambda: self.air.time > end)

    def finish(self, *nodes):
        self.wait_until(lambda: all(node.process.poll() is not None for node in nodes))
        return [
            node.finish() if node.port in self.air.ports else node.process.poll() for node in nodes
        ]


def _keeps_up(radio):
    """Time waits for the host's writing thread while the queue is low, unless it has stopped."""
    since_s = {}

    def is_idle():
        if radio._tail - radio.queue.now > 3000:  # a receive buffer, and the cable
            return True
        return time.monotonic() - since_s.setdefault(radio.samples_written, time.monotonic()) > 2

    return is_idle


@pytest.fixture
def lab(request):
    with ExitStack() as stack:
        lab = Lab(request, stack)
        yield lab
        lab.air.close()


def random_bytes(count, seed=0):
    return np.random.default_rng(seed).bytes(count)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["zmq", SOAPY["uhd"]])
def test_bytes_arrive_through_a_restart_of_either_side(lab, kind):
    first, second = random_bytes(400_000), random_bytes(3000, seed=1)
    node = lab.node(kind, first)
    lab.pass_frames(3)
    assert node.port.first_loud is None
    base = lab.base(kind)
    lab.wait_until(lambda: len(lab.received()) > 2000)

    assert base.finish(signal.SIGTERM) == 0
    lab.pass_frames(9)
    assert node.port.last_loud < base.port.last_loud + 6 * FRAME_SAMPLES
    before = len(lab.received())
    base = lab.base(kind)
    lab.wait_until(lambda: len(lab.received()) > before + 2000)

    assert node.finish(signal.SIGHUP) == 1
    assert node.figures["stream_restarts"] == 1
    assert node.figures["drift_ppm"] == pytest.approx(40, abs=3)
    assert lab.finish(lab.node(kind, second)) == [0]
    assert base.finish(signal.SIGTERM) == 0
    received = lab.received()
    cut = json.loads((lab.folder / "user-0.breaks.jsonl").read_text())["offset"]
    assert cut >= node.figures["delivered_bytes"]
    assert (received[:cut], received[cut:]) == (first[:cut], second)


@pytest.mark.slow
@pytest.mark.soapy
def test_two_kinds_of_radio_share_slots(lab):
    lab.users, files = 2, [random_bytes(5000, user) for user in (0, 1)]
    output = lab.folder / "schedules"
    poor = "--harvest-efficiency 0.05 --circuit-power-w 3e-5"  # so that energy sets the rates
    base = lab.base("uhd", f"--scheme equal-hybrid --mcs-table ldpc-qpsk --output {output} {poor}")
    nodes = [
        lab.node(kind, files[user], user, f"{poor} --storage-j 1e-8")
        for user, kind in enumerate(["bladerf", "lime"])
    ]
    assert lab.finish(*nodes) == [0, 0]
    assert base.finish(signal.SIGTERM) == 0
    assert [lab.received(0), lab.received(1)] == files
    schedules = [json.loads(line) for line in output.read_text().splitlines()]
    assert sum(len(slot["order"]) == 2 for each in schedules for slot in each["slots"]) > 10
    for node in nodes:
        assert node.figures["loop_delay_samples"] == pytest.approx(FILTER_SAMPLES, abs=1)
        assert node.figures["late_bursts"] == node.figures["late_slots"] == 0
        assert node.figures["unaffordable_slots"] <= 0.1 * node.figures["slots"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["zmq", SOAPY["uhd"], SOAPY["pluto"]])
def test_a_node_goes_on_after_its_streams_break(lab, kind):
    data = random_bytes(20_000)
    base, node = lab.base("zmq"), lab.node(kind, data)
    lab.wait_until(lab.received)
    if kind == "zmq":
        node.radio.close()
        node.radio = SrsranPeer(node.place, node.port, latency_samples=333)
    elif kind == "pluto":
        node.radio.slip(5000)  # more than the beacon has to spare
    else:
        node.radio.overflow(20_000)
    assert lab.finish(node) == [0]
    assert base.finish(signal.SIGTERM) == 0
    assert lab.received() == data
    assert (node.figures["probes"] > 1) == (kind != "uhd")  # only a clock keeps the delay
    assert node.figures["overflows"] or kind == "pluto"  # which tells of nothing


@pytest.mark.slow
@pytest.mark.soapy
def test_a_node_whose_radio_fails_stops_with_its_transmitter_off(lab):
    lab.base("uhd")
    node = lab.node("uhd", random_bytes(400_000))
    lab.wait_until(lambda: node.port.first_loud)
    node.radio.fault = -2
    assert node.finish() == 2
    assert node.errors.splitlines()[-1].startswith("wpnoma-radio node: the device")
    assert not node.radio.active and not node.radio._radiates()

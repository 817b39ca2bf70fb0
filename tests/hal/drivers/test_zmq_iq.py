import subprocess
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import zmq

from hal.drivers import DeviceError, open_device, zmq_iq
from hal.drivers.zmq_iq import ZmqDevice
from hal.frames.loop import run_frames
from hal.sdr.radio.sdr_radio import SdrRadio
from scheduler import InputError
from sim_radio.air import air_device as devices
from tests.hal.drivers.media import Known, shaped
from tests.hal.sdr.rigs import TUNING, Cell, SrsranPeer
from tests.system_packages import SYSTEM_PYTHON, require_gnuradio


@pytest.fixture
def device(sockets):
    address = f"driver=zmq,rx=ipc://{sockets}/rx,tx=ipc://{sockets}/tx"
    with closing(open_device(address, TUNING)) as device:
        yield device


@pytest.mark.parametrize("reply", [b"12345", np.full(4, np.nan, np.complex64).tobytes()])
def test_what_is_not_iq_is_refused(device, sockets, reply):
    with zmq.Context() as context, context.socket(zmq.REP) as peer:
        peer.bind(f"ipc://{sockets}/rx")
        answering = threading.Thread(target=lambda: peer.recv() and peer.send(reply))
        answering.start()
        with pytest.raises(DeviceError, match="passes no tags"):
            device.read(0, 10)
        answering.join()


def test_silence_ends_in_an_error(device):
    device.timeout_s = 0.05
    with pytest.raises(DeviceError, match="is the program that binds it running"):
        device.read(0, 10)


def test_samples_that_nobody_takes_do_not_pile_up(device):
    with pytest.raises(DeviceError, match="nothing takes the samples"):
        for start in range(0, 10_000, 10):
            device.send(start, np.ones(5, np.complex64), start + 10)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ("rx=ipc://a", "needs rx="),
        ("rx=a,tx=b", "not an endpoint"),
        ("rx_port=a", "unknown"),
        ("rx=ipc://a,tx=ipc://b,give_up_s=soon", "number of seconds"),
        ("rx=ipc://a,tx=ipc://b,give_up_s=-1", "number of seconds"),
    ],
)
def test_bad_addresses(keys, reason):
    with pytest.raises(InputError, match=reason):
        open_device(f"driver=zmq,{keys}", TUNING)


@pytest.mark.gnuradio
def test_a_cell_with_a_gnu_radio_flowgraph_in_the_channel(device, sockets, client, monkeypatch):
    require_gnuradio()
    monkeypatch.setattr(devices, "_SILENCE_S", 3.0)
    cell = Cell()
    endpoints = [f"ipc://{sockets}/{name}" for name in ("tx", "to_users", "from_users", "rx")]
    far_end = ZmqDevice(endpoints[1], endpoints[2], TUNING)
    relaying = threading.Thread(target=devices.relay, args=(cell.medium, far_end, 500), daemon=True)
    command = [SYSTEM_PYTHON, "-I", Path(__file__).with_name("gnuradio_channel.py"), *endpoints]
    device.timeout_s = 60
    with subprocess.Popen(command) as flowgraph:
        try:
            relaying.start()
            # The flowgraph halves the amplitude on the way back, which calibration would find.
            cell.run(device, client, 30, full_scale_dbm=-10 + 20 * np.log10(2))
        finally:
            flowgraph.kill()
    relaying.join()
    far_end.close()
    cell.assert_working()
    assert cell.radio.counters()["latency_samples"] == pytest.approx(300 + 45, abs=2)


def test_a_cell_resumes_when_the_far_end_restarts(device, sockets, client, monkeypatch, caplog):
    monkeypatch.setattr(zmq_iq, "_POLL_S", 0.02)
    cell, _ = shaped()
    peers = [SrsranPeer(sockets, cell.medium, latency_samples=25_000)]

    def start_another():
        cell.medium = shaped()[0].medium  # whose users have never heard a beacon
        peers.append(SrsranPeer(sockets, cell.medium, latency_samples=0))

    def stop_when_heard_again(record):
        records.append(record)
        heard = np.isfinite(record.estimate.gain_db).all()
        if heard and len(stages) == 0:
            peers.pop().close()
            stages.append(len(records))
        elif len(stages) == 1 and len(records) == stages[0] + 5:
            start_another()
            stages.append(len(records))
        elif heard and len(stages) == 2:
            stop.set()

    records, stages, stop = [], [], threading.Event()
    radio = SdrRadio(device, cell.air, full_scale_dbm=-10, announce=lambda _: None)
    try:
        options = {"deadline_s": 30, "on_frame": stop_when_heard_again, "stop": stop}
        run_frames(radio, client, frames=2000, **options)
    finally:
        for peer in peers:
            peer.close()
    assert stop.is_set()
    assert records[-1].estimate.gain_db == pytest.approx(cell.true_gain_db, abs=0.5)
    assert caplog.text.count("has gone") == caplog.text.count("is back") == 1


def test_the_wait_for_a_far_end_that_has_gone_can_be_limited(sockets, monkeypatch):
    monkeypatch.setattr(zmq_iq, "_POLL_S", 0.02)
    peer = SrsranPeer(sockets, Known())
    with closing(open_device(f"{peer.address},give_up_s=0.1", TUNING)) as device:
        with closing(peer):
            Known.assert_read(device, 0, 777)
        assert device.read(777, 100) is None
        with pytest.raises(DeviceError, match=r"no samples from .* for 0\.1 s"):
            for _ in range(100):
                device.read(device.received, 100)


def test_a_greedy_far_end_gets_little_silence_on_its_return(device, sockets):
    with closing(SrsranPeer(sockets, Known())):
        device.read(0, 777)
    assert device.read(777, 1) is None
    taken = []

    def take_all_and_give_little(ours, theirs):
        theirs.send(b"\xff")
        for _ in range(100):
            ours.recv()
            if theirs.poll(5):
                taken.append(len(theirs.recv()) // 8)
                theirs.send(b"\xff")
            ours.send(np.zeros(100, np.complex64).tobytes())

    with (
        zmq.Context() as context,
        context.socket(zmq.REP) as ours,
        context.socket(zmq.REQ) as theirs,
    ):
        ours.linger, theirs.linger = 1000, 0
        ours.bind(f"ipc://{sockets}/rx")
        theirs.connect(f"ipc://{sockets}/tx")
        peer = threading.Thread(target=take_all_and_give_little, args=(ours, theirs))
        peer.start()
        while device.read(device.received, 10_000) is None:
            pass
        peer.join()
    assert 0 < sum(taken) <= 40_000  # a top-up for each request would be some 500,000

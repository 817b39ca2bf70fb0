"""The SoapySDR driver through the real library, on a virtual radio that misbehaves."""

import dataclasses
import time

import numpy as np
import pytest

from hal.drivers import DeviceError, open_device, soapy
from scheduler import InputError
from tests.hal.drivers.virtual_radio import RX, STREAM_ERROR, TIMEOUT, TX, BufferedPluto
from tests.hal.sdr.rigs import AIR, TUNING, Cell, Ramp

pytestmark = pytest.mark.soapy
TIMED = ["uhd", "bladerf", "lime"]


def run_cell(cell, radio, client, frames, faults=None):
    device = open_device(radio.address, TUNING)
    device.paced = False
    return cell.run(device, client, frames, faults)


def test_no_other_driver_is_asked_to_look_for_devices(virtual_radio, sockets):
    radio = virtual_radio("uhd", Ramp())
    open_device(radio.address, TUNING).close()
    for address in (f"socket={sockets}/radio0", f"{radio.address},driver= ", ""):
        with pytest.raises(InputError, match="names no driver"):
            open_device(address, TUNING)
    assert not list(sockets.glob("*.probed"))
    with pytest.raises(DeviceError, match="only a decoy"):
        open_device(f"driver=decoy,socket={sockets}/radio0", TUNING)
    assert list(sockets.glob("*.probed"))  # so the decoy would have noticed


def test_opening_tunes_the_device_and_sends_nothing(virtual_radio):
    radio = virtual_radio("lime", Ramp())
    device = open_device(radio.address, dataclasses.replace(TUNING, tx_antenna="B"))
    assert radio.values == {
        **{("rate", side): "1000000" for side in (RX, TX)},
        **{("frequency", side): "915000000" for side in (RX, TX)},
        ("gain", RX): "30",
        ("gain", TX): "20",
        ("agc", RX): "0",
        ("dc", RX): "0",
        ("antenna", TX): "B",
    }
    device.close()
    assert radio.values["gain", TX] == "0"
    assert radio.samples_written == 0


@pytest.mark.parametrize(
    ("model", "coerce", "asked", "reason"),
    [
        ("hackrf", {}, {}, "half duplex"),
        ("rtlsdr", {}, {}, "cannot transmit"),
        ("uhd", {}, {"channel": 1}, "cannot receive on this channel"),
        ("uhd", {}, {"tx_gain_db": 71}, "outside the device's 0 to 70 dB"),
        ("uhd", {}, {"frequency_hz": 915}, "outside"),
        ("uhd", {}, {"rx_antenna": "RX2"}, "unknown receive antenna"),
        ("uhd", {("gain", TX): 70}, {}, "transmit gain of 20 dB, the device reads back 70"),
        ("uhd", {("frequency", TX): 2.4e9}, {}, "reads back 2400000000 Hz"),
        ("uhd", {("rate", TX): 1.1e6}, {}, "receives 1000000 samples/s but transmits 1100000"),
        ("pluto", {("rate", RX): 30.72e6}, {}, "runs at 3.072e"),
    ],
)
def test_what_cannot_do_the_job_is_refused(virtual_radio, model, coerce, asked, reason):
    radio = virtual_radio(model, Ramp())
    radio.coerce = coerce
    with pytest.raises((DeviceError, InputError), match=reason):
        open_device(radio.address, dataclasses.replace(TUNING, **asked))
    assert not radio.active
    assert radio.samples_written == 0


def test_time_is_counted_at_the_rate_read_back(virtual_radio):
    medium = Ramp()
    radio = virtual_radio("uhd", medium)
    radio.coerce = {("rate", side): 61.44e6 / 61 for side in (RX, TX)}
    device = open_device(radio.address, TUNING)
    device.send(90_001, np.ones(10, np.complex64), 100_000)
    assert np.array_equal(device.read(99_000, 1000), np.arange(99_000, 100_000))
    device.close()
    assert device.sample_rate_hz == pytest.approx(61.44e6 / 61, rel=1e-12)
    assert np.flatnonzero(medium.sent).tolist() == list(range(90_001, 90_011))


@pytest.mark.parametrize("model", TIMED)
def test_a_late_burst_is_counted_once_and_the_next_goes_out(virtual_radio, model):
    medium = Ramp()
    radio = virtual_radio(model, medium)
    radio.largest_write = 100
    device = open_device(radio.address, TUNING)
    device.read(0, 1000)
    device.send(500, np.ones(400, np.complex64), 2000)
    device.send(2000, np.ones(400, np.complex64), 3000)
    device.read(1000, 2000)
    assert device.late_bursts == 1
    assert np.flatnonzero(medium.sent).tolist() == list(range(2000, 2400))
    device.close()
    assert not radio.in_burst


@pytest.mark.parametrize("model", TIMED)
def test_long_beacons_follow_each_other_closely(virtual_radio, model):
    medium = Ramp()
    radio = virtual_radio(model, medium)
    device = open_device(radio.address, TUNING)
    for start in range(10_000, 40_000, 10_000):
        device.send(start, np.ones(9400, np.complex64), start + 9500)
    device.read(0, 40_000)
    assert (device.late_bursts, radio.mistimed_packets, medium.sent.sum()) == (0, 0, 3 * 9400)
    device.close()


@pytest.mark.parametrize(("error", "shift_ns"), [(2e-5, 0), (-2e-5, 0), (0, 500)])
def test_stamps_that_drift_or_fall_between_samples_lose_nothing(virtual_radio, error, shift_ns):
    medium = Ramp()
    radio = virtual_radio("uhd", medium)
    radio.stamp_error, radio.largest_read = error, 997
    device = open_device(radio.address, TUNING)
    device.read(0, 1000)
    radio.stamp_shift_ns = shift_ns  # as after an overflow, when decimation starts afresh
    device.read(1000, 1000)  # half a sample may or may not count as a gap
    assert device.read(2000, 100_000) is not None
    now, heard = device.received, len(medium.sent)
    device.send(now + 5000, np.ones(1, np.complex64), now + 6000)
    device.read(now, 6000)
    assert np.flatnonzero(medium.sent).tolist() == [heard + 5000]
    device.close()


@pytest.mark.parametrize("model", TIMED)
@pytest.mark.parametrize("fault", ["reported", "unreported", "late"])
def test_lost_samples_are_noticed_and_the_count_stays_right(virtual_radio, model, fault):
    radio = virtual_radio(model, Ramp())
    device = open_device(radio.address, TUNING)
    device.read(0, 1000)
    if fault == "late":
        radio.end_receiving_late()
    else:
        radio.overflow(300, reported=fault == "reported")
    assert device.read(1000, 1000) is None
    assert np.array_equal(device.read(2000, 1000), np.arange(2000, 3000))
    assert device.overflows == 1
    device.close()


def test_a_cell_goes_on_after_a_long_overflow(virtual_radio, client):
    cell = Cell()
    radio = virtual_radio("uhd", cell.medium)
    run_cell(cell, radio, client, 26, {10: lambda: radio.overflow(50_500)})
    cell.assert_working()
    frames = [record.estimate.frame for record in cell.records]
    assert np.isnan(cell.gain_errors_db()[10]).all()
    assert frames[11] - frames[10] >= 12  # the frames that passed are not worked through
    assert (cell.radio.counters()["overflows"], cell.radio.counters()["late_bursts"]) == (1, 1)


def test_a_clock_with_a_delay_in_the_transmit_chain(virtual_radio, client):
    cell = Cell()
    radio = virtual_radio("uhd", cell.medium)
    radio.latency_samples = 57
    run_cell(cell, radio, client, 28).assert_working()
    assert cell.radio.counters()["latency_samples"] == pytest.approx(57, abs=2)


@pytest.mark.parametrize(
    ("fault", "samples", "change"),
    [("slip", 1234, 1234), ("slip", 8000, 8000), ("overflow", 2345, -2345)],
)
def test_without_a_clock_the_frames_are_found_again(virtual_radio, client, fault, samples, change):
    cell = Cell()
    radio = virtual_radio("pluto", cell.medium)
    radio.latency_samples = 9000  # over two frames
    run_cell(cell, radio, client, 62, {24: lambda: getattr(radio, fault)(samples)})
    cell.assert_working()
    assert cell.radio.counters()["latency_samples"] == pytest.approx(9000 + change, abs=2)


def test_a_plutos_buffers_are_sized_so_that_it_never_runs_dry(virtual_radio, client):
    cell = Cell(dataclasses.replace(AIR, frame_samples=10_000))
    radio = virtual_radio("pluto", cell.medium, BufferedPluto)
    run_cell(cell, radio, client, 30).assert_working()
    assert (radio.underruns, radio.lost_buffers) == (0, 0)


@pytest.mark.parametrize("fault", ["unplugged", TIMEOUT, STREAM_ERROR])
def test_a_device_that_vanishes_ends_the_run(virtual_radio, client, monkeypatch, fault):
    monkeypatch.setattr(soapy, "STALL_TIMEOUT_S", 0.2)
    cell = Cell()
    radio = virtual_radio("uhd", cell.medium)
    with pytest.raises(DeviceError, match=r"USB transfer failed|delivers no samples"):
        run_cell(cell, radio, client, 50, {5: lambda: setattr(radio, "fault", fault)})
    assert len(cell.records) == 5
    assert fault == "unplugged" or not radio.active


def test_a_transmitter_that_takes_nothing_ends_the_run(virtual_radio, monkeypatch):
    monkeypatch.setattr(soapy, "STALL_TIMEOUT_S", 0.2)
    radio = virtual_radio("pluto", Ramp())
    radio.largest_write = 0
    device = open_device(radio.address, TUNING)
    with pytest.raises(DeviceError, match="accepts no samples"):
        device.send(0, np.ones(10, np.complex64), 10)
    device.close()


def test_a_real_clock_leaves_the_daemon_half_a_frame(virtual_radio, client):
    cell = Cell()
    device = open_device(virtual_radio("uhd", cell.medium).address, TUNING)
    before_s = time.monotonic()
    deadline_s = cell.run(device, client, 1).records[0].estimate.deadline_s
    assert before_s < deadline_s - cell.air.frame_s / 2 < time.monotonic()

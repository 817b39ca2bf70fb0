"""The SoapySDR driver through the real library, on a virtual radio that misbehaves."""

import dataclasses
import re
import time

import numpy as np
import pytest

from hal.drivers import DeviceError, open_device, soapy, soapy_transmitter
from hal.drivers.mixer import Mixer
from hal.sdr.sync.estimator import clips
from scheduler import InputError
from tests.hal.drivers.media import Known, assert_delivers, shaped, stretches
from tests.hal.drivers.virtual_radio import RX, STREAM_ERROR, TIMEOUT, TX
from tests.hal.radios import open_virtual
from tests.hal.sdr.rigs import TUNING, Cell, Ramp, Tone

pytestmark = pytest.mark.soapy
TIMED = ["uhd", "bladerf", "lime"]


def run_cell(cell, radio, client, frames, faults=None):
    return cell.run(open_virtual(radio), client, frames, faults)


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
        **{("latency", side): "0" for side in (RX, TX)},
        ("gain", RX): "30",
        ("gain", TX): "20",
        ("agc", RX): "0",
        ("dc", RX): "1",  # until it streams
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
        ("uhd", {}, {"sample_rate_hz": 20e6}, "20000 samples is under the 22040 .* --lead-frames"),
        ("uhd", {}, {"lead_samples": 600_000}, "over the 522240 that its driver can queue"),
        ("bladerf", {}, {"lead_samples": 1_200_000}, "over the 1000000"),
        ("bladerf", {("gain", RX): 9}, {}, "receive gain of 30 dB, the device reads back 9"),
        ("pluto", {}, {"lead_samples": 6000}, "under the 6592"),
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
def test_a_late_burst_is_dropped_whole_and_counted_once(virtual_radio, model):
    medium = Ramp()
    radio = virtual_radio(model, medium)
    device = open_device(radio.address, TUNING)
    device.read(0, 1000)
    device.send(500, np.ones(8000, np.complex64), 10_000)
    device.send(12_000, np.ones(400, np.complex64), 20_000)
    device.read(1000, 19_000)
    assert (device.late_bursts, stretches(medium.sent)) == (1, [(12_000, 400)])
    device.close()
    assert not radio.in_burst


@pytest.mark.parametrize("ahead", [-1500, -500, -1, 1500])
@pytest.mark.parametrize("into_packet", [0, 1000])
def test_a_limes_old_clock_lets_no_beacon_out_without_its_head(virtual_radio, into_packet, ahead):
    medium = Ramp()
    radio = virtual_radio("lime", medium)
    device = open_device(radio.address, TUNING)
    device.read(0, 10_000)
    radio.tick(into_packet)
    start = radio.queue.now + ahead
    device.send(start, np.ones(5000, np.complex64), 20_000)
    device.read(10_000, 10_000)
    expected = (0, [(start, 5000)]) if ahead > 0 else (1, [])
    assert (device.late_bursts, stretches(medium.sent)) == expected
    device.close()


@pytest.mark.parametrize("rate_hz", [1e6, 5e6, 20e6])
def test_the_shortest_lead_that_a_lime_accepts_works(virtual_radio, rate_hz):
    medium = Ramp()
    radio = virtual_radio("lime", medium)
    tuning = dataclasses.replace(TUNING, sample_rate_hz=rate_hz, lead_samples=1)
    with pytest.raises(DeviceError, match="under the") as refusal:
        open_device(radio.address, tuning)
    lead = int(re.search(r"under the (\d+)", str(refusal.value))[1])
    device = open_device(radio.address, dataclasses.replace(tuning, lead_samples=lead))
    starts = []
    for heard in range(40_000, 400_000, 40_001):  # each elsewhere in a buffer
        device.read(heard, 1)
        radio.wait(int(0.7e-3 * rate_hz) // 1020 * 1020)  # whole packets of the host's millisecond
        starts.append(heard + lead)
        device.send(starts[-1], np.ones(3000, np.complex64), starts[-1] + 3000)
    radio.wait(40_000)
    assert (device.late_bursts, stretches(medium.sent)) == (0, [(each, 3000) for each in starts])
    device.close()


def test_a_usrp_drops_all_of_a_burst_that_was_held_up_on_its_way(virtual_radio):
    medium = Ramp()
    radio = virtual_radio("uhd", medium)
    device = open_device(radio.address, TUNING)
    radio.before_write = lambda: radio.wait(6000 - radio.queue.now)
    device.send(5000, np.ones(8000, np.complex64), 15_000)
    device.read(0, 15_000)
    assert (device.late_bursts, stretches(medium.sent)) == (1, [])
    device.close()


@pytest.mark.parametrize("model", TIMED)
def test_beacons_follow_each_other_as_closely_as_the_device_says(virtual_radio, model):
    medium = Ramp()
    radio = virtual_radio(model, medium)
    device = open_device(radio.address, TUNING)
    length, starts = 10_000 - device.burst_gap_samples, range(10_000, 40_000, 10_000)
    for start in starts:
        device.send(start, np.ones(length, np.complex64), start + length)
    device.read(0, 40_000)
    assert (device.late_bursts, stretches(medium.sent)) == (0, [(s, length) for s in starts])
    assert model != "lime" or radio.mistimed_packets == 0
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
    now = device.received
    heard = int(device.read(now, 1)[0].real)
    device.send(now + 5000, np.ones(1, np.complex64), now + 6000)
    device.read(now + 1, 6000)
    assert np.flatnonzero(medium.sent).tolist() == [heard + 5000]
    device.close()


@pytest.mark.parametrize("model", TIMED)
@pytest.mark.parametrize("fault", ["reported", "unreported", "late"])
def test_lost_samples_are_noticed_and_the_count_stays_right(virtual_radio, model, fault):
    radio = virtual_radio(model, Known())
    device = open_device(radio.address, TUNING)
    device.read(0, 1000)
    if fault == "late":
        radio.end_receiving_late()
    else:
        radio.overflow(300, reported=fault == "reported")
    # The gap is in the middle of this read, where a Lime's stamp does not show it.
    assert device.read(1000, 3000) is None
    Known.assert_read(device, 6000, 1000)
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "samples", "change"),
    [("slip", 1234, 1234), ("slip", 8000, 8000), ("overflow", 2345, -2345)],
)
def test_without_a_clock_the_frames_are_found_again(virtual_radio, client, fault, samples, change):
    cell, _ = shaped()
    radio = virtual_radio("pluto", cell.medium)
    faults = {24: lambda: getattr(radio, fault)(samples)}
    assert_delivers(cell, open_virtual(radio), client, 58, faults)
    assert cell.radio.counters()["latency_samples"] == pytest.approx(500 + change, abs=2)


@pytest.mark.parametrize("newer_driver", [False, True])
def test_a_pluto_keeps_up_with_a_lead_far_over_its_queue(virtual_radio, client, newer_driver):
    cell, tuning = shaped(20_000)
    radio = virtual_radio("pluto", cell.medium)
    radio.sizes_transmit_buffer = newer_driver
    device = open_virtual(radio, dataclasses.replace(tuning, lead_samples=80_000))
    assert_delivers(cell, device, client, 29, lead_frames=4)
    assert (radio.underruns, radio.lost_packets) == (0, 0)


@pytest.mark.parametrize("model", ["uhd", "bladerf"])
def test_the_drivers_queue_holds_the_whole_lead(virtual_radio, model):
    medium = Known()
    radio = virtual_radio(model, medium)
    radio.address += ",num_send_frames=8"
    device = open_virtual(radio, dataclasses.replace(TUNING, lead_samples=200_000))
    starts = range(10_000, 310_000, 100_000)
    for start in starts:
        device.send(start, np.ones(90_000, np.complex64), start + 90_000)
    assert radio.queue.now < 5000  # no write waited for the air
    radio.wait(200_000)
    Known.assert_read(device, 300_000, 100)
    assert stretches(medium.sent) == [(start, 90_000) for start in starts]
    device.close()


def test_a_limes_dc_tracker_is_off_after_each_activation(virtual_radio):
    radio = virtual_radio("lime", Ramp())
    device = open_device(radio.address, TUNING)
    assert np.array_equal(device.read(0, 1000), np.arange(1000))
    radio.end_receiving_late()
    device.read(1000, 3000)
    assert np.array_equal(device.read(9000, 1000), np.arange(9000, 10_000))
    radio.coerce["dc", RX] = "1"
    radio.end_receiving_late()
    with pytest.raises(DeviceError, match="DC tracking stays on"):
        device.read(10_000, 3000)
    device.close()


def test_an_idle_lime_has_no_late_bursts(virtual_radio):
    device = open_device(virtual_radio("lime", Known()).address, TUNING)
    device.read(150_000, 1)
    device.send(160_000, np.ones(10, np.complex64), 170_000)
    assert device.late_bursts == 0
    device.close()


@pytest.mark.parametrize("frequency_hz", [915e6, 6e9])
@pytest.mark.parametrize("model", ["bladerf", "pluto"])
def test_a_dc_tracker_that_stays_on_leaves_the_carrier_alone(virtual_radio, model, frequency_hz):
    radio = virtual_radio(model, Tone(0))
    device = open_virtual(radio, dataclasses.replace(TUNING, frequency_hz=frequency_hz))
    assert device.read(40_000, 4000).mean() == pytest.approx(0.1, rel=2e-3)
    device.close()


def test_clipped_samples_still_look_clipped_when_shifted():
    corner = 1.2 * np.exp(1j * np.pi / 4)  # neither of its parts is at full scale
    aside = (corner * np.exp(-2j * np.pi * np.arange(64) / 8)).astype(np.complex64)
    converted = aside.view(np.float32).clip(-1, 1).view(np.complex64)
    assert clips(Mixer(1 / 8, 64).shift(converted, 0))
    assert not clips(Mixer(1 / 8, 64).shift(aside / 2, 0))


@pytest.mark.parametrize("fault", ["unplugged", TIMEOUT, STREAM_ERROR])
def test_a_device_that_vanishes_ends_the_run(virtual_radio, client, monkeypatch, fault):
    monkeypatch.setattr(soapy, "STALL_TIMEOUT_S", 0.2)
    cell = Cell()
    radio = virtual_radio("uhd", cell.medium)
    with pytest.raises(DeviceError, match=r"USB transfer failed|delivers no samples"):
        run_cell(cell, radio, client, 50, {5: lambda: setattr(radio, "fault", fault)})
    assert len(cell.records) == 5
    assert fault == "unplugged" or not radio.active


@pytest.mark.parametrize("fault", [{"largest_write": 0}, {"push_fails": True}])
def test_a_transmitter_that_takes_nothing_ends_the_run(virtual_radio, client, monkeypatch, fault):
    monkeypatch.setattr(soapy_transmitter, "STALL_TIMEOUT_S", 0.2)
    cell, _ = shaped()
    radio = virtual_radio("pluto", cell.medium)
    vars(radio).update(fault)
    with pytest.raises(DeviceError, match="accepts no samples"):
        run_cell(cell, radio, client, 50)
    assert radio.values["gain", TX] == "0"


def test_a_write_that_only_trickles_has_one_deadline(virtual_radio, monkeypatch):
    monkeypatch.setattr(soapy_transmitter, "STALL_TIMEOUT_S", 0.1)
    radio = virtual_radio("uhd", Ramp())
    radio.largest_write, radio.before_write = 3, lambda: time.sleep(0.01)
    device = open_device(radio.address, TUNING)
    with pytest.raises(DeviceError, match="accepts no samples"):
        device.send(10_000, np.ones(300, np.complex64), 20_000)
    device.close()


def test_a_real_clock_leaves_the_daemon_half_a_frame(virtual_radio, client):
    cell = Cell()
    device = open_device(virtual_radio("uhd", cell.medium).address, TUNING)
    before_s = time.monotonic()
    deadline_s = cell.run(device, client, 1).records[0].estimate.deadline_s
    assert before_s < deadline_s - cell.air.frame_s / 2 < time.monotonic()

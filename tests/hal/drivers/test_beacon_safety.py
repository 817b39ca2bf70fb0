"""Whatever becomes of the host, a radio whose converter holds its last sample falls silent."""

import signal
from contextlib import closing

import numpy as np
import pytest

from hal.drivers import DeviceError
from hal.drivers.suspension import muted_while_suspended
from hal.sdr.radio.sdr_radio import SdrRadio
from tests.hal.drivers.media import Known, shaped, stretches
from tests.hal.drivers.virtual_radio import STREAM_ERROR, TX
from tests.hal.radios import open_virtual

pytestmark = pytest.mark.soapy
BEACON = np.full(7000, 0.7, np.complex64)


@pytest.fixture(params=["uhd", "bladerf", "lime", "pluto"])
def rig(request, virtual_radio):
    medium = Known()
    radio = virtual_radio(request.param, medium)
    with closing(open_virtual(radio)) as device:
        yield medium, radio, device


def harvest_only(device, client, frames, **settings):
    """Nobody is heard, so each beacon is as long as it may be. The radio is left running."""
    radio = SdrRadio(device, shaped()[0].air, full_scale_dbm=-90, announce=lambda _: None)
    for frame in range(frames):
        estimate = radio.estimate()
        report = {"gain_db": estimate.gain_db, **estimate.measured, **settings}
        schedule = client.request(timeout_s=30, **report)
        device.paced = frame == frames - 1  # only what follows is to be timed by the host's clock
        radio.apply(schedule)
    return schedule


@pytest.mark.parametrize("frames", [3, 4])  # so that the last beacon ends elsewhere in a buffer
@pytest.mark.parametrize("duty", [0.8, 1.0])
def test_a_hung_host_leaves_only_the_beacons_that_were_scheduled(rig, client, duty, frames):
    medium, radio, device = rig
    scheduled = harvest_only(device, client, frames, max_beacon_duty=duty).harvest_samples
    radio.wait(100_000)
    length = min(scheduled, 10_000 - 544 - 32, 10_000 - device.burst_gap_samples)
    assert [samples for _, samples in stretches(medium.sent)] == [length] * frames
    assert length <= duty * 10_000
    assert radio.values["gain", TX] == "20"  # it is the samples that are silent


def test_zeros_that_end_a_plutos_buffer_replace_a_late_beacon_and_keep_the_count(virtual_radio):
    medium = Known()
    radio = virtual_radio("pluto", medium)
    with closing(open_virtual(radio)) as device:
        device.paced = True
        device.send(2000, BEACON, 9000)  # 808 of its samples do not fill the third buffer
        radio.wait(1)
        device.paced = False
        device.send(10_000, BEACON, 20_000)
        device.send(20_000, BEACON, 40_000)
        device.read(0, 30_000)
    assert (device.late_bursts, stretches(medium.sent)) == (1, [(2500, 7000), (20_500, 7000)])


@pytest.mark.parametrize("model", ["uhd", "bladerf", "lime"])
def test_a_host_held_up_within_a_burst_still_ends_it(virtual_radio, model):
    medium = Known()
    radio = virtual_radio(model, medium)
    radio.largest_write = 2048
    radio.before_write = lambda: radio.wait(20_000 - radio.queue.now if radio.in_burst else 0)
    with closing(open_virtual(radio)) as device:
        device.send(10_000, BEACON, 20_000)
        radio.wait(20_000)
        assert device.late_bursts == 1
    assert not medium.sent[25_000:].any()


def test_an_error_within_a_burst_silences_the_radio_before_anybody_closes_it(rig):
    medium, radio, device = rig
    radio.largest_write = 2048
    radio.before_write = lambda: (
        radio.samples_written > 4096 and vars(radio).update(fault=STREAM_ERROR)
    )
    with pytest.raises(DeviceError, match="accepts no samples"):
        device.send(3000, BEACON, 20_000)
        radio.wait(1)  # for a Pluto's thread
        device.read(0, 1)
    before = len(medium.sent)
    radio.wait(30_000)
    assert not medium.sent[before:].any()


def test_suspension_silences_the_radio_until_the_next_burst(rig, monkeypatch):
    medium, radio, device = rig
    radio.largest_write, while_suspended = 2048, []

    def be_suspended(number):
        assert signal.getsignal(number) == signal.SIG_DFL
        before = len(medium.sent)
        radio.wait(30_000)
        while_suspended.append(medium.sent[before:])

    ours = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
    monkeypatch.setattr(signal, "raise_signal", be_suspended)
    with muted_while_suspended(device):
        device.send(3000, BEACON, 20_000)
        signal.getsignal(signal.SIGTSTP)(signal.SIGTSTP, None)
    assert signal.signal(signal.SIGTSTP, ours) == signal.SIG_DFL
    assert len(while_suspended) == 1 and not while_suspended[0].any()
    device.send(40_000, BEACON, 60_000)
    radio.wait(40_000)
    assert [samples for _, samples in stretches(medium.sent)] == [7000]

"""What every driver must do. `open_on` gives each in turn, with partial reads and writes."""

import numpy as np
import pytest

from hal.drivers import DeviceError
from tests.hal.drivers.media import SHAPES, Known, assert_delivers, shaped

NOTHING = np.empty(0, np.complex64)


@pytest.fixture(params=SHAPES)
def shape(request):
    return SHAPES[request.param]


def burst(count, phase=0.0):
    return (0.5 * np.exp(1j * (phase + np.arange(count) / 7))).astype(np.complex64)


def test_reads_give_exactly_the_samples_asked_for(open_on, shape):
    device = open_on(Known(), shaped(*shape)[1])
    device.send(0, NOTHING, 20_000)
    for start, count in [(0, 1), (1, 5000), (5001, 3), (9000, 2500)]:
        Known.assert_read(device, start, count)
    assert device.read(100, 10) is None
    assert (device.received, device.overflows, device.late_bursts) == (11_500, 0, 0)


def test_bursts_go_out_whole_and_in_place_with_silence_between(open_on, shape):
    medium = Known()
    device = open_on(medium, shaped(*shape)[1])
    second = 8001 + device.burst_gap_samples
    expected = np.zeros(60_000, np.complex64)
    expected[5000:8000], expected[second:][:500] = burst(3000), burst(500, 1.0)
    device.send(5000, burst(3000), 8000)
    # Neither the type nor the stride that a driver's bare pointer expects.
    device.send(second, np.repeat(burst(500, 1.0), 2).astype(np.complex128)[::2], 30_000)
    device.read(0, 15_000)

    latency = np.flatnonzero(medium.sent)[0] - 5000
    assert latency == 0 if device.timed else latency > 0
    assert np.array_equal(medium.sent[latency:], expected[: len(medium.sent) - latency])


def test_overlapping_bursts_are_refused(open_on):
    device = open_on(Known())
    device.send(100, burst(100), 300)
    with pytest.raises(ValueError, match="overlap"):
        device.send(299, burst(100), 600)


def test_a_closed_device_sends_nothing_more(open_on):
    medium = Known()
    device = open_on(medium)
    device.send(10_000, burst(100), 20_000)
    device.read(0, 100)
    device.close()
    device.close()
    with pytest.raises(DeviceError, match="closed"):
        device.send(20_000, burst(100), 30_000)
    assert not medium.sent.any()


@pytest.mark.slow
def test_a_cell_starts_from_nothing_and_delivers(open_on, client, shape):
    cell, tuning = shaped(*shape)
    device = open_on(cell.medium, tuning)
    assert_delivers(cell, device, client, 12 if device.timed else 27)
    assert np.isnan(cell.gain_errors_db()[:3]).all()  # no beacon yet, so no energy for pilots
    counters = cell.radio.counters()
    assert counters["late_bursts"] == counters["overflows"] == 0

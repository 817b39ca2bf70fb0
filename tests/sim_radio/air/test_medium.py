"""The simulated users, given beacons by hand."""

import dataclasses

import numpy as np
import pytest

from hal.modem.phy.beacon import beacon
from hal.sdr.radio.hooks import SlotCapture
from scheduler.model.schedule import Schedule, Slot
from sim_radio.air.sic_receiver import measure_slot
from sim_radio.air.waveforms import data_wave
from tests.hal.sdr.rigs import AIR, Cell

SLOT = Slot(1.0, [0], [1.0], start=1576, samples=2424)
SCHEDULE = Schedule("sum-fixed", "direct", 0.62, [0, 1, 2], [], [], [], 0, 0, [SLOT], 1000)


def frames_sent(*lengths, scale=1.0):
    sent = np.zeros((len(lengths), 4000), np.complex64)
    for frame, length in enumerate(lengths):
        sent[frame, 544 : 544 + length] = scale * beacon(frame, length)
    return sent.ravel()


def power_w(samples):
    return samples.var() * 1e-4  # full scale is -10 dBm


def test_pilots_follow_a_beacon_and_stop_without_one():
    received = Cell().medium.exchange(frames_sent(0, 1000, 0, 0)).reshape(4, -1)
    noise_w = 10 ** (-114 / 10) / 1000
    assert [power_w(frame[128:512]) > 2 * noise_w for frame in received] == [0, 0, 1, 0]
    assert power_w(received[3]) == pytest.approx(noise_w, rel=0.05)


@pytest.mark.parametrize(("samples", "scale"), [(1000, 1.0), (500, 1.0), (1000, 0.7)])
def test_a_user_can_send_only_what_the_beacon_really_gave_it(samples, scale):
    cell = Cell(dataclasses.replace(AIR, pilot_power_dbm=-70))
    cell.medium.announce(dataclasses.replace(SCHEDULE, frame=1, tx_power_w=[1.0, 0, 0]))
    received = cell.medium.exchange(frames_sent(1000, samples, scale=scale))
    gain = 10 ** (cell.true_gain_db[0] / 10)
    sent_w = 0.5 * 0.38 * gain * scale**2 * samples / SLOT.samples  # the beacon is 1 W
    assert power_w(received[4000 + 1586 : 7990]) == pytest.approx(gain * sent_w, rel=0.02)


def test_a_user_obeys_the_power_of_each_slot():
    cell = Cell(dataclasses.replace(AIR, pilot_power_dbm=-70))
    slots = [
        Slot(0.5, [0], [1.0], start=start, samples=1100, tx_power_w=[power])
        for start, power in ((1576, 1e-7), (2800, 3e-7))
    ]
    cell.medium.announce(
        dataclasses.replace(SCHEDULE, frame=1, tx_power_w=[2e-7, 0, 0], slots=slots)
    )
    received = cell.medium.exchange(frames_sent(1000, 1000))[4000:]
    sent_w = [
        power_w(received[s.start :][:1100]) / 10 ** (cell.true_gain_db[0] / 10) for s in slots
    ]
    assert sent_w == pytest.approx([1e-7, 3e-7], rel=0.02)


def test_the_samples_do_not_depend_on_how_they_are_cut():
    sent = np.concatenate([np.zeros(333, np.complex64), frames_sent(1000, 1000, 1000)])
    whole, medium = Cell().medium.exchange(sent), Cell().medium
    pieces = [medium.exchange(sent[start : start + 97]) for start in range(0, len(sent), 97)]
    assert np.concatenate(pieces) == pytest.approx(whole, abs=1e-7)


@pytest.mark.parametrize("latency", [0, 2, -1])
@pytest.mark.parametrize("residual", [0, 0.01])
def test_the_reference_receiver_measures_known_sinrs(residual, latency):
    count, snr = 8000, np.array([1e5, 1e3, 10])
    slot = Slot(1.0, [0, 1, 2], [1.0] * 3, start=0, samples=count)
    samples = np.random.default_rng(0).normal(0, 0.5**0.5, 2 * (count + 8)).view(complex)
    delays = np.array([2.5, -3.3, 0.4])
    for user, cycles in enumerate([4e-3, -1e-3, 2.2e-3]):
        carrier = np.exp(2j * np.pi * cycles * np.arange(count + 8) + user * 1j)
        wave = np.pad(data_wave(AIR, user, 7, 0, count, delays[user]), 4)
        samples += snr[user] ** 0.5 * wave[4 - latency :][: count + 8] * carrier
    schedule = dataclasses.replace(SCHEDULE, tx_power_w=snr.tolist())
    rough_delays, zeros = np.array([2.4, -3.1, 0.6]) + latency, np.zeros(3)
    capture = SlotCapture(7, 0, schedule, slot, samples, 4, 0, False, zeros, rough_delays, zeros)
    expected = snr / (np.array([1011, 11, 1]) + residual * np.array([0, 1e5, 101_000]))
    measured_db = measure_slot(AIR, capture, np.full(3, residual), delays, np.ones(1)).sinr_db
    assert measured_db == pytest.approx(10 * np.log10(expected), abs=0.15)

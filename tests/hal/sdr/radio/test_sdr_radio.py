import dataclasses

import numpy as np
import pytest

from hal.sdr.radio.sdr_radio import SdrRadio
from scheduler import InputError
from scheduler.model.settings import SCHEMES
from sim_radio.air.air_device import AirDevice
from sim_radio.channel.model import ChannelModel
from tests.hal.sdr.rigs import AIR, Cell, Ramp
from tests.hal.sdr.sync.trials import slot_sinrs


class Tap:
    def __init__(self, medium):
        self._medium, self._pieces = medium, []

    def exchange(self, sent):
        self._pieces.append(sent)
        return self._medium.exchange(sent)

    def beacons(self):
        """Each whole frame's first sample on air and how many followed."""
        sent = np.concatenate(self._pieces)
        frames = sent[: len(sent) // 4000 * 4000].reshape(-1, 4000) != 0
        return [(int(frame.argmax()), int(frame.sum())) for frame in frames]


class Ringing:
    """A delay of 24 samples, with the beacon's leakage smeared 24 samples to either side."""

    def __init__(self, medium):
        self._medium = medium
        self._sent, self._received = np.zeros(48, np.complex64), np.zeros(24, np.complex64)

    def exchange(self, sent):
        count = len(sent)
        received = np.concatenate([self._received, self._medium.exchange(sent)])
        sent = np.concatenate([self._sent, sent])
        self._sent, self._received = sent[count:], received[count:]
        return received[:count] + np.convolve(sent, np.full(49, 1e-3, np.float32), "valid")


class Outage:
    """A daemon that does not answer for these frames."""

    def __init__(self, client, frames):
        self._client, self._frames = client, frames

    def request(self, **report):
        if report["frame"] in self._frames:
            raise TimeoutError
        return self._client.request(**report)


def run(cell, client, frames, **options):
    tap = Tap(cell.medium)
    cell.run(AirDevice(tap, 1e6), client, frames, **options)
    return tap.beacons()


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_measured_sinr_is_within_half_a_db_of_the_schedules(client, scheme):
    slots = slot_sinrs(client, scheme, seed=0, frames=2)
    assert len(slots) >= 6  # `sum-tdma` leaves the weakest user no slot
    assert max(abs(slot.error_db) for slot in slots) < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("lead_frames", [1, 2, 8])
def test_each_frame_runs_the_schedule_announced_for_it(client, lead_frames):
    cell = Cell()
    beacons = run(cell, client, 30, lead_frames=lead_frames)
    assert beacons[:lead_frames] == [(0, 0)] * lead_frames
    assert beacons[lead_frames:] == [
        (544, s.harvest_samples) for s in cell.announced[: 29 - lead_frames]
    ]
    for capture in cell.captures:
        assert capture.schedule is cell.announced[capture.frame - lead_frames]
        assert capture.first_sample == 4000 * capture.frame + capture.slot.start - 4
        assert len(capture.samples) == capture.slot.samples + 8
    cell.assert_working()


def test_without_the_daemon_the_beacon_keeps_within_its_duty_cap(client):
    cell = Cell(max_beacon_duty=0.3)
    beacons = run(cell, Outage(client, [2, 3, *range(12, 20)]), 28)
    lengths = [length for _, length in beacons]
    assert lengths[:5] == [0, 0, 0, 0, 1200]  # nothing is radiated before the first answer
    assert lengths[12:20] == [lengths[11]] * 8
    assert max(lengths) == 1200
    assert [s.frame for s in cell.announced if 11 <= s.frame <= 20] == [11, 12, 13, 14, 20]
    assert not {capture.frame for capture in cell.captures} & set(range(15, 20))
    cell.assert_working()


def test_a_beacon_too_short_for_the_frames_number_is_reported(client, caplog):
    run(Cell(max_beacon_duty=0.03), client, 4)
    assert caplog.text.count("cannot carry the frame's number") == 1


def test_the_noise_floor_is_measured(client):
    cell = Cell(noise_dbm=-108)
    run(cell, client, 40)
    assert cell.records[-1].estimate.measured["noise_dbm"] == pytest.approx(-108, abs=0.3)


def test_a_user_that_clips_or_has_no_energy_sits_out(client, caplog):
    air = dataclasses.replace(AIR, pilot_power_dbm=0)
    cell = Cell(air, ChannelModel(distances_m=(0.4, 6.0, 80.0), fading="none"))
    run(cell, client, 8)
    assert cell.announced[1].idle == [0, 1, 2]
    assert cell.announced[3].idle == [0, 2]
    assert cell.radio.counters()["clipped_pilots"] == 5
    assert caplog.text.count("lower the receive gain") == 1


def test_a_pilot_that_takes_much_of_a_users_energy_is_reported(client, caplog):
    # The last user's harvest radiates 0.19 x 1 W x gain x beacon; its pilot, 88.5 samples' worth.
    for pilot_power_dbm, costly in ((-50, False), (-15, True)):
        cell = Cell(dataclasses.replace(AIR, pilot_power_dbm=pilot_power_dbm))
        run(cell, client, 8)
        harvest = 0.19 * 10 ** (cell.true_gain_db[2] / 10) * cell.announced[-1].harvest_samples
        assert (88.5e-3 * 10 ** (pilot_power_dbm / 10) > harvest / 10) == costly
        assert (cell.radio.counters()["costly_pilots"] > 0) == costly
        assert caplog.text.count("lower the pilots' power") == costly


def test_a_cell_starts_though_the_receivers_filter_rings_with_the_beacon(client):
    cell = Cell()
    cell.run(AirDevice(Ringing(cell.medium), 1e6), client, 30).assert_working()
    assert cell.radio.counters()["latency_samples"] == pytest.approx(24, abs=2)
    assert cell.records[-1].estimate.measured["noise_dbm"] == pytest.approx(-114, abs=0.5)


def test_a_calibration_that_gives_gains_above_0_db_is_named(client, caplog):
    run(cell := Cell(), client, 10, full_scale_dbm=50)
    assert np.isnan(cell.gain_errors_db()).all()
    assert cell.radio.counters()["impossible_pilots"] == 3 * 7
    assert caplog.text.count("calibration") == 1


def test_the_decoders_verdicts_become_the_outcome(client):
    cell = Cell(scheme="sum-fixed")
    run(cell, client, 8, on_slot=lambda capture: [user != 1 for user in capture.slot.order])
    outcome = cell.records[-1].outcome
    rates = cell.announced[outcome.frame - 2].rate_bps_hz
    assert (outcome.frame, outcome.slots_sent, outcome.slots_lost) == (6, [1, 1, 1], [0, 1, 0])
    assert outcome.goodput_bps_hz == pytest.approx([rates[0], 0, rates[2]])


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"on_slot": lambda _: [True]}, "a flag per user"),
        ({"on_slot": lambda _: True}, "a flag per user"),
        ({"on_slot": lambda seen: dict.fromkeys(seen.slot.order, True)}, "a flag per user"),
    ],
)
def test_mistakes_that_show_only_on_the_air(client, options, reason):
    with pytest.raises(InputError, match=reason):
        run(Cell(), client, 10, **options)


@pytest.mark.parametrize(
    ("rate_hz", "options"), [(2e6, {}), (1e6, {"lead_frames": 9}), (1e6, {"users": "aab"})]
)
def test_bad_arguments(rate_hz, options):
    with pytest.raises(InputError, match=next(iter(options), "sample_rate_hz")):
        SdrRadio(AirDevice(Ramp(), rate_hz), AIR, full_scale_dbm=0, announce=print, **options)

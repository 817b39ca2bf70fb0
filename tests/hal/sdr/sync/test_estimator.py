import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

from hal.modem.phy.air_interface import AirInterface
from hal.modem.phy.beacon import beacon
from hal.modem.phy.pilots import pilot_chips
from hal.sdr.sync.estimator import PilotEstimator
from hal.sdr.sync.frame_finder import FrameFinder
from scheduler import InputError
from sim_radio.air.waveforms import pilot_wave
from tests.hal.sdr.sync import trials as study

AIR = study.EIGHT_USERS
SPECIFICATION = Path(__file__).parents[4] / "docs" / "air-interface.md"


def noise(count, deviation=1e-4):
    return deviation * np.random.default_rng(3).normal(size=2 * count).view(np.complex128)


def add_pilot(samples, user, amplitude, delay=0.0, offset_hz=0.0, start=0, sync=False):
    carrier = np.exp(2j * np.pi * offset_hz / AIR.sample_rate_hz * np.arange(128))
    wave = amplitude * pilot_wave(AIR, user, delay, sync=sync) * carrier
    samples[start + AIR.window_start(user) :][:128] += wave


def read(samples, frame=1):
    return PilotEstimator(AIR).read(samples.astype(np.complex64), frame)


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [10, 15, 20, 30, 40])
def test_gain_error_is_within_1_db_of_the_cramer_rao_bound(snr_db):
    every_db, heard_db = (study.gain_errors_db(snr_db, 500, detect=on) for on in (False, True))
    assert np.isfinite(every_db).all()
    assert abs(study.over_bound_db(every_db, snr_db)) < 1
    assert study.over_bound_db(heard_db, snr_db) < 1
    assert np.isfinite(heard_db).mean() > (0.3 if snr_db == 10 else 0.99)


@pytest.mark.slow
def test_false_detections_are_under_one_in_a_thousand():
    assert study.false_detections(frames=10_000) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(("band", "bursts"), [(0.8, False), (0.5, False), (0.18, True)])
def test_false_detections_stay_so_in_coloured_noise(band, bursts):
    assert study.false_detections_in_colour(band, frames=1500, bursts=bursts) < 1e-3


@pytest.mark.parametrize("offset_hz", [0, -18_300, 200_000])
def test_one_pilot_a_little_over_the_noise_shows_the_frame_at_any_offset(offset_hz):
    assert study.found_share(5, offset_hz, trials=40) > 0.9


def test_delay_offset_dc_and_noise_are_found():
    samples = noise(AIR.pilot_samples) + (0.05 - 0.02j)
    add_pilot(samples, 2, 0.5j, delay=-3.6, offset_hz=4800)
    add_pilot(samples, 3, 0.005, delay=3.5, offset_hz=-3000)
    reading = read(samples)
    assert np.flatnonzero(np.isfinite(reading.power_dbfs)).tolist() == [2, 3]
    assert reading.power_dbfs[2:4] == pytest.approx(20 * np.log10([0.5, 0.005]), abs=0.06)
    assert reading.delay_samples[2:4] == pytest.approx([-3.6, 3.5], abs=0.02)
    assert reading.offset_hz[2:4] == pytest.approx([4800, -3000], abs=40)
    assert reading.dc_offset == pytest.approx(0.05 - 0.02j, abs=5e-5)
    assert reading.noise_dbfs == pytest.approx(10 * np.log10(2e-8), abs=1.2)


def test_a_pilot_that_clips_is_reported_and_spares_the_others():
    samples = noise(AIR.pilot_samples)
    add_pilot(samples, 0, 1.5)
    add_pilot(samples, 1, 0.01)
    reading = read(samples.view(float).clip(-1, 1).view(complex))
    assert reading.clipped.tolist() == [True] + [False] * 7
    assert np.isnan(reading.power_dbfs[0])
    assert reading.power_dbfs[1] == pytest.approx(-40, abs=0.1)


def test_a_clipped_quiet_window_spoils_everything():
    samples = noise(AIR.pilot_samples)
    add_pilot(samples, 1, 0.01)
    samples[50] = 1
    reading = read(samples)
    assert np.isnan([*reading.power_dbfs, reading.noise_dbfs]).all()


def test_silence_and_the_wrong_pilots_are_not_heard():
    assert np.isnan(read(np.zeros(AIR.pilot_samples)).power_dbfs).all()
    samples = noise(AIR.pilot_samples)
    for user in range(8):
        add_pilot(samples, user, 0.1, sync=True)
    assert np.isnan(read(samples, frame=17).power_dbfs).all()
    assert np.isfinite(read(samples, frame=32).power_dbfs).all()


@pytest.mark.parametrize("start", [-100, 0, 901, 5555, 9990])
def test_a_sync_frame_is_found_beside_a_clipping_beacon(start):
    samples = noise(11_152) + 0.03
    samples[2500:4500] = 1 + 1j
    finder = FrameFinder(AIR)
    for user in range(8):
        add_pilot(samples, user, 0.01, start=7000)
    assert finder.find(samples.astype(np.complex64)) is None
    add_pilot(samples, 0, 3e-4, delay=-2, offset_hz=5000, start=start, sync=True)
    add_pilot(samples, 7, 3e-2, delay=3, offset_hz=-4000, start=start, sync=True)
    assert finder.find(samples.astype(np.complex64)) == (start - 2, start + 3)


def test_nothing_is_found_in_noiseless_silence():
    samples = np.zeros(11_152, np.complex64)
    assert FrameFinder(AIR).find(samples) is None
    samples[1152:9000] = beacon(12345, 7848)
    assert FrameFinder(AIR).find(samples) is None


def test_the_specifications_program_gives_the_waveforms():
    scope = {}
    exec(re.search(r"```python\n(.*?)```", SPECIFICATION.read_text(), re.DOTALL)[1], scope)
    samples = np.zeros(AIR.pilot_samples, complex)
    start, pilot = scope["pilot"](3, 48, AIR.user_count, AIR.pilot_samples, AIR.guard_samples, 4)
    samples[start : start + len(pilot)] = 0.1 * np.array(pilot)
    reading = read(samples, frame=48)
    assert (reading.power_dbfs[3], reading.delay_samples[3]) == pytest.approx((-20, 0), abs=1e-4)
    quarter_turns = np.round(np.angle(pilot_chips(0, 8, sync=False)) / (np.pi / 2)).astype(int) % 4
    assert " ".join(map(str, quarter_turns)) in SPECIFICATION.read_text()


def test_the_beacon_has_a_constant_envelope_and_carries_the_frame():
    wave = beacon(2**16 + 0b1010_0000_0000_0011, 200)
    assert np.abs(wave) == pytest.approx(0.7, rel=1e-6)
    turned = np.isclose(wave[8:129:8], -wave[0:121:8], atol=1e-5)
    assert np.flatnonzero(turned).tolist() == [0, 2, 14, 15]
    assert len(beacon(1, 5)) == 5


@pytest.mark.parametrize(
    "change",
    [
        {"pilot_samples": 100},
        {"frame_samples": 2000},
        {"guard_samples": 7},
        {"max_offset_hz": float("nan")},
        {"pilot_power_dbm": float("inf")},
        {"max_delay_samples": 0},
    ],
)
def test_an_impossible_air_interface_is_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        dataclasses.replace(AIR, **change)


def test_a_search_too_large_for_real_time_is_refused():
    air = AirInterface(8, 9 * 8192, -30, frame_samples=10**6, max_offset_hz=1e5)
    with pytest.raises(InputError, match="too many delays"):
        PilotEstimator(air)

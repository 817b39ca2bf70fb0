"""Each fault against its closed form, on samples that belong to no air interface."""

import numpy as np
import pytest

from hal.modem.phy.beacon import beacon
from scheduler import InputError
from sim_radio.air.faults import Faults, lab_faults
from sim_radio.air.front_end import FrontEnd
from sim_radio.air.paths import Emission, UserPaths
from tests.hal.sdr.rigs import AIR, Cell
from tests.sim_radio.air.test_medium import frames_sent

DC = 0.008 - 0.006j
TIMES = np.arange(4000)


def received(wave=0, noise=0.0, sent=0, count=4000, **faults):
    front_end = FrontEnd(Faults(**faults), noise, 1e6, np.random.default_rng(1), 1)
    wave, sent = wave + np.zeros(count, complex), (sent + np.zeros(count)).astype(np.complex64)
    return front_end.receive(wave, sent).astype(complex) - DC


def carried(wave, start=0, **faults):
    uplink = UserPaths(AIR, Faults(**faults), np.zeros(3), np.random.default_rng(1))
    return uplink.carry(uplink.drifted(Emission(0, start, wave), beacon_edge=0))


def tone(cycles, times=TIMES):
    return np.exp(2j * np.pi * cycles * times)


def level_db(samples, cycles):
    return 20 * np.log10(abs(np.mean((samples * tone(-cycles))[1000:])))


@pytest.mark.parametrize("ppm", [40, -200])
def test_a_fast_clock_runs_ahead_from_the_beacons_edge(ppm):
    def wave(times):
        return tone(0.3, times) * np.exp(-(((times - 22_000) / 500) ** 2))

    _, start, late = carried(wave(20_000 + TIMES), 20_000, clock_error_ppm=ppm)
    assert late == pytest.approx(wave((start + np.arange(len(late))) * (1 + 1e-6 * ppm)), abs=1e-5)


def test_phase_noise_walks_by_its_linewidth():
    phase = np.unwrap(np.angle(carried(np.ones(400_000, complex), linewidth_hz=100).wave))
    assert np.diff(phase[::100]).var() == pytest.approx(2 * np.pi * 100 * 1e-4, rel=0.07)


def test_a_second_path_takes_its_share_of_the_gain():
    wave = carried(np.array([1 + 0j]), echo_db=-10, echo_delay_samples=3).wave
    assert np.abs(wave) ** 2 == pytest.approx([10 / 11, 0, 0, 1 / 11])


def test_a_crystal_moves_the_carrier():
    medium = Cell(faults=Faults(carrier_error_ppm=(20, -10, 0))).medium
    assert medium.offset_hz == pytest.approx([18_300, -9150, 0])


@pytest.mark.parametrize(("cycles", "gain_db"), [(0.1, 0), (0.4, -6)])
def test_the_filter_is_6_db_down_at_its_edge(cycles, gain_db):
    samples = received(0.1 * tone(cycles), filter_band=0.8)
    assert level_db(samples, cycles) == pytest.approx(gain_db - 20, abs=0.1)


def test_iq_imbalance_makes_an_image():
    assert level_db(received(0.1 * tone(0.1), iq_image_db=-25), -0.1) == pytest.approx(-45, abs=0.1)


def test_the_leak_rings_down_and_arrives_late():
    sent = np.concatenate([beacon(0, 1000), np.zeros(3000)])
    samples = received(sent=sent, leak_dbfs=-20, ring_down_samples=30, latency_samples=100)
    assert abs(samples[[1099, 1129, 1159]]) == pytest.approx(0.1 * np.exp([0, -1, -2]), rel=1e-3)


def test_the_converter_saturates_and_rounds():
    assert received(2, saturation=0.97)[0].real + DC.real == pytest.approx(0.97)
    assert received(1 - DC, clip_sharpness=2)[0] + DC == pytest.approx(2**-0.25)
    assert received(0.3 - DC + 5j, adc_bits=4)[0] + DC == pytest.approx(0.25 + 0.875j)


def test_coloured_noise_keeps_its_power_within_its_band():
    samples = received(noise=1e-4, count=40_000, noise_band=0.5)
    spectrum = np.abs(np.fft.fft(samples)) ** 2
    assert samples.var() == pytest.approx(1e-4, rel=0.03)
    assert spectrum[np.abs(np.fft.fftfreq(40_000)) > 0.28].sum() < 1e-3 * spectrum.sum()


def test_interferers_have_their_power_and_their_duty():
    samples = received(noise=1e-8, tone_db=30, tone_offset_hz=-5e4)
    assert level_db(samples, -0.05) == pytest.approx(-50, abs=0.05)
    samples = received(noise=1e-8, count=400_000, burst_db=20, burst_duty=0.25)
    powers = samples.reshape(-1, 1000).var(axis=1)
    assert (powers > 1e-7).mean() == pytest.approx(0.25, abs=0.06)
    assert powers[powers > 1e-7].mean() == pytest.approx(101e-8, rel=0.05)


def test_users_come_and_go():
    medium = Cell(faults=Faults(join_frame=(0, 2, 0), leave_frame=(None, None, 2))).medium
    windows = medium.exchange(frames_sent(1000, 1000, 1000)).reshape(3, -1)[1:, 128:512]
    assert (windows.reshape(2, 3, 128).var(axis=2) > 1e-9).tolist() == [[1, 0, 1], [1, 1, 0]]


def test_a_labs_samples_do_not_depend_on_how_they_are_cut():
    faults = Faults(**vars(lab_faults(3)) | {"burst_db": 10, "burst_duty": 0.5, "adc_bits": None})
    sent = frames_sent(1000, 1000, 1000)
    whole, medium = Cell(faults=faults).medium.exchange(sent), Cell(faults=faults).medium
    pieces = [medium.exchange(sent[start : start + 97]) for start in range(0, len(sent), 97)]
    assert np.concatenate(pieces) == pytest.approx(whole, abs=1e-6)


def test_a_list_must_have_a_value_for_each_user():
    with pytest.raises(InputError, match="join_frame has 2 values for 3 users"):
        Cell(faults=Faults(join_frame=(0, 1)))

"""Under each of a lab's faults the estimates are right, or a warning names the cure."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from hal.sdr.sync.ring_down import recovery_samples
from sim_radio.air.faults import Faults
from tests.hal.sdr.radio.lab_faults import AIR, CASES, Case, run_case

FRAMES = 58  # an absence is told after 50


def run(client, case, frames=FRAMES, timed=True):
    """Shorter frames cost less to simulate, and have the same pilots."""
    return run_case(
        client, replace(case, air=replace(case.air, frame_samples=4000)), frames, timed=timed
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "timed"),
    [(name, True) for name in CASES]
    + [(name, False) for name in CASES if re.search("lab|40 ppm|join|leak", name)],
)
def test_estimates_are_right_or_the_flag_is_named(client, name, timed):
    case = CASES[name]
    result = run(client, case, 72 if "lost" in name else FRAMES, timed)
    if case.flag is None:
        assert result.accurate
        assert [each for each in result.warnings if "distorted" not in each] == []
    else:
        assert case.flag in result.flags


def test_the_ideal_air_gives_no_warning(client):
    assert run(client, CASES["none"]).warnings == []


@pytest.mark.parametrize("offset_hz", [37, 250, 1000, -3000, 20_000])
def test_a_close_carrier_is_counted_as_noise(client, offset_hz):
    """All but the first turn a whole number of times in a frame."""
    case = Case(Faults(tone_db=30, tone_offset_hz=offset_hz), gain_db=(-25.0,) * 4)
    assert run(client, case).accurate


def test_noise_is_never_below_the_converters_or_thermal_noise(client):
    rounding_dbm = 10 * math.log10(2**-22 / 6) - 10  # of 12 bits, with full scale at -10 dBm
    result = run(client, CASES["noise under a 12-bit step"])
    assert result.noise_error_db - 104 == pytest.approx(rounding_dbm, abs=0.01)
    result = run(client, Case(Faults(), noise_dbm=-130))
    assert result.noise_error_db - 130 == pytest.approx(-114, abs=0.01)
    assert "16 dB below thermal" in result.warnings[0]


@pytest.mark.parametrize(
    ("faults", "name"),
    [
        (Faults(leak_dbfs=20, ring_down_samples=30), "guard_samples"),
        (Faults(leak_dbfs=-10, ring_down_samples=8, latency_samples=100), "guard_samples"),
        (Faults(user_delay_samples=(7, -7, 0, 0)), "max_delay_samples"),
    ],
)
def test_the_value_that_a_warning_gives_cures_it(client, faults, name):
    warnings = " ".join(run(client, Case(faults)).warnings)
    value = int(re.search(rf"--{name.replace('_', '-')} to (\d+)", warnings)[1])
    air = replace(AIR, **{name: value, "pilot_samples": 2000})
    cured = run(client, Case(faults, air=replace(air, pilot_samples=640 + air.guard_samples)))
    assert (cured.accurate, cured.warnings) == (True, [])


@pytest.mark.parametrize(("tau", "count"), [(4, 200), (30, 145), (300, 145)])
def test_recovery_is_followed_beyond_the_samples(tau, count):
    noise = np.random.default_rng(1).normal(0, 1e-5 / 2**0.5, 2 * count).view(complex)
    tail = (0.5 * np.exp(-np.arange(count) / tau) + 0.01 + noise).astype(np.complex64)
    assert recovery_samples(tail, 1e-10) == pytest.approx(tau * math.log(0.5 / 1e-5), rel=0.05)
    assert recovery_samples(noise.astype(np.complex64), 1e-10) is None


def test_clipped_slots_and_compressed_pilots_are_counted(client):
    counters = run(client, CASES["every slot clips"]).counters
    assert counters["clipped_slots"] == FRAMES - 6  # the first slots are in frame 5
    assert (counters["clipped_pilots"], counters["compressed_pilots"]) == (0, 0)
    assert run(client, CASES["pilots saturate at 0.97"]).counters["compressed_pilots"] > 0


def test_a_late_echo_does_not_pass_for_noise(client):
    case = Case(Faults(echo_db=-30, echo_delay_samples=50), gain_db=(-24.0, -44.0, -24.0, -44.0))
    result = run(client, case)
    assert abs(result.noise_error_db) < 1
    assert "rings far into the quiet window" in " ".join(result.warnings)


def test_a_weak_pilot_is_followed_off_the_carrier_and_named(client):
    case = Case(Faults(carrier_error_ppm=20), gain_db=(-40.0, -40.0, -40.0, -46.0), noise_dbm=-75)
    result = run(client, case)  # 18.5 dB after correlation, and under the noise before it
    assert np.abs(result.gain_error_db).max() < 3
    assert "user 3 has an SNR of only" in " ".join(result.warnings)

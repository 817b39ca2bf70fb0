import dataclasses
from pathlib import Path

import numpy as np
import pytest

from hal.sdr.sync.calibration import calibration_toml, measure_tone, read_full_scale_dbm
from scheduler import InputError
from tests.hal.sdr.rigs import TUNING, Tone

SAMPLE = Path(__file__).with_name("calibration_v1.toml")


def heard(amplitude, cycles):
    return Tone(amplitude, cycles).exchange(np.empty(2**17))


@pytest.mark.parametrize(("amplitude", "cycles"), [(0.5, 0.1), (0.002, -0.30007), (0.05, 0.0123)])
def test_a_tones_power_is_found_between_bins_and_under_a_dc_offset(amplitude, cycles):
    power_dbfs, offset_hz = measure_tone(heard(amplitude, cycles), 1e6)
    assert power_dbfs == pytest.approx(20 * np.log10(amplitude), abs=0.05)
    assert offset_hz == pytest.approx(cycles * 1e6, abs=1e6 / 4096)


@pytest.mark.parametrize(
    ("amplitude", "cycles", "reason"),
    [(1.0, 0.1, "clips"), (0, 0.1, "no tone"), (0.1, 0.001, "centre"), (0.1, 0.45, "edges")],
)
def test_a_bad_reference_is_refused(amplitude, cycles, reason):
    with pytest.raises(InputError, match=reason):
        measure_tone(heard(amplitude, cycles), 1e6)


def test_version_1_is_read_and_written():
    assert read_full_scale_dbm(SAMPLE, TUNING) == -23.98
    assert calibration_toml(TUNING, -23.98) == SAMPLE.read_text()


@pytest.mark.parametrize(
    "change", [{"rx_gain_db": 40}, {"frequency_hz": 868e6}, {"rx_antenna": "B"}, {"channel": 1}]
)
def test_it_does_not_hold_for_another_set_up(change):
    with pytest.raises(InputError, match=f"made with {next(iter(change))}"):
        read_full_scale_dbm(SAMPLE, dataclasses.replace(TUNING, **change))


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("version = 1", "version = 2", "upgrade"),
        ("-23.98", '"-23.98"', "full_scale_dbm must be a number"),
        ("30.0", '"30.0"', "rx_gain_db must be a number"),
        ("full_scale_dbm", "# full_scale_dbm", "full_scale_dbm is missing"),
        ("rx_gain_db", "rx_gain", "did you mean 'rx_gain_db'"),
    ],
)
def test_spoiled_files(tmp_path, old, new, reason):
    path = tmp_path / "lab.toml"
    path.write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"lab.toml: .*{reason}"):
        read_full_scale_dbm(path, TUNING)

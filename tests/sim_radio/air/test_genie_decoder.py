"""The judge of air interface 1, in a cell so strong that an error of -50 dB loses slots."""

import pytest

from tests.sim_radio.air.test_command import air

STRONG_CELL = "--seed 1 --ring-m 4 7 --doppler-hz 0.1 --margin-db 1 --frames 35"


@pytest.mark.slow
@pytest.mark.parametrize(
    "timing",
    [
        "--latency-samples 2",
        "--latency-samples 100 --user-delay-samples 2.5 0.5 1.4 3",
        "--user-delay-samples 7.5 6.5 5.4 6",
    ],
)
def test_no_slot_is_lost_to_where_it_lies_in_its_capture(capsys, timing):
    summary = air(capsys, *STRONG_CELL.split(), *timing.split())
    assert summary["slots_sent"] > 100
    assert summary["slots_lost"] == 0
    assert all(user["sinr_error_rms_db"] < 0.5 for user in summary["users"])

import pytest

from hal.modem import Reception
from hal.sdr.radio.residue import FIRST_RESIDUAL, ResidueTracker


def decoded(user, power_dbfs=-50, residue=float("nan")):
    return Reception(user, b"packet", True, power_dbfs=power_dbfs, residue=residue)


def test_the_mean_is_by_power_with_2_db_of_room():
    tracker = ResidueTracker(2)
    tracker.add([[decoded(0, -40, 1e-4), decoded(1)], [decoded(0, -60, 1e-2), decoded(1)]])
    mean = (100 * 1e-4 + 1e-2) / 101
    assert tracker.residuals == pytest.approx([1.585 * mean, FIRST_RESIDUAL], rel=0.02)


@pytest.mark.parametrize(("heard", "factor"), [(True, 4), (False, 1)])
def test_it_rises_while_later_layers_always_fail(heard, factor):
    tracker = ResidueTracker(2)
    for _ in range(64):
        tracker.add([[decoded(0), Reception(1, heard=heard)]])
    assert tracker.residuals == [factor * FIRST_RESIDUAL, FIRST_RESIDUAL]


def test_a_value_that_ends_all_cancelling_is_forgotten():
    tracker = ResidueTracker(1)
    tracker.add([[decoded(0, residue=1.0)]])
    assert tracker.residuals == pytest.approx([0.1])
    for _ in range(500):
        tracker.add([[decoded(0)]])
    assert tracker.residuals == [FIRST_RESIDUAL]

"""The hybrid schemes in frames with guards and shortest slots, as crowded as real ones."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from scheduler import InputError, solve, verify
from scheduler.model.schemes import HYBRID_SCHEMES
from scheduler.version import kernels_compiled
from tests.scheduler.solver.hybrid.cells import SDR_FRAME, lab_cell, roomy_frame
from tests.scheduler.solver.hybrid.optimum import QAM, all_can_be_served, random_cell

# Plain Python takes a hundred times as long.
FEWER = 1 if kernels_compiled() else 10
MOST_USERS = 40 if kernels_compiled() else 17
SEEDS, TABLES = st.integers(0, 10**6), st.sampled_from(["ldpc-qpsk", "ldpc"])


def examples(count):
    return settings(max_examples=max(count * settings.default.max_examples // (100 * FEWER), 2))


def result(report, **changes):
    """What the report's scheme maximises, in a schedule that can be run."""
    report = report | changes
    schedule = solve(**report)
    assert verify(schedule, **report).problems == ()
    rates, weights = np.array(schedule.rate_bps_hz), np.array(report.get("weight", 1.0))
    return (rates * weights).sum() if "sum" in report["scheme"] else (rates / weights).min()


def without_stores_or_limits(report):
    left_out = ("stored_energy_j", "pilot_energy_j", "max_beacon_duty", "transmit_fraction")
    return {name: value for name, value in report.items() if name not in left_out}


@st.composite
def small_crowded_cells(draw, most_users):
    """Hardware of many kinds, with room for fewer slots than users, or hardly more."""
    users = draw(st.integers(2, most_users))
    report = without_stores_or_limits(random_cell(draw(SEEDS), users, capped=draw(st.booleans())))
    frame_samples = 672 + 900 + 544 * draw(st.integers(1, users + 1)) + draw(st.integers(0, 543))
    return report | SDR_FRAME | {"frame_samples": frame_samples, "scheme": "equal-hybrid"}


@st.composite
def crowded_lab_cells(draw, most_users, tables=TABLES):
    return lab_cell(draw(SEEDS), draw(st.integers(4, most_users)), draw(tables)) | SDR_FRAME


@pytest.mark.slow
@examples(300)
@given(small_crowded_cells(6))
def test_all_are_served_if_a_search_of_every_seating_can_serve_them(report):
    assert (result(report) > 0) == all_can_be_served(report)


@examples(20)
@given(crowded_lab_cells(105 if kernels_compiled() else 17, TABLES | st.none()))
@example(lab_cell(2, 32 if kernels_compiled() else 17, "ldpc-qpsk") | SDR_FRAME)
def test_a_labs_frame_serves_seven_users_in_each_of_its_15_slots(report):
    """On the lowest row, at 1 dB with the margin, (1 + 1.26)^7 is under 1 / residual."""
    assert result(report) > 0


@pytest.mark.skipif(not kernels_compiled(), reason="it takes minutes unless compiled")
def test_a_frame_that_cannot_serve_all_serves_as_many_as_it_can_seat():
    report = lab_cell(0, 150, "ldpc-qpsk") | SDR_FRAME | {"margin_db": 3}
    schedule = solve(**report)
    assert verify(schedule, **report).problems == ()
    assert np.count_nonzero(schedule.rate_bps_hz) == 7 * 15


@examples(60)
@given(crowded_lab_cells(MOST_USERS) | small_crowded_cells(8), st.sampled_from(HYBRID_SCHEMES))
def test_lifting_max_layers_never_costs(report, scheme):
    reached = [result(report, scheme=scheme, max_layers=each) for each in (1, 2, 3, 4, 6, None)]
    assert (reached >= 0.995 * np.maximum.accumulate(reached)).all()


@examples(6)
@given(SEEDS, st.sampled_from([4, 8, 16] if kernels_compiled() else [4]), st.sampled_from([16, 32]))
def test_rounding_keeps_most_of_the_rate_in_the_mean(first_seed, users, guard_samples):
    tables = ["ldpc-qpsk", "ldpc"] * 10
    cells = [lab_cell(first_seed + place, users, table) for place, table in enumerate(tables)]
    kept = [result(cell | roomy_frame(users, guard_samples)) / result(cell) for cell in cells]
    assert np.mean(kept) >= 0.985


@examples(200)
@given(
    small_crowded_cells(8) | crowded_lab_cells(12, TABLES | st.none()),
    st.sampled_from(HYBRID_SCHEMES),
    st.sampled_from([None, 16, 32]),
    st.sampled_from([{}, {"mcs_table": None, "sic_residual": 1e-6}]),
)
def test_it_is_never_worse_than_time_sharing_or_tdma(report, scheme, guard_samples, hardware):
    report |= hardware
    report.pop("max_layers", None)
    if guard_samples:
        report |= roomy_frame(len(report["gain_db"]), guard_samples)
    hybrid = result(report, scheme=scheme)
    assert hybrid >= 0.995 * result(report, scheme=scheme.replace("hybrid", "shared"))
    with suppress(InputError):  # `equal-tdma` refuses a frame with fewer slots than users
        assert hybrid >= 0.995 * result(report, scheme=scheme.replace("hybrid", "tdma"))


@pytest.mark.parametrize("cell", [(215, 4, True), (647, 4, True), (960, 3, False)])
def test_time_sharing_is_tried_where_caps_or_guards_let_it_win(cell):
    report = random_cell(*cell) | {"max_layers": None}
    report |= {"frame_samples": 10_000, "guard_samples": 64, "min_slot_samples": 64}
    assert result(report, scheme="equal-hybrid") >= 0.995 * result(report, scheme="equal-shared")


def test_time_sharing_is_tried_where_equal_powers_would_do():
    """One power for each user then costs nothing."""
    report = {"gain_db": [-32.8, -35.2, -29.9, -34.7, -37], "noise_dbm": -104, "mcs_table": QAM}
    report |= {"weight": [0.507, 1.464, 1.97, 0.724, 0.529], "transmit_fraction": 0.2372}
    report |= {"margin_db": 1.69, "sic_residual": 0.0055} | roomy_frame(5, 16)
    assert result(report, scheme="equal-hybrid") >= 0.995 * result(report, scheme="equal-shared")


@pytest.mark.parametrize(("seed", "frame_samples"), [(23635, 2956), (28625, 2329), (47369, 2306)])
def test_time_sharing_is_tried_for_a_sum_since_it_may_leave_users_out(seed, frame_samples):
    report = without_stores_or_limits(random_cell(seed, 4)) | SDR_FRAME
    report |= {"frame_samples": frame_samples, "max_layers": None}
    assert result(report, scheme="sum-hybrid") >= 0.995 * result(report, scheme="sum-shared")


@pytest.mark.parametrize("users", [32, 256 if kernels_compiled() else 40])
def test_a_crowded_frames_sum_is_no_worse(users):
    report = lab_cell(2, users, "ldpc-qpsk") | SDR_FRAME
    hybrid = result(report, scheme="sum-hybrid")
    for scheme in ("sum-shared", "sum-tdma"):
        assert hybrid >= 0.995 * result(report, scheme=scheme) > 0

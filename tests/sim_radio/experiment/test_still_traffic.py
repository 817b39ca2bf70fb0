"""The traffic loop, the ledger and the solver together. benchmarks/traffic.py has longer runs."""

import pytest

from tests.sim_radio.experiment.saving_up import STORAGE_J, simulated
from tests.sim_radio.experiment.still_traffic import (
    CONTINUOUS,
    MOST_BEACON,
    MOST_DELAY_FRAMES,
    MOST_QUEUED_FRAMES,
    carried,
)

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("options", [{}, {"storage_j": STORAGE_J, "estimate_age_frames": 2}])
def test_queues_stay_short_near_the_capacity(options):
    run = carried(2, 0.9, 200, 100, **options)
    assert run.delay_frames < MOST_DELAY_FRAMES
    assert run.queued_frames < MOST_QUEUED_FRAMES
    assert run.overdrawn_frames == 0


def test_queues_grow_beyond_the_capacity():
    assert carried(2, 1.2, 100, 100).queued_frames > 2 * MOST_QUEUED_FRAMES


@pytest.mark.parametrize(
    ("seed", "packet_bytes", "options"),
    [
        (2, 100, {"storage_j": STORAGE_J, "estimate_age_frames": 2}),
        (2, 25, {"gather_frames": 3}),
        (6, 100, {"gather_frames": 3}),  # three users are about equally far
    ],
)
def test_a_light_load_gets_nearly_the_least_beacon(seed, packet_bytes, options):
    run = carried(seed, 0.1, 400, packet_bytes, **options)
    assert 0.98 < run.beacon_over_least <= MOST_BEACON
    assert run.queued_frames < 2 * MOST_QUEUED_FRAMES  # a few packets, at this load
    assert run.overdrawn_frames == 0


def test_idle_users_are_charged_to_half_their_stores_and_then_the_beacon_rests():
    """At -33 dB a user harvests 0.25 mW, so 10 uJ take 4 frames of beacon."""
    idle = {"traffic": "poisson", "packets_per_s": 0}
    figures = simulated([-30.0, -33.0], 50, 20e-6, **idle)
    assert 50 * figures["harvest_fraction"] == pytest.approx(4, rel=0.01)


def test_a_call_for_charge_does_not_make_users_burn_it():
    """Squeezed into what a full beacon leaves, Shannon loads would take all that is harvested."""
    shannon = {**CONTINUOUS, "mcs_table": None, "margin_db": 0, "sic_residual": 0}
    traffic = {"traffic": "poisson", "packets_per_s": 200, "packet_bytes": 250}
    figures = simulated([-50.0, -53.0], 200, 1e-6, **shannon, **traffic)
    assert figures["harvest_fraction"] < 0.15  # 0.1 fills the weaker user's store to half

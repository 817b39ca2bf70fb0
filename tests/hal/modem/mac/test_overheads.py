import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scheduler
from hal.modem import Acks, Link, announce
from hal.modem.mac.overheads import announcement_overheads, modem_table
from hal.modem.mac.planning import lend_to_beacon
from hal.modem.phy.air_interface import AirInterface
from scheduler.errors import InputError
from scheduler.model.settings import DEFAULTS, SCHEMES

AIR, LINK = AirInterface(4, 672, pilot_power_dbm=-35, min_slot_samples=512), Link(4)


def overheads_of(**values):
    return announcement_overheads(AIR, LINK, DEFAULTS.updated(values), AIR.longest_beacon_samples)


def test_the_default_cell_keeps_room_for_the_longest_announcement():
    report = {"pilot_samples": 672 + 300, "min_harvest_samples": 1200 - 300}
    assert overheads_of().keys == report
    assert overheads_of(min_harvest_samples=2000).keys["min_harvest_samples"] == 2000 - 300
    assert overheads_of(scheme="equal-tdma").extra_beacon_samples < 150


def test_a_hybrid_scheme_keeps_only_tdmas_room_and_borrows_the_rest_from_its_slots():
    def least_beacon(**values):
        found = overheads_of(**values)
        return found.keys["min_harvest_samples"] + found.extra_beacon_samples

    assert least_beacon(scheme="equal-hybrid") == least_beacon(scheme="equal-tdma")
    assert least_beacon(scheme="equal-hybrid", max_beacon_duty=0.9) == 1200

    keys = AIR.frame_settings() | overheads_of(scheme="equal-hybrid").keys
    cell = {"scheme": "equal-hybrid", "mcs_table": "ldpc", "slot_powers": True}
    schedule = scheduler.solve(gain_db=[-30, -32, -34, -36], sic_residual=0.002, **cell, **keys)
    given, acks = least_beacon(scheme="equal-hybrid"), Acks(received=(frozenset(),) * 4)
    assert announce(0, schedule, acks, LINK, given).left_out
    shortened, beacon = lend_to_beacon(schedule, acks, LINK, given, 512)
    plan = announce(0, shortened, acks, LINK, beacon)
    assert not plan.left_out and announce(0, shortened, acks, LINK, beacon - 1).left_out
    assert plan.announcement.slots[0].start >= 672 + beacon + AIR.guard_samples


@pytest.mark.parametrize("bit_samples", [64, 100])
def test_borrowing_never_keeps_more_room_than_a_cell_that_cannot_borrow(bit_samples):
    air = AirInterface(4, 672, -35, frame_samples=20_000, min_slot_samples=512)
    link = Link(4, frame_samples=20_000, bit_samples=bit_samples)
    free, capped = (
        announcement_overheads(air, link, DEFAULTS.updated(values), air.longest_beacon_samples)
        for values in ({"scheme": "equal-hybrid", "max_beacon_duty": duty} for duty in (None, 1))
    )
    assert free.keys["min_harvest_samples"] <= capped.keys["min_harvest_samples"]


@settings(max_examples=60, deadline=None)
@given(
    st.sampled_from(SCHEMES),
    st.lists(st.floats(-60, -25), min_size=4, max_size=4),
    st.sampled_from([{}, {"transmit_fraction": 0.5}, {"max_layers": 2}])
    | st.fixed_dictionaries({"max_beacon_duty": st.floats(0.13, 1)}),
)
def test_every_schedule_fits_its_beacon_and_its_duty_cap(scheme, gain_db, values):
    found = overheads_of(scheme=scheme, **values)
    report = AIR.frame_settings() | values | found.keys | {"mcs_table": "ldpc"}
    schedule = scheduler.solve(gain_db=gain_db, scheme=scheme, **report)
    beacon = schedule.harvest_samples + found.extra_beacon_samples
    acks = Acks(received=(frozenset(),) * len(schedule.slots))
    if found.borrows:
        schedule, beacon = lend_to_beacon(schedule, acks, LINK, beacon, 512)
        assert all(slot.samples >= 512 for slot in schedule.slots)
    plan = announce(0, schedule, acks, LINK, beacon)
    assert plan.announcement == announce(0, schedule, acks, LINK, 10_000).announcement
    assert beacon <= values.get("max_beacon_duty", 1) * 10_000 + 1e-5
    assert all(slot.start >= 672 + beacon + 32 for slot in plan.announcement.slots)


def test_no_room_is_kept_for_slots_that_the_frame_cannot_hold():
    air = AirInterface(8, 1184, pilot_power_dbm=-35, min_slot_samples=512)
    found = announcement_overheads(air, Link(8), DEFAULTS, air.longest_beacon_samples)
    # 11 slots of 10 + 8 (3 + 8 + 1) bits, and 84 more: 2,500 samples, which leave room for 11.
    assert found.keys["min_harvest_samples"] + found.extra_beacon_samples == 2 * (11 * 106 + 84)


def test_a_table_may_move_thresholds_but_not_invent_rows():
    own = {"mcs": [1, 3], "sinr_db": [1.0, 6.0], "spectral_efficiency": [0.6, 1.376]}
    assert modem_table(DEFAULTS.updated({"mcs_table": own})) == own
    with pytest.raises(InputError, match=r"no mcs 2 of 1\.38"):
        modem_table(DEFAULTS.updated({"mcs_table": own | {"mcs": [1, 2]}}))

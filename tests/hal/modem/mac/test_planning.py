from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scheduler
from hal.modem import (
    MIN_SLOT_SAMPLES,
    NOISE_BAND_DB,
    Acks,
    Inbox,
    Link,
    Outbox,
    Sender,
    announce,
    find_beacons,
    modulate,
    modulate_beacon,
    packet_bytes,
    receive_slot,
)
from hal.modem.mac.announcement import POWER_STEP_DB, pack, parse
from hal.sdr import AirInterface
from hal.sdr.radio.downlinks import AnnouncingDownlink
from scheduler.errors import InputError
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.settings import DEFAULTS
from tests.hal.modem.lab_channel import NOISE_DBFS

LINK = Link(4)
ACKS = Acks(frozenset({1}), (frozenset({0, 1}),) * 9)


def hybrid(slots):
    """From each slot's samples, and its users' powers in dBm, in decoding order."""
    slots = [
        Slot(
            *(0, list(dbm), [1.0] * len(dbm), [2] * len(dbm), 0, samples),
            [10 ** (x / 10 - 3) for x in dbm.values()],
        )
        for samples, dbm in slots
    ]
    return Schedule("equal-hybrid", "greedy", 0.8, [0, 1, 2, 3], [], [1] * 4, [], 0, 0, slots)


SLOTS = st.tuples(
    st.integers(512, 900), st.dictionaries(st.integers(0, 3), st.floats(-50, 10), min_size=1)
)


@given(st.lists(SLOTS, max_size=9))
def test_nobody_is_overdrawn_and_no_power_falls_by_more_than_a_step(slots):
    plan = announce(70_000, hybrid(slots), ACKS, LINK, 1200)
    assert (plan.left_out, plan.scheduled_slots) == (0, tuple(range(len(slots))))
    end = LINK.frame_samples - sum(samples + LINK.guard_samples for samples, _ in slots)
    heard = parse(pack(plan.announcement, LINK), LINK)
    for (samples, powers_dbm), slot, read in zip(
        slots, plan.announcement.slots, heard.slots, strict=True
    ):
        assert samples - 16 < slot.samples <= samples
        assert slot.start >= end + LINK.guard_samples
        end = slot.start + slot.samples
        assert [grant.user for grant in slot.grants] == list(powers_dbm)
        assert all(
            -1e-9 <= powers_dbm[g.user] - g.power_dbm <= POWER_STEP_DB + 1e-9 for g in slot.grants
        )
        assert read == replace(slot, grants=tuple(sorted(slot.grants, key=lambda g: g.user)))


def test_a_power_of_whole_quarters_of_a_db_is_announced_as_it_is():
    for steps in range(240):
        schedule = hybrid([(600, {0: 0})])
        schedule.slots[0].tx_power_w[0] = 1e-8 * 10 ** (steps / 40)
        (slot,) = announce(0, schedule, ACKS, LINK, 1200).announcement.slots
        assert slot.grants[0].power_dbm == -50 + steps / 4


def test_the_published_schedule_has_the_steps_that_users_radiate():
    downlink = AnnouncingDownlink(AirInterface(4, 672, -35, min_slot_samples=512), LINK)
    steps = {"min_tx_power_dbm": [-30.1, None, None, None], "tx_power_step_db": [4] + [None] * 3}
    downlink.follow(DEFAULTS.updated(steps), 9000)
    _, published = downlink.beacon(0, 1200, hybrid([(600, {0: -22.1, 1: -22.1})]), ACKS)
    assert 10 * np.log10(published.slots[0].tx_power_w) + 30 == pytest.approx([-22.1, -22.25])


def test_a_hybrid_cells_beacon_grows_to_hold_its_announcement():
    downlink = AnnouncingDownlink(AirInterface(4, 672, -35, min_slot_samples=512), LINK)
    downlink.follow(DEFAULTS.updated({"scheme": "equal-hybrid"}), 9000)
    schedule = hybrid([(2944, {0: -10, 1: -20})] * 3)  # with its guards, all but 400 samples
    wave, published = downlink.beacon(0, 400, schedule, ACKS)
    assert len(published.slots) == 3 and published.harvest_samples == len(wave) > 400
    assert published.slots[0].start >= 672 + len(wave) + 32


def test_a_short_beacon_drops_the_shortest_slots_then_the_acks():
    schedule = hybrid([(samples, {0: -10, 1: -20}) for samples in (900, 600, 2000)])
    plans = [announce(0, schedule, ACKS, LINK, samples) for samples in (456, 455, 228, 227, 155)]
    assert [plan.scheduled_slots for plan in plans] == [(0, 1, 2), (0, 2), (), (), ()]
    assert [plan.left_out for plan in plans] == [0, 2, 6, 6, 6]
    assert [plan.announcement.acks.received for plan in plans[2:4]] == [ACKS.received, ()]
    assert plans[4].announcement is None


def test_what_no_field_can_hold_is_left_out():
    plan = announce(0, hybrid([(600, {0: 40, 1: 0, 2: -70}), (64, {3: 0})]), ACKS, LINK, 1200)
    assert [[grant.user for grant in slot.grants] for slot in plan.announcement.slots] == [[1]]
    assert plan.left_out == 3
    assert announce(5, None, ACKS, LINK, 1200).announcement.acks == ACKS


def test_a_schedule_for_another_radio_is_refused():
    with pytest.raises(InputError, match="needs frame_samples"):
        announce(0, scheduler.solve(gain_db=[-50]), ACKS, LINK, 1200)
    with pytest.raises(InputError, match="0 to 1, not 3"):
        announce(0, hybrid([(600, {3: 0})]), Acks(), Link(2), 1200)


def test_a_real_schedule_delivers_nine_tenths_of_its_rates():
    """The scheduler's band, noise and rates, held to the bytes that come out at the far end."""
    rng, link, gains_db, noise_dbm = (
        np.random.default_rng(1),
        Link(2, ack_frames=1),
        [-50, -53],
        -92,
    )
    schedule = scheduler.solve(
        gain_db=gains_db,
        users=[0, 1],
        scheme="equal-shared",
        mcs_table="ldpc",
        noise_dbm=noise_dbm,
        sic_residual=0.001,
        frame_samples=10_000,
        pilot_samples=416,
        guard_samples=32,
        min_slot_samples=MIN_SLOT_SAMPLES,
        min_harvest_samples=500,
    )
    dbfs = NOISE_DBFS - NOISE_BAND_DB - noise_dbm  # of 0 dBm
    inbox, outboxes, files = (
        Inbox(link),
        [Outbox(0, link), Outbox(1, link)],
        [rng.bytes(9000) for _ in gains_db],
    )
    received, frames = [b"", b""], 6
    for outbox, data in zip(outboxes, files, strict=True):
        outbox.write(data)
    for frame in range(frames):
        planned = announce(
            frame, schedule, inbox.acks(frame), link, schedule.harvest_samples
        ).announcement
        (heard,) = find_beacons(np.pad(abs(modulate_beacon(planned, link, 1000)), 32), link)
        air = rng.standard_normal(20_032).view(complex) * 10 ** (NOISE_DBFS / 20) / 2**0.5
        for outbox in outboxes:
            outbox.hear(heard.announcement)
        for index, slot in enumerate(heard.announcement.slots):
            for grant in slot.grants:
                packet = outboxes[grant.user].packet(index, packet_bytes(grant.mcs, slot.samples))
                amplitude = 10 ** ((grant.power_dbm + gains_db[grant.user] + dbfs) / 20)
                air[slot.start :][: slot.samples] += amplitude * modulate(
                    packet, grant.user, frame, grant.mcs, slot.samples
                )
        for index, slot in enumerate(planned.slots):
            samples = air[slot.start - 16 : slot.start + slot.samples + 16].astype(np.complex64)
            senders = [Sender(grant.user, grant.mcs) for grant in slot.grants]
            for each in receive_slot(samples, 16, frame, senders, sample_rate_hz=1e6):
                received[each.user] += inbox.accept(each.user, frame, index, each.packet).data
    for data, sent, rate_bps_hz in zip(received, files, schedule.rate_bps_hz, strict=True):
        assert sent.startswith(data)
        assert 0.9 < 8 * len(data) / (frames * 5000 * rate_bps_hz) < 1.01

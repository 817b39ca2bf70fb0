"""The node against beacons made here, on a clock of its own."""

import numpy as np
import pytest

from hal.modem import Acks, AnnouncedSlot, Announcement, Grant, Link, modulate_beacon
from hal.node import Burst, Node, NodeOptions, Store
from hal.sdr import AirInterface
from scheduler.errors import InputError

AIR, LINK, USER = AirInterface(2, 416, -30.0), Link(2), 1
F, P = AIR.frame_samples, AIR.pilot_samples
BEACON_SAMPLES = 4000
SLOT_J = 1e-5 * 2000e-6  # at -20 dBm
PILOT_J = 1.5 * 59 * 1e-6 * 1e-6


def frame_of(number, level=1.0, powers_dbm=(-20.0,), announced=True):
    starts = LINK.starts([2000] * len(powers_dbm))
    slots = tuple(
        AnnouncedSlot(start, 2000, (Grant(USER, 2, power_dbm),))
        for start, power_dbm in zip(starts, powers_dbm, strict=True)
    )
    samples = np.zeros(F, np.complex64)
    beacon = modulate_beacon(Announcement(number, slots, Acks()), LINK, BEACON_SAMPLES)
    samples[P : P + BEACON_SAMPLES] = level * (beacon if announced else 1)
    return samples


def run(node, frames, block=1000, latency=0):
    samples, bursts = np.concatenate(frames), []
    for start in range(0, len(samples), block):
        bursts += node.bursts(start + block + latency)
        node.hear(start, samples[start : start + block])
    return bursts


def slots(bursts):
    return [burst for burst in bursts if burst.slot is not None]


def power_w(burst):
    return float(np.mean(np.abs(burst.samples) ** 2))


def test_it_is_silent_until_it_reads_an_announcement():
    noise = np.random.default_rng(0).normal(size=5 * F)
    assert run(Node(USER, AIR, LINK), [noise, frame_of(0, announced=False), noise]) == []


@pytest.mark.parametrize("block", [97, 1000, 2500])
def test_it_sends_its_pilot_and_then_its_slot(block):
    bursts = run(Node(USER, AIR, LINK), [frame_of(n) for n in (65534, 65535, 0)], block)
    assert [(b.frame, b.slot) for b in bursts[:4]] == [(65535, None), (65535, 0), (0, None), (0, 0)]
    starts = [F + 256, F + 8000, 2 * F + 256, 2 * F + 8000]
    assert [b.start for b in bursts[:4]] == pytest.approx(starts)
    assert power_w(bursts[1]) == pytest.approx(1e-5)
    assert np.sum(np.abs(bursts[0].samples) ** 2) == pytest.approx(PILOT_J * 1e6, rel=0.05)


@pytest.mark.filterwarnings("error")
def test_samples_that_are_no_numbers_count_as_silence():
    node = harvesting()
    node.hear(0, np.array([0x7F800001, 0x7FC00000, 0x7F800000], np.uint32).view(np.float32))
    assert node.store.stored_j == 0


def test_without_announcements_it_sends_five_pilots_and_nothing_else():
    frames = [frame_of(n, announced=n < 2) for n in range(10)]
    bursts = run(Node(USER, AIR, LINK), frames)
    assert [b.frame for b in slots(bursts)] == [1]
    assert [b.frame for b in bursts if b.slot is None] == [1, 2, 3, 4, 5, 6]


def on_own_clock(frames, stretch):
    sent = np.abs(np.concatenate(frames))
    times = (np.arange(round(stretch * len(sent))) - 0.3) / stretch
    return np.interp(times, np.arange(len(sent)), sent)


@pytest.mark.parametrize("drift_ppm", [-10_000, -2000, -100, 40, 700, 10_000])
def test_it_keeps_time_on_a_drifting_clock(drift_ppm):
    stretch, node = 1 + drift_ppm * 1e-6, Node(USER, AIR, LINK)
    heard = on_own_clock([frame_of(n, announced=n < 20) for n in range(25)], stretch)
    bursts = [burst for burst in run(node, [heard]) if burst.frame >= 10]
    assert bursts[-1].frame >= 24
    for burst in bursts:
        due = 0.3 + stretch * (burst.frame * F + (256 if burst.slot is None else 8000))
        assert burst.start == pytest.approx(due, abs=0.3)
    assert node.drift_ppm == pytest.approx(drift_ppm, abs=2)


@pytest.mark.parametrize("drift_ppm", [-10_000, -1500, 1500, 10_000])
def test_with_trim_first_even_its_first_pilot_is_in_its_window(drift_ppm):
    stretch = 1 + drift_ppm * 1e-6
    node = Node(USER, AIR, LINK, options=NodeOptions(trim_first=True))
    bursts = run(node, [on_own_clock([frame_of(n) for n in range(3)], stretch)])
    assert [(burst.frame, burst.slot) for burst in bursts[:2]] == [(2, None), (2, 0)]
    due = [0.3 + stretch * (2 * F + start) for start in (256, 8000)]
    assert [burst.start for burst in bursts[:2]] == pytest.approx(due, abs=0.5)


@pytest.mark.parametrize("slip_samples", [20, 90])
def test_a_slip_in_the_base_stations_time_is_not_taken_for_a_clock_error(slip_samples):
    frames = [frame_of(n) for n in range(9)]
    bursts = run(Node(USER, AIR, LINK), [*frames[:4], np.zeros(slip_samples), *frames[4:]])
    late = [burst for burst in bursts if burst.frame >= 6 and burst.slot is None]
    assert len(late) >= 3
    assert [b.start - b.frame * F for b in late] == pytest.approx([256 + slip_samples] * len(late))


def disturbed(cause):
    """Eight frames. Frame 4's preamble is 0.9 % of a frame from where the last one puts it."""
    frames = [frame_of(n, powers_dbm=(-20.0, -20.0)) for n in range(8)]
    if cause == "slip":
        return [*frames[:4], np.zeros(90), *frames[4:]]
    frames[4][P - 90 : P - 50] = frames[4][P : P + 40]  # as noise can make one
    return frames


@pytest.mark.parametrize("cause", ["slip", "false preamble"])
def test_a_preamble_out_of_place_does_not_spoil_a_measured_rate(cause):
    node = Node(USER, AIR, LINK)
    node.hear(0, np.concatenate(disturbed(cause)))
    assert node.counters["announcements"] == 8


def test_a_slip_after_an_unread_announcement_leaves_the_rate_for_sending():
    node, frames = Node(USER, AIR, LINK), [frame_of(n) for n in range(6)]
    frames[4][P + 40 : P + 100] = 1  # its preamble stays, and its CRC fails
    node.hear(0, np.concatenate([*frames[:5], np.zeros(10), frames[5]]))
    assert node.counters["announcements"] == 5
    assert node.drift_ppm == pytest.approx(0, abs=1)


def test_a_clock_that_jumps_by_1_percent_is_trimmed_again():
    node, frames = Node(USER, AIR, LINK), [frame_of(n) for n in range(10)]
    bursts = slots(run(node, [*frames[:4], on_own_clock(frames[4:], 1.01)]))
    assert bursts[-1].start == pytest.approx(4 * F + 0.3 + 1.01 * (5 * F + 8000), abs=0.5)


def test_after_the_base_stations_restart_it_waits_for_a_pilot_in_the_new_frames():
    node = Node(USER, AIR, LINK)
    bursts = run(node, [frame_of(7), frame_of(8), np.zeros(3333), frame_of(0), frame_of(1)])
    assert [(b.frame, round(b.start)) for b in slots(bursts)] == [(8, 18000), (1, 41333)]


@pytest.mark.parametrize(("tracking_frames", "factor"), [(2, 4), (0, 1)])
def test_it_undoes_the_fading_since_its_pilot(tracking_frames, factor):
    node = Node(USER, AIR, LINK, options=NodeOptions(tracking_frames=tracking_frames))
    bursts = run(node, [frame_of(n, level) for n, level in enumerate([1, 1, 1, 0.5, 0.5, 0.5])])
    expected = 1e-5 * np.array([1, 1, factor, factor, 1])
    assert [power_w(burst) for burst in slots(bursts)] == pytest.approx(expected)


def test_it_stays_silent_if_its_amplifier_is_too_weak():
    node = Node(USER, AIR, LINK, max_tx_power_w=1e-5)
    bursts = run(node, [frame_of(n, powers_dbm=(-19.75, -19.0)) for n in range(2)])
    assert [(b.slot, power_w(b)) for b in slots(bursts)] == [(0, pytest.approx(1e-5))]


@pytest.mark.parametrize("most_w", [0.0, -1.0])
def test_a_node_that_has_no_power_sends_no_slot(most_w):
    node = Node(USER, AIR, LINK, max_tx_power_w=most_w)
    assert slots(run(node, [frame_of(0), frame_of(1)])) == []


def sent_dbm(bursts):
    return [10 * np.log10(power_w(burst)) + 30 for burst in slots(bursts)]


@pytest.mark.parametrize("step_db", [0.25, 0.3, 0.5, 2.5, 4])
@pytest.mark.parametrize("least_dbm", [-30, -30.01, -29.8])
def test_a_scheduled_step_survives_the_announcements_rounding(least_dbm, step_db):
    steps_dbm = least_dbm + step_db * np.array([0, 1, 4])
    node = Node(USER, AIR, LINK, min_tx_power_dbm=least_dbm, tx_power_step_db=step_db)
    bursts = run(node, [frame_of(n, powers_dbm=np.floor(4 * steps_dbm) / 4) for n in range(2)])
    assert sent_dbm(bursts) == pytest.approx(steps_dbm, abs=1e-4)
    assert node.counters["too_weak_slots"] == 0


STEPS = {"min_tx_power_dbm": -28, "tx_power_step_db": 4, "max_tx_power_dbm": -13}
ONE_POWER = {"min_tx_power_dbm": -20, "max_tx_power_dbm": -20}
# A fade in dB, and what a user that was granted -20 dBm then sends.
STEPS_IN_FADES = {-30: [-28], -2.1: [-24], -1.9: [-20], 1.9: [-20], 2.1: [-16], 5.9: [-16], 6.1: []}


@pytest.mark.parametrize(
    ("powers", "expected_dbm"),
    [
        (STEPS, STEPS_IN_FADES),
        ({"min_tx_power_dbm": -22}, {-3: [-22], 1: [-19]}),
        (ONE_POWER, {-10: [-20], 10: [-20]}),
        (STEPS | {"min_tx_power_dbm": -20, "max_tx_power_dbm": -17}, {10: [-20]}),
    ],
)
def test_tracking_gives_the_nearest_power_that_it_has(powers, expected_dbm):
    for fade_db, expected in expected_dbm.items():
        frames = [frame_of(0), frame_of(1, powers_dbm=()), frame_of(2, 10 ** (-fade_db / 20))]
        bursts = run(Node(USER, AIR, LINK, **powers), frames)
        assert sent_dbm(bursts) == pytest.approx(expected, abs=1e-4), fade_db


def test_it_counts_grants_that_its_radio_cannot_follow():
    frames = [frame_of(n, powers_dbm=(-40.0, -19.0)) for n in range(2)]
    node = Node(USER, AIR, LINK, **ONE_POWER, max_mcs=2)
    assert sent_dbm(run(node, frames)) == pytest.approx([-20], abs=1e-4)
    assert (node.counters["too_weak_slots"], node.counters["too_strong_slots"]) == (1, 1)
    node = Node(USER, AIR, LINK, max_mcs=1)
    assert slots(run(node, frames)) == [] and node.counters["too_high_mcs_slots"] == 2


@pytest.mark.parametrize(
    ("powers", "message"),
    [
        ({"tx_power_step_db": 3}, "needs min_tx_power_dbm"),
        ({"min_tx_power_dbm": -20, "tx_power_step_db": -1}, "tx_power_step_db must be"),
        ({"min_tx_power_dbm": -19, "max_tx_power_w": 1e-5}, "-19 is above"),
        ({"max_mcs": -1}, "max_mcs must be"),
    ],
)
def test_powers_that_no_radio_has_are_refused(powers, message):
    with pytest.raises(InputError, match=message):
        Node(USER, AIR, LINK, **powers)


def fed(harvest_j, frames=4, **beacon):
    """Frames that each give this much to a harvester of efficiency 0.5."""
    units = [frame_of(n, **beacon) for n in range(frames)]
    return [unit * np.sqrt(2e6 * harvest_j / np.sum(np.abs(unit) ** 2)) for unit in units]


def harvesting(powers=None, **store):
    own = {"options": NodeOptions(tracking_frames=0), **(powers or {})}
    return Node(USER, AIR, LINK, store=Store(lambda w: w / 2, **store), **own)


def test_it_pays_for_the_power_that_it_radiates():
    free, floored = harvesting(), harvesting({"min_tx_power_dbm": -20})
    for node in (free, floored):
        run(node, fed(2 * SLOT_J, frames=2, powers_dbm=(-30.0,)))
    assert free.store.stored_j - floored.store.stored_j == pytest.approx(0.9 * SLOT_J)


@pytest.mark.parametrize(
    ("powers", "sent"), [({"min_tx_power_dbm": -21}, [0.95]), (ONE_POWER, []), (STEPS, [])]
)
def test_short_of_energy_it_backs_off_only_to_a_power_that_it_has(powers, sent):
    bursts = run(harvesting(powers, storage_j=0.0), fed(0.95 * SLOT_J + PILOT_J, frames=2))
    assert [power_w(burst) / 1e-5 for burst in slots(bursts)] == pytest.approx(sent, rel=1e-3)


@pytest.mark.parametrize("latency", [0, 5000])
@pytest.mark.parametrize(("share", "sent"), [(1.1, [1.0] * 3), (0.95, [0.95] * 3), (0.8, [])])
def test_it_spends_only_what_it_harvests(share, sent, latency):
    node = harvesting(amplifier_efficiency=0.5, circuit_power_w=1e-6, storage_j=0.0)
    harvest_j = 2 * (share * SLOT_J + PILOT_J) + 1e-6 * (2000 + 128) * 1e-6
    bursts = run(node, fed(harvest_j), latency=latency)
    assert [power_w(burst) / 1e-5 for burst in slots(bursts)] == pytest.approx(sent, rel=1e-3)
    assert node.counters["unaffordable_pilots"] == 0


def test_a_store_saves_for_a_later_slot():
    bursts = run(harvesting(storage_j=1.0), fed(0.27 * SLOT_J, frames=9))
    assert [burst.frame for burst in slots(bursts)] == [3, 7]


def test_it_gives_up_its_dearest_slot_first():
    frames = fed(1.1 * SLOT_J, frames=2, powers_dbm=(-20.0, -23.0))
    assert [b.slot for b in slots(run(harvesting(storage_j=0.0), frames))] == [1]


def test_it_does_not_harvest_its_own_leak():
    quiet, leaky = harvesting(), harvesting()
    frames = fed(2 * SLOT_J, frames=2)
    run(quiet, frames)
    frames[1][8000:] = 1.0
    run(leaky, frames)
    assert leaky.store.stored_j == quiet.store.stored_j > 0


def test_a_slot_that_is_announced_too_late_is_counted_and_not_sent():
    node = Node(USER, AIR, LINK)
    assert slots(run(node, [frame_of(n) for n in range(3)], latency=7500)) == []
    assert (node.counters["late_slots"], node.most_lateness_samples) == (2, 500)


def test_resampling_follows_the_burst_between_samples():
    def tone(times):
        return np.exp(0.25j * np.pi * times)

    burst = Burst(10.3, 1.0001, tone(np.arange(20_000)).astype(np.complex64), 0, 0)
    first, samples = burst.resampled()
    expected = tone((first + np.arange(len(samples)) - 10.3) / 1.0001)
    assert np.abs(samples - expected)[10:-10].max() < 0.015

"""The queues against queueing theory, and on frames worked out by hand. A frame is a second."""

import math
from itertools import islice
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sim_radio import TrafficModel
from sim_radio.traffic.arrivals import arrivals
from sim_radio.traffic.cell_queues import CellQueues
from sim_radio.traffic.delays import Delays, pooled
from sim_radio.traffic.figures import overload_advice, packet_figures
from sim_radio.traffic.packet_queue import PacketQueue, SentSlot

BITS = 800  # in a packet


def served(model, frames, bits=BITS, success=1.0):
    cell, rng = CellQueues(model, 1, seed=3), Random(0)
    for _ in range(frames):
        cell.run_frame(1.0, {0: [SentSlot(bits, rng.random() < success)]})
    return cell


def figures_of(cell):
    return packet_figures(cell.queues, cell.now_s)


def slotted_delay(rate, success=1.0, burst=1.0):
    """Pollaczek and Khinchine's mean for geometric bursts, and half a frame until the next begins.

    A packet takes a geometric number S of frames: E[S] = 1 / p, and E[S^2] = (2 - p) / p^2.
    """
    service, square, load = 1 / success, (2 - success) / success**2, rate / success
    return 0.5 + service + (rate * square / 2 + (burst - 1) * service) / (1 - load)


@pytest.mark.parametrize(
    ("traffic", "rate", "success", "burst"),
    [
        ("poisson", 0.1, 1, 1),
        ("poisson", 0.5, 1, 1),
        ("poisson", 0.3, 0.8, 1),
        ("bursts", 0.2, 1, 2),
    ],
    ids=["M/D/1, light", "M/D/1", "lost slots", "bursts"],
)
def test_the_mean_delay_is_that_of_a_slotted_queue(traffic, rate, success, burst):
    model = TrafficModel(traffic, rate, burst_packets=burst)
    figures = figures_of(served(model, 25_000, success=success))
    assert figures["offered_packets"] == pytest.approx(25_000 * rate, rel=0.06)
    assert figures["mean_delay_s"] == pytest.approx(slotted_delay(rate, success, burst), rel=0.05)


def test_periodic_packets_wait_one_to_two_frames_and_age_half_a_period_more():
    period_s = math.sqrt(13)  # so arrivals fall evenly within the frames
    figures = figures_of(served(TrafficModel("periodic", 1 / period_s), 4000))
    assert figures["offered_packets"] == pytest.approx(4000 / period_s, abs=1)
    assert figures["mean_delay_s"] == pytest.approx(1.5, rel=0.002)
    assert figures["p99_delay_s"] == pytest.approx(1.99, rel=0.01)
    assert figures["mean_age_s"] == pytest.approx(1.5 + period_s / 2, rel=0.002)


def test_an_overloaded_queue_shows_what_it_has_not_delivered():
    cell = served(TrafficModel("periodic", 2), 200)
    figures = figures_of(cell)
    assert (figures["delivered_packets"], figures["queued_packets"]) == (199, 201)
    assert figures["oldest_queued_s"] == pytest.approx(100, abs=1)
    assert "overloaded" in overload_advice(cell.queues, cell.now_s, 1.0)[0]
    assert not overload_advice(served(TrafficModel("poisson", 0.8), 200).queues, 200, 1.0)


def test_queues_without_a_limit_share_the_cells():
    cell = CellQueues(TrafficModel("periodic", 80), 10_000, seed=1)
    _, counts = cell.queues[0].run_frame(0, 1, [0.5] * 80, [])
    assert (counts.queued_packets, counts.dropped_packets) == (500_000 // 10_000, 30)


def frames_of(queue, *frames):
    """Each frame is its arrivals and its slots."""
    return [
        queue.run_frame(start_s, start_s + 1, arrivals_s, [SentSlot(*slot) for slot in slots])
        for start_s, (arrivals_s, slots) in enumerate(frames)
    ]


def test_a_packet_waits_for_the_next_frame_and_padding_is_not_data():
    ample = [(9 * BITS, True)]
    (bits, _), (later_bits, counts) = frames_of(
        PacketQueue(100, None, 9), ([0.25, 0.75], ample), ([1.5], ample)
    )
    assert (bits, later_bits) == (0, 2 * BITS)
    assert counts == (1, 2, 0, 1, 1.5, 1.75, 1.5)


def test_only_what_a_lost_slot_held_is_sent_again():
    queue = PacketQueue(100, None, 9)
    _, (_, first), (bits, second) = frames_of(
        queue,
        ([0.25, 0.5], []),
        ([], [(300, False), (1300, True), (9 * BITS, True)]),  # the last is all padding
        ([], [(300, True)]),
    )
    assert (first.delivered_packets, first.mean_delay_s) == (1, 1.5)
    assert (bits, second.delivered_packets, second.mean_delay_s) == (300, 1, 2.75)
    # The older packet came last, and made nothing fresher: the age is t until 2, then t - 0.5.
    assert queue.mean_age_s(4) == pytest.approx((4**2 / 2 - 0.5 * 2) / 4)


def test_packets_are_dropped_for_room_on_arrival_and_for_age_once_they_cannot_be_in_time():
    results = frames_of(
        PacketQueue(100, 2.5, 2),
        ([0.25, 0.75, 0.8], []),
        ([1.5], [(BITS / 2, True)]),
        ([], [(BITS, True)]),
    )
    assert [counts.dropped_packets for _, counts in results] == [1, 2, 0]
    assert results[-1][1].mean_delay_s == 2.25


@settings(max_examples=60)
@given(
    traffic=st.sampled_from(["poisson", "periodic", "bursts"]),
    rate=st.floats(0.1, 6),
    max_delay_s=st.none() | st.floats(1.01, 6),
    room=st.none() | st.integers(1, 5),
    frames=st.lists(
        st.lists(st.builds(SentSlot, st.floats(0, 3 * BITS), st.booleans()), max_size=3),
        min_size=4,
        max_size=12,
    ),
)
def test_every_packet_is_delivered_in_time_dropped_or_still_queued(
    traffic, rate, max_delay_s, room, frames
):
    model = TrafficModel(traffic, rate, 100, max_delay_s, room, burst_packets=3)
    cell, fates, decoded_bits = CellQueues(model, 1, seed=5), np.zeros(3), 0.0
    for slots in frames:
        bits, counts = cell.run_frame(1.0, {0: slots})[0]
        fates += counts[:3]
        decoded_bits += bits
        assert fates[0] == fates[1] + fates[2] + counts.queued_packets
        assert counts.queued_packets <= (room or math.inf)
        assert bits <= sum(slot.bits for slot in slots if slot.decoded) + 0.01
        assert 1 < (counts.p99_delay_s or 1.01) <= (max_delay_s or math.inf)
    figures = figures_of(cell)
    assert [figures[f"{fate}_packets"] for fate in ("offered", "delivered", "dropped")] == [*fates]
    assert fates[0] == sum(time_s < len(frames) for time_s, _ in islice(arrivals(model, 1, 5), 999))
    if max_delay_s is None:  # or parts of dropped packets were decoded too
        admitted_bits = BITS * (fates[0] - fates[2])
        assert decoded_bits + cell.queues[0].backlog_bits == pytest.approx(admitted_bits, abs=0.1)


def test_the_p99_is_at_most_a_hundredth_too_high_and_the_histogram_stays_small():
    delays_s, halves = np.random.default_rng(1).lognormal(-3, 1, 20_000), [Delays(), Delays()]
    for place, delay_s in enumerate(delays_s.tolist()):
        halves[place % 2].add(delay_s)
    whole = pooled(halves)
    assert 1 <= whole.p99_s() / np.sort(delays_s)[19_799] <= 1.01
    assert whole.mean_s() == pytest.approx(delays_s.mean())
    assert whole.cdf()[-1] == (delays_s.max(), 20_000)
    assert len(whole.cdf()) < 1000

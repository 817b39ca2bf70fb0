"""The tracker, between real outboxes and a scheduler that grants each demand as it stands."""

import math
from types import SimpleNamespace

import pytest

from hal.modem import Announcement, Inbox, Link, Outbox
from hal.modem.mac.demand import DemandTracker
from hal.modem.mac.records import used_bytes

LINK = Link(2)
FRAME_BYTES = 1500  # that a node without a limit gets
BYTES_PER_BPS_HZ = 10_000 / 2 / 8
POLL_BYTES = 28  # 0.9 bit/s/Hz in 256 symbols
LAG_FRAMES = 6  # from a packet to the first frame that is scheduled in the knowledge of it
HEARD = [-40.0, -40.0]


class Cell:
    def __init__(self, has_ledger=False):
        self.tracker = DemandTracker(LINK, 512, 8, has_ledger=has_ledger)
        self.inbox, self.outboxes = Inbox(LINK), [Outbox(user, LINK) for user in range(2)]
        self.frame, self.keys, self.sizes, self._packets = 0, [], [], {}
        self.delivered = [b"", b""]

    def run(self, frames, *, lost=False, granted=True, each_frame=lambda: None):
        for _ in range(frames):
            each_frame()
            self._step(lost, granted)
        return self

    def granted(self, user, since):
        return [sizes[user] for sizes in self.sizes[since:]]

    def _step(self, lost, granted):
        frame = self.frame
        for user, packet in self._packets.pop(frame - LAG_FRAMES, {}).items():
            self.tracker.note_slot(user, frame - LAG_FRAMES, packet)
        self.keys.append(self.tracker.report_keys(frame, HEARD))
        demands = self.keys[-1].get("demand_bps_hz", [math.inf] * 2)
        sizes = [granted * int(min(d * BYTES_PER_BPS_HZ, FRAME_BYTES)) for d in demands]
        senders = [user for user in range(2) if sizes[user]]
        self.tracker.note_grants(frame, SimpleNamespace(slots=[SimpleNamespace(order=senders)]))
        announcement, self._packets[frame] = Announcement(frame, acks=self.inbox.acks(frame)), {}
        for outbox in self.outboxes:
            outbox.hear(announcement)
        for user in senders:
            packet = self.outboxes[user].packet(0, sizes[user])
            self._packets[frame][user] = None if lost else packet
            if not lost:
                self.delivered[user] += self.inbox.accept(user, frame, 0, packet).data
        self.sizes.append(sizes)
        self.frame += 1


@pytest.mark.parametrize(
    ("packet", "used"),
    [
        ("c0 01 02 00 00 00 00 40 00 00 61 62 63 64", 14),  # from the specification
        ("80 00 10 00 0a 71 72 73 74 75 76 77 78 79 7a 00 00 00 00 00", 15),
        ("c0 01 02 00 00 00 00 00 00 00 00 00 00 00", 7),
        ("40 00 00 00 00 00 00 00", 8),  # data that is all zeros
        ("00 00 00 00 00 00 00", 0),
        ("80 00 00 ff ff 61 62", 0),  # malformed
    ],
)
def test_padding_is_told_from_data(packet, used):
    assert used_bytes(bytes.fromhex(packet)) == used


def test_busy_nodes_add_no_key_to_the_report():
    cell = Cell()
    for outbox in cell.outboxes:
        outbox.write(bytes(100 * FRAME_BYTES))
    assert not any(cell.run(20).run(3, lost=True).run(30).keys)


def test_idle_nodes_are_polled_together_however_they_fell_idle():
    cell = Cell()
    cell.outboxes[1].write(bytes(3 * FRAME_BYTES))
    cell.run(80)
    assert cell.sizes[48:] == ([[POLL_BYTES] * 2] + [[0, 0]] * 7) * 4


def test_a_poll_stays_due_until_it_is_announced():
    cell = Cell().run(40).run(3, granted=False).run(6)
    assert cell.granted(0, since=40) == [0, 0, 0, POLL_BYTES, 0, 0, 0, 0, POLL_BYTES]


def test_losses_are_not_taken_for_idleness():
    cell = Cell()
    cell.outboxes[0].write(bytes(100 * FRAME_BYTES))
    cell.run(10).run(60, lost=True).run(20)
    assert set(cell.granted(0, since=0)) == {FRAME_BYTES}


def test_a_files_last_packet_is_sent_again_as_soon_as_the_node_knows_of_its_loss():
    cell, size = Cell(), 10 * (FRAME_BYTES - 3) - 8 * 7 + 500  # less 8 openings
    cell.outboxes[0].write(bytes(size))
    cell.run(10).run(1, lost=True).run(LINK.ack_frames - 1)
    assert len(cell.delivered[0]) == size - 500
    assert len(cell.run(1).delivered[0]) == size


@pytest.mark.parametrize("phase", range(8))
@pytest.mark.parametrize(("size", "frames"), [(20, 8), (1000, 8 + 6 + 4), (10_000, 8 + 12 + 6)])
def test_new_bytes_wait_for_one_poll_and_a_round_trip_for_each_step_up(phase, size, frames):
    cell = Cell().run(40 + phase)
    cell.outboxes[0].write(message := bytes(range(1, 21)) * (size // 20))
    assert cell.run(frames).delivered[0] == message


def test_a_short_message_never_gets_a_busy_nodes_share():
    cell = Cell().run(40)
    cell.outboxes[0].write(bytes(100))
    assert max(cell.run(60).granted(0, since=40)) == 8 * POLL_BYTES
    assert len(cell.delivered[0]) == 100


@pytest.mark.parametrize("frame_bytes", [1, 5, 20, 100, 400])
def test_a_trickle_keeps_up_on_about_twice_its_rate(frame_bytes):
    cell = Cell().run(40)
    cell.run(300, each_frame=lambda: cell.outboxes[0].write(bytes(frame_bytes)))
    assert len(cell.delivered[0]) >= (300 - 8) * frame_bytes
    assert sum(cell.granted(0, since=140)) / 200 <= 2.2 * (frame_bytes + 5)  # with its records


def test_a_node_that_waits_for_its_window_loses_nothing():
    """The C node holds 8,192 bytes, and so can send only that many in `ack_frames`."""
    cell = Cell().run(40)
    outbox = cell.outboxes[0]
    top_up = {"each_frame": lambda: outbox.write(bytes(8192 - outbox.waiting_bytes))}
    before = len(cell.run(40, **top_up).delivered[0])
    assert len(cell.run(90, **top_up).delivered[0]) - before >= 8192 * 90 / (LINK.ack_frames + 1)


def test_the_beacon_rests_only_with_a_ledger_and_while_every_node_answers():
    assert Cell().run(40).keys[-1]["charge_fraction"] == 1
    cell = Cell(has_ledger=True).run(40)
    assert cell.keys[-1]["charge_fraction"] == 0
    assert cell.tracker.report_keys(40, [-40.0, math.nan])["charge_fraction"] == 1
    cell.run(1, lost=True).run(20)
    assert [keys["charge_fraction"] for keys in cell.keys[40:]] == [0] * 6 + [1] * 8 + [0] * 7


def test_a_node_keeps_its_slots_until_it_could_send_a_lost_packet_again():
    tracker, padding = DemandTracker(LINK, 512, 8, has_ledger=False), bytes(200)
    tracker.note_slot(0, 0, None)
    for frame in range(1, LINK.ack_frames + 2):
        tracker.note_slot(0, frame, padding)
        tracker.note_grants(frame, SimpleNamespace(slots=[SimpleNamespace(order=[0])]))
        demand = tracker.report_keys(frame, HEARD)["demand_bps_hz"][0]
        assert (demand > 0) == (frame <= LINK.ack_frames)

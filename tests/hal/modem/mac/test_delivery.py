import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.modem import Announcement, Inbox, Outbox
from hal.modem.mac.records import POSITIONS, WINDOW_BYTES, Opening, piece_record
from tests.hal.modem.arq_link import LINK, Conversation, delivered_share, through_noise


@pytest.fixture
def talk():
    return Conversation(np.random.default_rng(1))


def run(talk, frames, sizes=(100, 60), loss=0.0, **options):
    for _ in range(frames):
        talk.run_frame(
            sizes, lambda packet: None if talk.rng.random() < loss else packet, **options
        )


SPELLS = st.fixed_dictionaries(
    {
        "frames": st.integers(1, 12),
        "sizes": st.lists(st.integers(7, 200), max_size=3),
        "loss": st.sampled_from([0, 0.3, 1]),
        "heard": st.booleans(),
        "lag_frames": st.integers(1, 11),
    }
)


@given(st.lists(SPELLS, max_size=20), st.integers(0, 5000), st.sampled_from([0, 65_520]))
def test_bytes_arrive_once_in_order_and_unchanged(spells, size, first_frame):
    talk = Conversation(np.random.default_rng(size))
    talk.frame = first_frame
    talk.write(size)
    for spell in spells:
        run(talk, **spell)
        assert talk.outbox.acknowledged_bytes <= talk.delivered_bytes
    run(talk, 60)
    assert [stream[:2] for stream in talk.streams] == [[0, talk.written]]
    assert talk.outbox.waiting_bytes == 0


@given(st.lists(SPELLS | st.sampled_from(["user", 0, 3, 65_530]), max_size=30))
def test_restarts_never_pass_off_wrong_bytes(events):
    talk = Conversation(np.random.default_rng(2))
    talk.write(5000)
    for event in events:
        if event == "user":
            talk.restart_user()
            talk.write(5000)
        elif isinstance(event, int):
            talk.restart_base_station(event)
        else:
            run(talk, **event)
    run(talk, 70)
    assert talk.wrong_bytes() == 0
    reached = 0  # the streams of the user's last life may overlap, but leave no gap
    for first, data, written in talk.streams:
        if written is talk.written:
            assert first <= reached
            reached = max(reached, first + len(data))
    assert reached == 5000


def test_each_side_notices_the_others_restart(talk):
    talk.write(20_000)
    run(talk, 30)
    resumed_at = talk.outbox.acknowledged_bytes
    talk.restart_base_station()
    run(talk, 30)
    assert talk.outbox.restarts == 1
    talk.restart_user()
    run(talk, 30)
    assert [first for first, *_ in talk.streams] == [0, resumed_at, 0]
    assert resumed_at > 0


def test_a_user_that_wakes_at_the_same_frame_number_is_new(talk):
    for _ in range(2):
        talk.restart_user()
        talk.write(100)
        run(talk, 2, lag_frames=1)
        run(talk, 2, heard=False, lag_frames=1)
        talk.frame += 2**16 - 4
    assert (len(talk.streams), talk.delivered_bytes, talk.wrong_bytes()) == (2, 200, 0)


def test_positions_wrap_and_the_window_holds(talk):
    talk.write(POSITIONS + 300_000)
    run(talk, 1, sizes=[70_000], loss=1)
    run(talk, 200, sizes=[70_000] * 3, loss=0.2)
    assert talk.streams[0][1] == talk.written


@pytest.mark.parametrize("loss", [0.01, 0.05])
def test_a_loss_costs_little_more_than_itself(loss):
    assert delivered_share(np.random.default_rng(3), loss, 0, frames=400) > 0.93 * (1 - loss)


def test_late_decoding_is_counted_and_does_no_harm(talk):
    talk.write(500)
    run(talk, 12, lag_frames=LINK.ack_frames + 1)
    assert talk.inbox.late_packets == 6
    assert talk.outbox.acknowledged_bytes == 0
    assert talk.streams[0][1] == talk.written[: talk.delivered_bytes]


def test_a_piece_beyond_the_window_closes_the_stream():
    inbox = Inbox(LINK)
    assert inbox.accept(0, 0, 0, Opening(0, 0).record()).opened
    assert inbox.accept(0, 1, 0, piece_record(WINDOW_BYTES, b"far", 20)[0]) is None
    assert inbox.acks(9).open_streams == frozenset()


@given(st.lists(st.binary(max_size=30), max_size=5))
def test_the_inbox_takes_any_bytes(packets):
    inbox = Inbox(LINK)
    inbox.accept(0, 0, 0, Opening(0, 0).record())
    deliveries = [inbox.accept(0, 1, 0, packet) for packet in packets]
    assert sum(len(each.data) for each in deliveries if each) <= sum(map(len, packets))


def test_noise_delivers_nothing_wrong():
    talk = through_noise(np.random.default_rng(4), 120)
    assert 30 < talk.lost_packets < 110
    assert talk.wrong_bytes() == 0 < talk.delivered_bytes


def test_the_outbox_refuses_misuse():
    outbox = Outbox(0, LINK)
    with pytest.raises(ValueError, match="until it has heard"):
        outbox.packet(0, 100)
    outbox.hear(Announcement(0))
    with pytest.raises(ValueError, match="7 bytes or more"):
        outbox.packet(0, 6)


def test_a_user_may_open_its_stream_again_at_its_old_base():
    inbox, text = Inbox(LINK), b"abcdefghij"

    def accept(frame, opening, first, end):
        piece, _ = piece_record(first, text[first:end], 3 + end - first)
        delivery = inbox.accept(0, frame, 0, (opening.record() if opening else b"") + piece)
        return delivery.opened, delivery.position, delivery.data

    assert accept(0, Opening(0, 0), 0, 4) == (True, 0, b"abcd")
    assert accept(9, None, 4, 7) == (False, 4, b"efg")
    assert accept(50, Opening(50, 4), 4, 10) == (True, 4, b"efghij")

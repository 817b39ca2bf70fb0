"""Two nodes with one number: real nodes on the simulated air, and the signs one at a time."""

import json
from contextlib import closing
from types import SimpleNamespace

import msgpack
import numpy as np
import pytest
import zmq

from hal.modem import Inbox
from hal.modem.mac.records import Opening, piece_record
from hal.modem.phy.pilots import Pilots
from hal.sdr.outputs.publisher import PacketPublisher
from hal.sdr.outputs.received import ReceivedFiles
from hal.sdr.outputs.station_text import data_is_sound, print_run
from hal.sdr.radio.captured import Packet
from hal.sdr.radio.twins import TwinWatch
from hal.sdr.sync.estimator import PilotEstimator
from hal.sdr.sync.two_carriers import TwoCarriers
from tests.hal.cli.test_live import scrape
from tests.hal.sdr.packet_rigs import AIR, LINK, packet
from tests.hal.sdr.twin_rigs import NEVER, TwinCell, crossing, steady

NAMED = "two nodes seem to have the number 0"


def breaks(folder):
    return [json.loads(line) for line in (folder / "user-0.breaks.jsonl").read_text().splitlines()]


@pytest.mark.slow
def test_twins_that_cross_are_spliced_if_their_pilots_are_trusted(client, tmp_path):
    cell = TwinCell(crossing(20, -1), crossing(20, 1))
    cell.run(client, 45, received=tmp_path, trust_pilots=True)
    assert cell.spliced() and min(cell.falsely_acknowledged_bytes()) > 500
    assert data_is_sound(cell.figures) and not list(tmp_path.glob("*.jsonl"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second", "join_frame"),
    [
        (crossing(20, -1), crossing(20, 1), 0),
        (steady(0), steady(0), 0),
        (steady(0), steady(20), 0),
        (steady(10), steady(0), 15),
    ],
    ids=["crossing", "equal", "20 dB apart", "late"],
)
def test_twins_are_named_and_nothing_is_spliced_or_falsely_acknowledged(
    client, tmp_path, caplog, capsys, first, second, join_frame
):
    cell = TwinCell(first, second, seed=5, twin_faults={"join_frame": (join_frame, NEVER)})
    figures = cell.run(client, 55, received=tmp_path).figures
    assert not cell.spliced() and cell.falsely_acknowledged_bytes() == [0, 0]
    assert caplog.text.count(NAMED) == 1 and "--user" in caplog.text
    assert [user["twin_alarms"] for user in figures["users"]] == [1, 0]
    assert not data_is_sound(figures) and figures["unheard_users"] == []
    (line,) = breaks(tmp_path)
    assert line["offset"] == (tmp_path / "user-0.bin").stat().st_size
    assert "two nodes" in line["cause"]
    assert [slot.order for slot in cell.records[-1].schedule.slots] == [[1]]
    print_run(figures, as_json=False)
    assert "TWO NODES have the number 0" in capsys.readouterr().out


@pytest.mark.slow
def test_a_station_that_is_short_of_cpu_looks_at_few_pilots_until_it_sees_a_sign(
    client, monkeypatch, caplog
):
    looked, find, review = [], TwoCarriers.find, TwinWatch.review
    monkeypatch.setattr(TwoCarriers, "find", lambda *args: looked.append(args[2]) or find(*args))
    monkeypatch.setattr(TwinWatch, "review", lambda *args: args[0].spare_cpu() or review(*args))
    TwinCell(steady(10), steady(0), seed=5, twin_faults={"join_frame": (15, NEVER)}).run(client, 65)
    assert [frame for frame in looked if 4 <= frame < 55] == list(range(32, 55))
    assert caplog.text.count(NAMED) == 1


@pytest.mark.slow
def test_the_number_is_served_again_once_its_twin_has_gone(client, tmp_path, monkeypatch):
    monkeypatch.setattr("hal.sdr.radio.twins._BARRED_FRAMES", 20)
    faults = {"join_frame": (20, NEVER), "leave_frame": 50}
    cell = TwinCell(steady(0), steady(10), seed=5, twin_faults=faults)
    cell.run(client, 95, received=tmp_path)
    (_, before), (position, after) = cell.streams()
    assert before and after == cell.payloads[0].read(position, len(after)) != b""
    assert 0 < position <= len(before)
    assert (tmp_path / "user-0.bin").read_bytes() == before + after
    assert [(line["offset"], line["position"]) for line in breaks(tmp_path)] == [
        (len(before), len(before)),
        (len(before), position),
    ]
    delivered = [p for p in cell.packets if p.delivery]
    assert [(p.user, p.delivery.opened) for p in delivered if p.twins] == [(0, True)]


@pytest.mark.slow
def test_the_metrics_show_a_barred_number(client, capsys):
    scraped = {}

    def look():
        scraped.update(scrape(capsys.readouterr().err.split()[-1]))

    cell = TwinCell(steady(0), steady(10), seed=7)
    cell.run(client, 28, at={28: look}, metrics="127.0.0.1:0", cell='ben"ch\n')
    assert (scraped["user_twins", "0"], scraped["user_twins", "1"]) == (1, 0)
    assert scraped["twin_alarms_total", None] == scraped["warned", "twins 0"] == 1


def test_one_node_with_every_fault_is_no_twin(client):
    faults = {"restart_frame": 15, "linewidth_hz": 100, "pull_hz": 500, "switched": "all"}
    faults |= {"echo_db": (-6, -12), "echo_delay_samples": (1, 3), "clock_error_ppm": 20}
    cell = TwinCell(steady(0), steady(0), faults=faults, twin_faults={"join_frame": NEVER})
    figures = cell.run(client, 30).figures
    assert figures["stream_restarts"] == 2
    assert figures["twin_alarms"] == figures["withheld_packets"] == 0


def piece(position, data):
    return piece_record(position, data, 20)[0]


OPENING = Opening(0, 0).record()


@pytest.mark.parametrize(
    ("frame", "last", "sign"),
    [
        (20, piece(1, b"bc"), None),
        (20, piece(2, b"cdefgh"), None),
        (20, Opening(11, 0).record() + piece(0, b"xyz"), None),  # a restart
        (20, piece(1, b"bX"), "another byte"),  # delivered
        (20, piece(2, b"cdefgX"), "another byte"),  # waiting behind a gap
        (20, Opening(9, 0).record(), "while another was running"),
    ],
)
def test_the_inbox_finds_what_one_node_cannot_have_sent(frame, last, sign):
    inbox = Inbox(LINK)
    inbox.accept(0, 0, 0, OPENING + piece(0, b"abc"))
    inbox.accept(0, 10, 0, piece(6, b"gh"))
    assert (inbox.accept(0, frame, 0, last) is None) == bool(sign)
    assert sign in inbox.contradictions[0] if sign else not inbox.contradictions
    assert (0 in inbox.acks(frame).open_streams) != bool(sign)


@pytest.mark.parametrize("frame", [LINK.ack_frames - 1, LINK.ack_frames])
def test_no_node_drops_its_opening_before_it_can_have_been_acknowledged(frame):
    inbox = Inbox(LINK)
    inbox.accept(0, 0, 0, OPENING)
    inbox.accept(0, frame, 0, piece(5000, b"old"))
    assert bool(inbox.contradictions) == (frame < LINK.ack_frames)


def test_a_node_may_still_be_opening_after_a_long_silence():
    inbox = Inbox(LINK)
    assert all(inbox.accept(0, frame, 0, OPENING) for frame in (0, 1, 40_000))


def alarms_of(offset_hz, restart_frame=None):
    """Of a user whose clean pilots have the CFO `offset_hz(frame)`."""
    estimator, alarms = PilotEstimator(AIR), []
    watch = TwinWatch(AIR, Inbox(LINK), lambda _, sign: alarms.append(sign), trusting=False)
    opened_frame, times = 0, np.arange(AIR.window_samples)
    for frame in range(50):
        samples = np.zeros(AIR.pilot_samples, np.complex64)
        wave = Pilots(AIR, sync=frame % 16 == 0).at(np.zeros(2))[0][0]
        carrier = np.exp(2j * np.pi * offset_hz(frame) * times / AIR.sample_rate_hz)
        samples[AIR.window_start(0) : AIR.window_start(1)] = 0.1 * wave * carrier
        reading = estimator.read(samples, frame)
        watch.review(SimpleNamespace(number=frame, samples=samples, reading=reading))
        opened_frame = frame if frame == restart_frame else opened_frame
        opens = frame < opened_frame + LINK.ack_frames
        watch.accept(0, frame, 0, Opening(opened_frame, 0).record() if opens else bytes(8))
    return alarms


def test_a_stream_may_not_go_on_after_a_jump_of_its_carrier():
    def jump(frame):
        return 2000 * (frame >= 22)

    assert alarms_of(jump) == ["its stream went on after a jump of its carrier"]
    assert alarms_of(jump, restart_frame=22) == []
    assert alarms_of(lambda frame: 3000 * (frame == 22)) == []
    assert alarms_of(lambda frame: 300 * max(frame - 35, 0)) == []


def test_a_later_base_station_does_not_join_onto_the_bytes_of_twins(tmp_path):
    with closing(ReceivedFiles(tmp_path, 1)) as files:
        files(packet(b"abc", 0, opened=True))
        files.note_twins(0)
    with closing(ReceivedFiles(tmp_path, 1)) as files:
        files(packet(b"def", 3, opened=True))
    assert [(line["offset"], line["position"]) for line in breaks(tmp_path)] == [(3, 3)] * 2


def test_the_feed_marks_the_packets_of_twins(socket_folder):
    endpoint = f"ipc://{socket_folder}/packets"
    with (
        closing(PacketPublisher(endpoint)) as publish,
        zmq.Context() as context,
        context.socket(zmq.SUB) as subscriber,
    ):
        subscriber.subscribe(b"")
        subscriber.connect(endpoint)
        while not subscriber.poll(10):
            publish(Packet(0, 1, 0, 3, 7.5, b"raw", None, twins=True))
        assert msgpack.unpackb(subscriber.recv())["twins"] is True

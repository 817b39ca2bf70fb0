"""Firmware written for air interface 2, subscribers to its packets, and folders of its files."""

import json
import shutil

import msgpack
import numpy as np
import pytest

from hal.modem import Inbox, Sender, find_beacons, modulate, modulate_beacon, receive_slot
from tests.released import modem_vectors as vectors
from tests.released import packet_cell, stored
from tests.released.matching import assert_same_outputs, assert_same_values
from tests.released.packet_cell import RUN_BYTES, STORED_RUNS, STREAMS
from tests.released.programs import PATIENCE_S, json_lines, run, short_folder

SIGNALS = {name: dict(np.load(path)) for name, path in stored.paths("air-interface-v2.npz").items()}
each_releases_signals = stored.each("signals", SIGNALS)
each_received_folder = stored.each("received", stored.paths("received"))


def decode(samples, frame, senders):
    margin = vectors.MARGIN_SAMPLES
    return [r.packet for r in receive_slot(samples, margin, frame, senders, sample_rate_hz=1e6)]


@each_releases_signals
@pytest.mark.parametrize("name", vectors.BEACONS)
def test_a_beacon_is_sent_and_read_as_it_was(signals, name):
    (link, announcement), beacon = vectors.BEACONS[name], signals[f"beacon {name}"]
    np.testing.assert_allclose(modulate_beacon(announcement, link, len(beacon)), beacon, atol=1e-6)
    (heard,) = find_beacons(np.pad(0.25 * abs(beacon), 50), link)
    assert heard.announcement == announcement
    assert heard.start == pytest.approx(50, abs=0.5)
    assert heard.level == pytest.approx(0.25)


@each_releases_signals
@pytest.mark.parametrize(("user", "frame", "mcs", "length"), vectors.SLOTS)
def test_a_slot_is_sent_and_decoded_as_it_was(signals, user, frame, mcs, length):
    samples, packet = signals[f"slot {mcs} {length}"], vectors.packet_for(mcs, length)
    np.testing.assert_allclose(modulate(packet, user, frame, mcs, length), samples, atol=1e-6)
    assert decode(np.pad(samples, vectors.MARGIN_SAMPLES), frame, [Sender(user, mcs)]) == [packet]


@each_releases_signals
def test_a_shared_slot_still_decodes(signals):
    senders = [Sender(user, mcs, delay, cfo_hz) for user, mcs, _, delay, cfo_hz in vectors.SHARING]
    packets = [vectors.packet_for(sender.mcs, vectors.SHARED_SAMPLES) for sender in senders]
    assert decode(signals["shared slot"], vectors.SHARED_FRAME, senders) == packets


@each_releases_signals
def test_a_node_answers_the_stored_beacons_as_it_did(signals):
    node, bursts = vectors.node_and_bursts(signals["node beacons"])
    assert [burst.start for burst in bursts] == pytest.approx(signals["node starts"], abs=0.1)
    for name, slot in (("node pilots", None), ("node slots", 0)):
        sent = [burst.samples for burst in bursts if burst.slot == slot]
        np.testing.assert_allclose(sent, signals[name], atol=1e-8)
    assert node.outbox.acknowledged_bytes == signals["node acknowledged bytes"]


@each_releases_signals
def test_a_stored_nodes_stream_is_delivered_despite_a_loss(signals):
    inbox, data = Inbox(vectors.NODE_LINK), b""
    for frame, samples in zip(vectors.NODE_FRAMES[1:], signals["node slots"], strict=True):
        assert inbox.acks(frame).received == vectors.node_announcement(frame).acks.received
        if frame != 16:
            (packet,) = decode(np.pad(samples, vectors.MARGIN_SAMPLES), frame, [Sender(1, 2)])
            data += inbox.accept(1, frame, 0, packet).data
    assert data == vectors.NODE_STREAM


@pytest.fixture(scope="module")
def command(air, endpoint):
    with short_folder() as folder:
        yield packet_cell.run_as_command(air["pilots"], endpoint, folder, STORED_RUNS[-1])


@stored.each("released", stored.contents("packets-v1.msgpack"))
def test_the_packet_feed_is_as_it_was(command, released):
    feed, _ = command
    for (message,), was in zip(feed, map(msgpack.unpackb, released), strict=True):  # no topic
        now = msgpack.unpackb(message)
        assert now["sinr_db"] == pytest.approx(was.pop("sinr_db"), abs=3)  # the fit may improve
        assert_same_values(now, was)


def test_the_base_stations_outputs_keep_their_keys(command):
    assert_same_outputs(command[1], "radio run, packets")


@each_received_folder
def test_users_that_resume_continue_a_stored_folder(received, air, endpoint, folder):
    now = shutil.copytree(received, folder / "received")
    ends = [position + RUN_BYTES for position in STORED_RUNS[-1]]
    packet_cell.run_as_command(air["pilots"], endpoint, folder, [end - 30 for end in ends])
    expected = {path.name: path.read_bytes() for path in received.iterdir()}
    for user, end in enumerate(ends):
        expected[f"user-{user}.bin"] += STREAMS[user][end : end - 30 + RUN_BYTES]
    assert {name: (now / name).read_bytes() for name in expected} == expected
    assert not (now / "user-1.breaks.jsonl").exists()


@each_received_folder
def test_new_users_add_a_break_to_a_stored_folder(received, endpoint, folder):
    now = shutil.copytree(received, folder / "received")
    (folder / "note").write_bytes(b"from the start")
    words = f"air --air-interface 2 --distances-m 2 3 --seed 1 --deadline-s {PATIENCE_S} --json"
    flags = ["--connect", endpoint, "--send", "note", "note", "--received", now]
    summary = json.loads(run("sim_radio", *words.split(), *flags, folder=folder))
    assert summary["unwritten_bytes"] == 0
    stored_breaks = json_lines(received / "user-0.breaks.jsonl")
    for user, earlier in enumerate([stored_breaks, []]):
        before = (received / f"user-{user}.bin").read_bytes()
        assert (now / f"user-{user}.bin").read_bytes() == before + b"from the start"
        *kept, added = json_lines(now / f"user-{user}.breaks.jsonl")
        assert kept == earlier
        assert_same_values(added, stored_breaks[0] | {"offset": len(before)})

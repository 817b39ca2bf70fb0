import tempfile
import threading
import time
from contextlib import closing

import msgpack
import pytest
import zmq

from hal.sdr.outputs import publisher
from tests.hal.sdr.packet_rigs import packet


def test_a_slow_subscriber_is_told_of_and_costs_the_others_nothing(monkeypatch, caplog):
    monkeypatch.setattr(publisher, "_PACKET_BACKLOG", 16)
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(publisher.PacketPublisher(f"ipc://{folder}/packets")) as publish,
        zmq.Context() as context,
        context.socket(zmq.SUB) as slow,
        context.socket(zmq.SUB) as quick,
    ):
        slow.rcvhwm, quick.rcvtimeo = 1, 30_000
        for subscriber in (slow, quick):
            subscriber.subscribe(b"")
            subscriber.connect(f"ipc://{folder}/packets")
        while not (slow.poll(10) and quick.poll(10)):
            publish(packet(b"", 0))
        publish(packet(b"last", 0))
        while (first := msgpack.unpackb(quick.recv()))["data"] != b"last":
            pass
        for count in range(1, 200):
            publish(packet(bytes(20_000), 5, opened=True, user=3))
            message = msgpack.unpackb(quick.recv())
            assert message.pop("sequence") == first["sequence"] + count
    assert publish.overruns >= 1 and caplog.text.count("is too slow") == 1
    assert message == {
        "v": 1,
        "type": "packet",
        "user": 3,
        "frame": 1,
        "slot": 0,
        "mcs": 3,
        "sinr_db": 7.5,
        "content": b"raw",
        "data": bytes(20_000),
        "position": 5,
        "opened": True,
    }


@pytest.mark.slow
def test_it_closes_just_as_a_subscriber_with_a_backlog_leaves(monkeypatch):
    """The two must meet within microseconds, which they do about once in a hundred times."""
    monkeypatch.setattr(publisher, "_PACKET_BACKLOG", 4)
    monkeypatch.setattr(publisher, "_PACKET_LINGER_MS", 5)

    def close_both(subscriber, publish, delay_s):
        subscriber.close(0)
        due_s = time.perf_counter() + delay_s
        while time.perf_counter() < due_s:
            pass
        publish.close()

    with tempfile.TemporaryDirectory() as folder, zmq.Context() as context:
        for trial in range(500):
            publish = publisher.PacketPublisher(f"ipc://{folder}/{trial}")
            subscriber = context.socket(zmq.SUB)
            subscriber.rcvhwm = 1
            subscriber.subscribe(b"")
            subscriber.connect(publish.endpoint)
            publish.socket.recv()
            for _ in range(12):
                publish(packet(bytes(300_000), 0))
            words = subscriber, publish, 6e-7 * trial
            closer = threading.Thread(target=close_both, args=words, daemon=True)
            closer.start()
            closer.join(30)
            assert not closer.is_alive()

import tempfile
from contextlib import closing

import msgpack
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

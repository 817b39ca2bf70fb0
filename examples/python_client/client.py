"""Asks the daemon for one schedule, with nothing but pyzmq and msgpack.

python client.py tcp://127.0.0.1:5570 -56.2 -56.7
"""

import sys
from typing import Any

import msgpack
import zmq

TIMEOUT_MS = 2000


def request(endpoint: str, gain_db: list[float]) -> dict[str, Any]:
    with zmq.Context() as context, context.socket(zmq.REQ) as socket:
        socket.linger = 0  # or closing waits for ever on a daemon that is not there
        socket.connect(endpoint)
        socket.send(msgpack.packb({"v": 1, "type": "report", "gain_db": gain_db}))
        if not socket.poll(TIMEOUT_MS):
            sys.exit(f"no answer from {endpoint}; is `wpnoma serve` running?")
        reply: dict[str, Any] = msgpack.unpackb(socket.recv())
    if reply["type"] == "error":
        sys.exit(f"{reply['code']}: {reply['message']}")
    return reply


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit("usage: client.py ENDPOINT GAIN_DB...")
    try:
        schedule = request(sys.argv[1], [float(word) for word in sys.argv[2:]])
    except (ValueError, zmq.ZMQError) as error:
        sys.exit(str(error))
    print(f"T = {schedule['transmit_fraction']:.5f}")
    for user, rate in enumerate(schedule["rate_bps_hz"]):
        print(f"user {user}: {rate:.5f} bit/s/Hz")
    for slot in schedule["slots"]:
        print(f"share {slot['share']:.5f}, decode", *slot["order"])


if __name__ == "__main__":
    main()

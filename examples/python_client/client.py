"""Asks the daemon for one schedule, with nothing but pyzmq and msgpack.

python client.py tcp://127.0.0.1:5570 -56.2 -56.7

A user is GAIN_DB[:DEMAND[:GUARANTEE]], with the rates in bit/s/Hz; a demand of inf has no end.
"""

import math
import sys
from typing import Any

import msgpack
import zmq

TIMEOUT_MS = 2000
USER_KEYS = {"gain_db": math.nan, "demand_bps_hz": math.inf, "guaranteed_bps_hz": 0.0}  # defaults


def user_lists(words: list[str]) -> dict[str, list[float]]:
    """A key that no user has is left out, so that an older daemon still answers."""
    lists: dict[str, list[float]] = {}
    for user, word in enumerate(words):
        for (key, default), text in zip(USER_KEYS.items(), word.split(":", 2), strict=False):
            lists.setdefault(key, [default] * len(words))[user] = float(text)
    return lists


def exchange(socket: "zmq.Socket[bytes]", report: dict[str, Any]) -> dict[str, Any]:
    socket.send(msgpack.packb(report))
    if not socket.poll(TIMEOUT_MS):
        raise TimeoutError
    reply: dict[str, Any] = msgpack.unpackb(socket.recv())
    return reply


def request(endpoint: str, gain_db: list[float], **keys: Any) -> dict[str, Any]:
    report = {"v": 1, "type": "report", "gain_db": gain_db, **keys}
    with zmq.Context() as context, context.socket(zmq.REQ) as socket:
        socket.linger = 0  # or closing waits for ever on a daemon that is not there
        socket.connect(endpoint)
        # Say so only if you obey a slot's own powers. An older daemon refuses the key.
        reply = exchange(socket, {**report, "slot_powers": True})
        if reply.get("code") == "bad_request":
            reply = exchange(socket, report)
    if reply["type"] == "error":
        sys.exit(f"{reply['code']}: {reply['message']}")
    return reply


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit("usage: client.py ENDPOINT GAIN_DB[:DEMAND[:GUARANTEE]]...")
    try:
        schedule = request(sys.argv[1], **user_lists(sys.argv[2:]))
    except TimeoutError:
        sys.exit(f"no answer from {sys.argv[1]}; is `wpnoma serve` running?")
    except (ValueError, zmq.ZMQError) as error:
        sys.exit(str(error))
    print(f"T = {schedule['transmit_fraction']:.5f}")
    for user, rate in enumerate(schedule["rate_bps_hz"]):
        print(f"user {user}: {rate:.5f} bit/s/Hz")
    for slot in schedule["slots"]:
        powers_w = slot.get("tx_power_w") or [schedule["tx_power_w"][u] for u in slot["order"]]
        turns = (f"{u} at {w:.4g} W" for u, w in zip(slot["order"], powers_w, strict=True))
        print(f"share {slot['share']:.5f}, decode", ", ".join(turns) or "nobody")


if __name__ == "__main__":
    main()

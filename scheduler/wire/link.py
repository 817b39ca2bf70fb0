"""A client's socket to one daemon."""

import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import zmq

from scheduler.errors import InputError, describe
from scheduler.wire.connecting import connect
from scheduler.wire.endpoints import check_endpoint, split_address
from scheduler.wire.keys import KeyPair, read_key_pair, read_public_key
from scheduler.wire.sockets import Frames, Socket, readable, receive_frames, send_frames, writable

_RECONNECT_MS = 20
# TCP alone takes minutes to give up on a host that lost power.
_GIVE_UP_MS = 3000
_REOPEN_S = 3.0
# One longer reply would end the connection for good, and a status lists every cell's tables.
_MAX_REPLY_BYTES = 64 * 1024 * 1024


class ClientKeys(NamedTuple):
    own: KeyPair
    server: bytes


def read_client_keys(
    secret_key: str | Path | None, server_key: str | Path | None
) -> ClientKeys | None:
    if secret_key is None and server_key is None:
        return None
    if secret_key is None or server_key is None:
        raise InputError("CURVE needs both this client's secret key and the daemon's server key")
    return ClientKeys(read_key_pair(Path(secret_key)), read_public_key(Path(server_key)))


class Link:
    """Tags each request in its envelope, which the daemon echoes, to know its reply later."""

    def __init__(self, endpoint: str, keys: ClientKeys | None) -> None:
        self.endpoint = check_endpoint(endpoint)
        if endpoint.startswith("tcp://") and not split_address(endpoint.removeprefix("tcp://"))[1]:
            raise InputError(f"cannot connect to {describe(endpoint)}: give the daemon's port")
        self._keys, self._cleanup = keys, ExitStack()
        self._open()

    def _open(self) -> None:
        socket: Socket = zmq.Context.instance().socket(zmq.DEALER)
        self._socket = socket
        socket.linger = 0
        socket.immediate = 1  # or a daemon that starts later is sent stale reports
        socket.reconnect_ivl = _RECONNECT_MS
        socket.connect_timeout = socket.tcp_maxrt = _GIVE_UP_MS
        socket.maxmsgsize = _MAX_REPLY_BYTES
        if self._keys:
            socket.curve_publickey, socket.curve_secretkey = self._keys.own
            socket.curve_serverkey = self._keys.server
        try:
            connect(socket, self.endpoint, self._cleanup)
        except zmq.ZMQError as error:
            self.close()
            cause = zmq.strerror(error.errno or 0)
            raise InputError(f"cannot connect to {describe(self.endpoint)}: {cause}") from None
        self._opened_s = time.monotonic()
        self.descriptor: int = socket.fileno()

    def reopen(self) -> None:
        """Safe after a fork too: pyzmq then leaves the parent's socket and context alone."""
        self.close()
        self._open()

    def send(self, tag: bytes, payload: bytes) -> bool:
        """False if there is no connection just now."""
        try:
            send_frames(self._socket, (tag, b""), payload)
        except zmq.Again:
            # ZeroMQ never retries a refused handshake, but the key may be listed later.
            if time.monotonic() - self._opened_s > _REOPEN_S:
                self.reopen()
            return False
        return True

    def connected(self) -> bool:
        return writable(self._socket)

    def receive(self) -> Frames | None:
        """A waiting message, if any. `descriptor` signals news only after this gave None."""
        return receive_frames(self._socket, _MAX_REPLY_BYTES) if readable(self._socket) else None

    def close(self) -> None:
        self._socket.close()
        self._cleanup.close()

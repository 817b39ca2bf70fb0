"""CURVE with a list of allowed clients."""

from contextlib import ExitStack

import zmq

from scheduler.runtime.warner import Warner
from scheduler.service.logs import QUIET_S, log
from scheduler.service.process_settings import ProcessSettings
from scheduler.wire.keys import read_key_pair, read_public_keys
from scheduler.wire.sockets import Socket


class Gate:
    """Make it before any bind: CURVE with no authenticator running admits every key."""

    def __init__(
        self, context: "zmq.Context[Socket]", process: ProcessSettings, cleanup: ExitStack
    ) -> None:
        from zmq.auth.thread import ThreadAuthenticator  # loads asyncio, so only when wanted

        assert process.secret_key is not None
        self._keys = read_key_pair(process.secret_key)
        self._refusals = Warner(log, QUIET_S)
        self.read_allowed_keys(process)
        authenticator = ThreadAuthenticator(context)
        authenticator.start()  # first, or pyzmq 24 has nothing to configure
        cleanup.callback(authenticator.stop)
        authenticator.configure_curve_callback(credentials_provider=self)

    def read_allowed_keys(self, process: ProcessSettings) -> None:
        self._allowed = read_public_keys(process.allowed_keys)
        if not self._allowed:
            log.warning("allowed_keys holds no .key file, so no client can connect")

    def guard(self, socket: Socket) -> None:
        socket.curve_publickey, socket.curve_secretkey = self._keys
        socket.curve_server = True

    def callback(self, domain: str, key: bytes) -> bool:
        """The authenticator's question, asked in its own thread at each handshake."""
        if key not in self._allowed:
            self._refusals.warn("key", f"refused a client whose key is not allowed: {key.decode()}")
        return key in self._allowed

"""Connecting that never ends at the socket itself.

Linux may give an attempt to connect, as its own port, the very port that it is calling. If nothing
listens there yet, the socket connects to itself, and the server can no longer bind.
"""

import socket
from contextlib import ExitStack, suppress
from pathlib import Path

from scheduler.wire.endpoints import is_ipv6, split_address
from scheduler.wire.sockets import Socket

_EPHEMERAL_PORTS = Path("/proc/sys/net/ipv4/ip_local_port_range")


def connect(client: Socket, endpoint: str, cleanup: ExitStack) -> None:
    """Run `cleanup` once `client` is closed."""
    if endpoint.startswith("tcp://"):
        with suppress(OSError):  # only Linux has the file
            _reserve(split_address(endpoint)[1], cleanup)
    client.ipv6 = is_ipv6(endpoint)
    client.connect(endpoint)


def _reserve(port: int, cleanup: ExitStack) -> None:
    """Linux hands out no port that is bound, at any address. A server can still listen on it."""
    lowest, highest = map(int, _EPHEMERAL_PORTS.read_text().split())
    if lowest <= port <= highest:
        # A server that is already listening may hold either of these.
        for family, host in ((socket.AF_INET6, "::1"), (socket.AF_INET, "127.0.0.2")):
            with suppress(OSError):
                holder = cleanup.enter_context(socket.socket(family))
                holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                holder.bind((host, port))
                break

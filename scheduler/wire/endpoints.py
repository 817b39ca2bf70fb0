"""What a ZeroMQ endpoint names, read without touching the network."""

import ipaddress
from pathlib import Path

from scheduler.errors import InputError, describe

_MAX_PORT = 65535


def split_address(address: str) -> tuple[str, int]:
    """Splits HOST:PORT. A port of `*` is 0: any free one."""
    host, _, port = address.rpartition(":")
    if host and port == "*":
        return host, 0
    # libzmq would wrap a port that is too large, and stop reading at a stray letter.
    if not (host and port.isdecimal() and port.isascii() and len(port) <= 5):
        raise InputError(f"{describe(address)} is not HOST:PORT, such as 127.0.0.1:5570")
    if int(port) > _MAX_PORT:
        raise InputError(f"the port in {describe(address)} is above {_MAX_PORT}")
    return host, int(port)


def check_endpoint(endpoint: object) -> str:
    if isinstance(endpoint, str) and "\0" not in endpoint:
        transport, _, address = endpoint.partition("://")
        if transport == "tcp":
            split_address(address)
            return endpoint
        if transport == "ipc" and address and not address.startswith("*"):
            return endpoint
    raise InputError(f"{describe(endpoint)} is not an endpoint; use tcp://HOST:PORT or ipc://PATH")


def ipc_path(endpoint: str) -> Path | None:
    """The socket file of an ipc endpoint. Linux's abstract sockets, `ipc://@name`, have none."""
    transport, _, address = endpoint.partition("://")
    return Path(address) if transport == "ipc" and not address.startswith("@") else None


def is_ipv6(endpoint: str) -> bool:
    return endpoint.startswith("tcp://[")


def is_local(endpoint: str) -> bool:
    """Whether only this machine can reach the endpoint. An unknown name counts as public."""
    transport, _, address = endpoint.partition("://")
    if transport == "ipc":
        return True
    host, _ = split_address(address)
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host in ("localhost", "lo")

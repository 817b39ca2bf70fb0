"""The flags that say where a daemon is."""

import argparse
from contextlib import closing

from scheduler.wire.connection import Connection
from scheduler.wire.protocol import DEFAULT_ENDPOINT


def add_connection_flags(parser: argparse.ArgumentParser, without_connect: str) -> None:
    group = parser.add_argument_group("connection")
    group.add_argument(
        "--connect",
        action="append",
        metavar="ENDPOINT",
        help=f"the daemon; repeat it to name standbys (default: {without_connect})",
    )
    group.add_argument("--secret-key", metavar="FILE", help="CURVE: this client's .key_secret file")
    group.add_argument("--server-key", metavar="FILE", help="CURVE: the daemon's .key file")


def open_connection(args: argparse.Namespace) -> "closing[Connection]":
    return closing(Connection(args.connect or DEFAULT_ENDPOINT, args.secret_key, args.server_key))

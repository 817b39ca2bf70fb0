"""How a command that runs frames finds its daemon."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from hal.client.private_daemon import private_daemon
from hal.client.scheduler_client import SchedulerClient
from scheduler.cli import connection_flags
from scheduler.errors import InputError
from scheduler.wire.connection import SchedulerTimeout

_FIRST_CONTACT_S = 1.0


def add_connection_flags(parser: argparse.ArgumentParser) -> None:
    connection_flags.add_connection_flags(parser, without_connect="start a private one")


@contextmanager
def client_from_flags(args: argparse.Namespace) -> Iterator[SchedulerClient]:
    """A client of the daemons named by --connect, or else of a private daemon."""
    if not args.connect and (args.secret_key or args.server_key):
        raise InputError("CURVE keys are for a daemon that is already running; add --connect")
    with ExitStack() as stack:
        endpoints = args.connect or stack.enter_context(private_daemon())
        client = stack.enter_context(
            SchedulerClient(endpoints, secret_key=args.secret_key, server_key=args.server_key)
        )
        # The handshake should not cost the first frames; but the daemon may also start later.
        with suppress(SchedulerTimeout):
            client.status(timeout_s=_FIRST_CONTACT_S)
        yield client

"""The flags of every command that runs a cell."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from hal.client.private_daemon import private_daemon
from hal.client.scheduler_client import SchedulerClient
from hal.session.loop_options import LoopOptions, RunOptions
from scheduler.cli.connection_flags import add_connection_flags
from scheduler.cli.flags import add_option_flags
from scheduler.errors import InputError


def add_session_flags(parser: argparse.ArgumentParser, length: str) -> None:
    run = add_option_flags(parser, "run", RunOptions)
    run.description = f"Without --frames, a run {length}."
    run.add_argument("--json", action="store_true", help="print the summary as JSON")
    add_option_flags(parser, "frame loop", LoopOptions)
    add_connection_flags(parser, without_connect="start a private one")


@contextmanager
def client_from_flags(args: argparse.Namespace) -> Iterator[SchedulerClient]:
    """A client of the daemons named by --connect, or else of a private daemon."""
    if not args.connect and (args.secret_key or args.server_key):
        raise InputError("CURVE keys are for a daemon that is already running; add --connect")
    with ExitStack() as stack:
        endpoints = args.connect or stack.enter_context(private_daemon())
        yield stack.enter_context(
            SchedulerClient(endpoints, secret_key=args.secret_key, server_key=args.server_key)
        )

"""`wpnoma status`: one look at a daemon."""

import argparse
import json

from scheduler.cli.connection_flags import add_connection_flags, open_connection
from scheduler.model.values import read_number
from scheduler.views.status_view import cell_lines, settings_lines, summary_lines
from scheduler.wire.connection import STATUS_REQUEST
from scheduler.wire.protocol import DEFAULT_ENDPOINT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_connection_flags(parser, without_connect=DEFAULT_ENDPOINT)
    parser.add_argument(
        "--timeout-s", type=float, default=2.0, metavar="X", help="how long to wait (default: 2)"
    )
    parser.add_argument(
        "--json", action="store_true", help="print the status message, for programs"
    )


def run(args: argparse.Namespace) -> int:
    timeout_s = read_number("--timeout-s", args.timeout_s, 0.001, 3600.0)
    with open_connection(args) as connection:
        status = connection.call(STATUS_REQUEST, timeout_s)
    if args.json:
        print(json.dumps(status))
        return 0
    print(*summary_lines(status, connection.endpoint), *settings_lines(status), sep="\n")
    if cells := cell_lines(status):
        print("", *cells, sep="\n")
    return 0

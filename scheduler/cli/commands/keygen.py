"""`wpnoma keygen`: a CURVE key pair for a daemon or a client."""

import argparse

from scheduler.errors import printable
from scheduler.wire.keys import PUBLIC_SUFFIX, SECRET_SUFFIX, write_key_pair


def add_arguments(parser: argparse.ArgumentParser) -> None:
    summary = f"writes NAME{PUBLIC_SUFFIX} and NAME{SECRET_SUFFIX}; may include a folder"
    parser.add_argument("name", metavar="NAME", help=summary)


def run(args: argparse.Namespace) -> int:
    public, secret = write_key_pair(args.name)
    print(printable(f"{public}: the public key; copy it to the other side"))
    print(printable(f"{secret}: the secret key; it stays on this machine"))
    return 0

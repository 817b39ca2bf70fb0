"""What the three programs share: lazy subcommands, and mistakes as one line with status 2."""

import argparse
import errno
import importlib
import io
import os
import re
import stat
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

from scheduler.errors import InputError, printable
from scheduler.version import version_line


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag shares its prefix.
        super().__init__(allow_abbrev=False, **options)
        # argparse takes -1e-3 and -inf for flags, and gains are mostly negative.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)} (see --help)\n")


class _Output(io.FileIO):
    """Takes whatever is written once a terminal has closed, or stderr has failed in any way."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            hung_up = error.errno == errno.EIO and stat.S_ISCHR(os.fstat(self.fileno()).st_mode)
            if hung_up or self.fileno() == 2:
                return len(data)
            raise


def _secure_streams() -> None:
    """A command does its work whether or not anybody can read what it says."""
    # A file would otherwise take the number of a stream that is closed.
    while (null := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(null, True)
    os.close(null)
    sys.stdin = sys.stdin or open(0, closefd=False)  # noqa: SIM115
    for descriptor, name in ((1, "stdout"), (2, "stderr")):
        if (old := getattr(sys, name)) is getattr(sys, f"__{name}__"):  # else a caller's own
            if old:
                old.flush()
            new = io.TextIOWrapper(
                io.BufferedWriter(_Output(descriptor, "w", closefd=False)),
                old and old.encoding,
                "backslashreplace",  # names may hold what the locale cannot print
                line_buffering=not old or old.line_buffering or old.write_through,
            )
            setattr(sys, name, new)


def run_program(
    program: str,
    description: str,
    package: str,
    commands: Mapping[str, str],
    argv: Sequence[str] | None,
) -> int:
    """Runs `package.<command>`, a module with `add_arguments(parser)` and `run(args) -> int`.

    Only the chosen module is imported, so no command pays for another's libraries.
    """
    _secure_streams()
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        return _run(program, description, package, commands, words)
    except KeyboardInterrupt:
        return 130
    except MemoryError:  # say so only afterwards, once the traceback's frames are freed
        pass
    mend = "give it a smaller input, or more memory"
    print(f"{program} {printable(' '.join(words[:1]))}: out of memory; {mend}", file=sys.stderr)
    return 2


def _run(
    program: str, description: str, package: str, commands: Mapping[str, str], words: list[str]
) -> int:
    parser = _Parser(prog=program, description=description)
    parser.add_argument("--version", action="version", version=version_line())
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in commands.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = importlib.import_module(f"{package}.{name}")
            module.add_arguments(subparser)
    args = parser.parse_args(words)
    try:
        status: int = module.run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        return 141
    except (InputError, OSError) as error:
        print(f"{program} {args.command}: {printable(_cause(error))}", file=sys.stderr)
        return 2
    finally:
        try:
            sys.stdout.flush()
        except OSError:  # the flush at exit would fail too, with a traceback
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return str(error)

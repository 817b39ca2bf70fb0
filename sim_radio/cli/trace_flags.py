"""The flags that say how to read a trace."""

import argparse
import math
from collections.abc import Callable

from scheduler.files.tables.array_table import USERS_IN
from scheduler.files.tables.dates import DATE_ORDERS
from scheduler.files.tables.names import SECONDS
from scheduler.files.tables.table import DECIMAL_MARKS, DELIMITERS
from scheduler.files.text_files import FilePath
from sim_radio.traces.library import trace_from_options
from sim_radio.traces.options import DURATIONS_S, MOST_OFFSET_DB, UNITS
from sim_radio.traces.trace import Trace


def add_trace_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a trace's readings").add_argument
    duration, offset = _number(*DURATIONS_S), _number(-MOST_OFFSET_DB, MOST_OFFSET_DB)
    rows = "keep the rows with V in column C; may be repeated"
    add("--where", action="append", type=_condition, metavar="C=V", help=rows)
    add("--offset-db", type=offset, metavar="X", help="added to every reading")
    add("--missing", action="append", metavar="V", help="marks an absent reading; may be repeated")
    add("--unit", choices=UNITS, help="linear is a power, amplitude its root (default: db)")
    add("--round-trip", action="store_true", help="readings are of the path there and back")
    add("--window-s", type=duration, metavar="X", help="gather readings into frames this long")
    add("--max-age-s", type=duration, metavar="X", help="a reading's life (default: one window)")
    add("--time-unit", choices=SECONDS, help="of times that are plain numbers")
    add("--date-order", choices=DATE_ORDERS, help="of dates like 03/11/2022")

    about = "Worked out from the file where it leaves no doubt. C is a name, or a number from 1."
    add = parser.add_argument_group("a trace's layout", about).add_argument
    add("--columns", nargs="+", metavar="C", help="the users of a wide trace; 2-5 is a range")
    add("--time-column", metavar="C", help="the times, or none")
    add("--user-column", metavar="C", help="the users' ids in a long trace")
    add("--value-column", metavar="C", help="the readings in a long trace")
    add("--header", type=_row, metavar="ROW", help="the row that names the columns; 0 if none does")
    add("--delimiter", choices=DELIMITERS, help="what separates cells")
    add("--decimal", choices=DECIMAL_MARKS, help="the decimal mark")
    add("--encoding", metavar="NAME", help="the code page, such as cp1251")
    add("--variable", metavar="NAME", help="the matrix in an .npz or .mat file")
    add("--users-in", choices=USERS_IN, help="which way the table lies (default: columns)")


def trace_from_flags(path: FilePath, args: argparse.Namespace) -> Trace:
    given = {name: value for name, value in vars(args).items() if value is not None}
    return trace_from_options({**given, "path": path, "options_are_flags": True})


def _number(least: float, most: float) -> Callable[[str], float]:
    def read(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            raise argparse.ArgumentTypeError(f"must be a number from {least:g} to {most:g}")
        return value

    return read


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not (column.strip() and equals):
        raise argparse.ArgumentTypeError("must be COLUMN=VALUE, as in run=1")
    return column.strip(), value


def _row(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("must be a row's number, or 0")
    return int(text)

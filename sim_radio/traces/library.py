"""`sim_radio.read_trace`: a trace or a recording as arrays, from Python."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from scheduler.files.tables.array_table import USERS_IN
from scheduler.files.tables.dates import DATE_ORDERS
from scheduler.files.tables.names import SECONDS
from scheduler.files.tables.table import DECIMAL_MARKS, DELIMITERS, Source
from scheduler.files.text_files import FilePath
from scheduler.model.options import SWITCH, choice, integer, number
from scheduler.model.values import as_list
from sim_radio.traces import reading
from sim_radio.traces.options import DURATIONS_S, MOST_OFFSET_DB, UNITS, TraceOptions
from sim_radio.traces.trace import Trace

_KINDS = {
    "offset_db": number(-MOST_OFFSET_DB, MOST_OFFSET_DB),
    "unit": choice(*UNITS),
    "round_trip": SWITCH,
    "window_s": number(*DURATIONS_S),
    "max_age_s": number(*DURATIONS_S),
    "time_unit": choice(*SECONDS),
    "date_order": choice(*DATE_ORDERS),
    "header": integer(0, 2**31),
    "delimiter": choice(*DELIMITERS),
    "decimal": choice(*DECIMAL_MARKS),
    "users_in": choice(*USERS_IN),
}
Text = str | float  # a number stands for its digits, as on a command line


def read_trace(
    path: FilePath,
    *,
    cell: str | None = None,
    where: Mapping[str, Text | Sequence[Text]] | None = None,
    offset_db: float = 0.0,
    missing: Text | Sequence[Text] | None = None,
    unit: str | None = None,
    round_trip: bool = False,
    window_s: float | None = None,
    max_age_s: float | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    columns: Text | Sequence[Text] | None = None,
    time_column: Text | None = None,
    user_column: Text | None = None,
    value_column: Text | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    variable: str | None = None,
    users_in: str | None = None,
) -> Trace:
    """Reads measured channels, or one `cell` of a daemon's recording, into arrays.

    The keywords are the flags of `wpnoma-sim trace`. What is not given is worked out from the
    file, and a file that could be read in two ways raises InputError.

    >>> from sim_radio import read_trace
    >>> trace = read_trace("examples/traces/simulated-room.csv", columns=["door", "desk"])
    >>> trace.users, trace.gain_db.shape
    (['door', 'desk'], (200, 2))
    """
    keywords = dict(locals())
    given = {
        name: _checked(name, value)
        for name, value in keywords.items()
        if value is not None and name != "path"
    }
    return trace_from_options({**given, "path": path})


def trace_from_options(given: Mapping[str, Any]) -> Trace:
    """Takes the fields of a `Source` and of `TraceOptions` from among the `given`."""
    source, options = (
        {field.name: given[field.name] for field in fields(record) if field.name in given}
        for record in (Source, TraceOptions)
    )
    return reading.read_trace(Source(**source), TraceOptions(**options))


def _checked(name: str, value: Any) -> Any:
    if name in _KINDS:
        return _KINDS[name].check(name, value)
    if name == "where":
        return [(str(c), text) for c, values in dict(value).items() for text in _texts(values)]
    return _texts(value) if name in ("columns", "missing") else str(value)


def _texts(value: object) -> list[str]:
    values = as_list(value)
    return [str(entry) for entry in ([value] if values is None else values)]

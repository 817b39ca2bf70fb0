"""`sim_radio.read_trace`: a trace or a recording as arrays, from Python."""

from collections.abc import Mapping, Sequence

from scheduler.files.text_files import FilePath
from scheduler.model.options import updated
from sim_radio.traces import trace_reader
from sim_radio.traces.trace import Trace
from sim_radio.traces.trace_options import TraceOptions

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
    given = {key: value for key, value in keywords.items() if value is not None and key != "path"}
    options = updated(TraceOptions(), given)
    return trace_reader.read_trace(options.source(path, as_flags=False), options)

"""Traces in text. The first byte chooses the flags, and the rest is the file."""

import argparse

import numpy as np

from sim_radio.cli.trace_flags import add_trace_flags, trace_from_flags
from tests.fuzz._files import as_file, mutate_table, read_or_refused
from tests.sim_radio.traces import test_rows, test_text

FLAGS = [
    *("", "--window-s 1", "--window-s 0.5 --max-age-s 2 --time-unit s", "--time-column none"),
    *("--where 2=1", "--where 2=a --where 1=0.5", "--header 2", "--header 0", "--decimal comma"),
    *("--date-order day-first", "--missing -101 --missing lost", "--encoding utf-16"),
    *sorted({flags for _, flags, _ in test_text.LAYOUTS.values()} - {""}),
]
PARSER = argparse.ArgumentParser()
add_trace_flags(PARSER)

mutate = mutate_table


def seeds():
    files = [(text, flags) for text, flags, _ in test_text.LAYOUTS.values()]
    files += [(text, "") for text, _ in test_text.DOUBTS.values() if len(text) < 2000]
    files += [(save(test_text.LONG), "--window-s 1") for save in test_text.SAVINGS.values()]
    files += [(text, flags) for text in test_rows.OVERLAID.values() for flags in ("", FLAGS[4])]
    files += [(test_text.wide(f"{h},a", c + ",{a}"), FLAGS[1]) for h, c in test_text.TIMES.values()]
    for text, flags in files:
        yield bytes([FLAGS.index(flags)]) + (text if isinstance(text, bytes) else text.encode())


def check_trace(path, flags):
    with read_or_refused():
        trace = trace_from_flags(path, PARSER.parse_args(flags.split()))
        frames, users = trace.gain_db.shape
        assert users == len(set(trace.users)) == len(trace.users) <= 256
        assert np.nanmax(trace.gain_db) <= 0 and np.isfinite(np.nanmin(trace.gain_db))
        assert trace.description.replace("\n", "").isprintable()
        if trace.time_s is not None:
            assert len(trace.time_s) == frames and np.isfinite(trace.time_s).all()
            assert np.all(np.diff(trace.time_s) >= 0)


def check(payload):
    if payload:
        check_trace(as_file(payload[1:], "trace.csv"), FLAGS[payload[0] % len(FLAGS)])

"""The flags that say how to read a trace."""

import argparse

from scheduler.cli.flags import add_option_flags, updated_from_flags
from scheduler.files.text_files import FilePath
from sim_radio.traces.trace import Trace
from sim_radio.traces.trace_options import LayoutOptions, ReadingOptions, TraceOptions
from sim_radio.traces.trace_reader import read_trace

_LAYOUT = "Worked out from the file where it leaves no doubt. C is a name, or a number from 1."


def add_trace_flags(parser: argparse.ArgumentParser) -> None:
    add_option_flags(parser, "a trace's readings", ReadingOptions)
    add_option_flags(parser, "a trace's layout", LayoutOptions).description = _LAYOUT


def trace_from_flags(path: FilePath, args: argparse.Namespace) -> Trace:
    options = updated_from_flags(TraceOptions(frame_s=getattr(args, "frame_s", None)), args)
    return read_trace(options.source(path, as_flags=True), options)

"""`wpnoma replay`: reproduces a recording, or shows what other settings would have given."""

import argparse
import itertools
import json
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from scheduler.cli.flags import add_setting_flags, settings_from_flags
from scheduler.errors import InputError, describe, printable
from scheduler.service.replay import QUANTITIES, Replay, Tally
from scheduler.version import VERSION
from scheduler.views.status_view import cell_name
from scheduler.wire.protocol import Message
from scheduler.wire.recording import RecordingReader

_CELLS_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="from `wpnoma serve --record`")
    parser.add_argument("--cell", metavar="NAME", help="replay this cell only")
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="write each new schedule as a line of JSON"
    )
    parser.add_argument("--json", action="store_true", help="print the summary for programs")
    add_setting_flags(parser)


def run(args: argparse.Namespace) -> int:
    """Status 1 means that, with no setting changed, some schedule did not come out again."""
    overrides = settings_from_flags(args)
    reader = RecordingReader(args.file)
    if args.output and args.output.exists() and args.output.samefile(args.file):
        raise InputError("--output names the recording itself; choose another file")
    replay = Replay(overrides, args.cell)
    _consume(replay.schedules(reader), args.output)
    if replay.refused and not replay.total.frames:
        raise InputError(f"no report can be solved with these settings: {replay.first_refusal}")
    if args.cell is not None and not (replay.total.frames or replay.recorded_errors):
        raise InputError(
            f"{args.file} has no cell {describe(args.cell)}; leave --cell out to see all"
        )
    if reader.skipped_bytes:
        print(f"skipped {reader.skipped_bytes} bytes that are no whole record", file=sys.stderr)
    summary = {
        **replay.total.summary(),
        "releases": replay.releases,
        "refused": replay.refused,
        "recorded_errors": replay.recorded_errors,
        "skipped_bytes": reader.skipped_bytes,
    }
    if args.json:
        cells = [{"cell": name, **tally.summary()} for name, tally in replay.cells.items()]
        print(json.dumps({**summary, "cells": cells}))
    else:
        print(*_verdict(summary, replay), *_table(replay), sep="\n")
    return 1 if not overrides and (summary["different"] or replay.refused) else 0


def _consume(schedules: Iterator[Message], output: Path | None) -> None:
    first = next(schedules, None)  # an existing output stays until there is something to write
    if first is None or output is None:
        deque(schedules, maxlen=0)
        return
    with output.open("w", encoding="utf-8") as file:
        file.writelines(json.dumps(each) + "\n" for each in itertools.chain([first], schedules))


def _verdict(summary: Message, replay: Replay) -> Iterator[str]:
    counts = ", ".join(f"{summary[key]} {key}" for key in ("identical", "equivalent", "different"))
    yield f"{summary['frames']} schedules replayed: {counts}"
    if others := [release for release in replay.releases if release != VERSION]:
        yield printable(f"recorded by wpnoma {' and '.join(others)}; this is {VERSION}")
    if summary["other_heuristic"]:
        yield f"{summary['other_heuristic']} more differ by that release's heuristic: no fault"
    if replay.recorded_errors:
        yield f"{replay.recorded_errors} requests had been answered with an error, and are left out"
    if replay.refused:
        yield printable(f"{replay.refused} reports are now refused, first: {replay.first_refusal}")


def _table(replay: Replay) -> Iterator[str]:
    if not replay.cells:
        return
    yield "\nMeans, recorded -> replayed; rates in bit/s/Hz"
    yield f"{cell_name('cell')} {'frames':>8}{'T':>18}{'minimum rate':>18}{'sum rate':>18}"
    busiest = sorted(replay.cells.items(), key=lambda item: -item[1].frames)
    for name, tally in busiest[:_CELLS_SHOWN]:
        yield _row(name, tally)
    if len(busiest) > _CELLS_SHOWN:
        yield f"and {len(busiest) - _CELLS_SHOWN} more cells; --json lists them"
    if len(busiest) > 1:
        yield _row("(all)", replay.total)


def _row(name: str | None, tally: Tally) -> str:
    means = tally.summary()
    pairs = (f"{means['recorded'][key]:.3f} -> {means['replayed'][key]:.3f}" for key in QUANTITIES)
    return f"{cell_name(name)} {tally.frames:>8}" + "".join(f"{pair:>18}" for pair in pairs)

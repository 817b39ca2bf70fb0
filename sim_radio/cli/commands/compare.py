"""`wpnoma-sim compare`: which scheme, on my channels?"""

import argparse
import json
import sys
from contextlib import closing, redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from hal.sdr.radio.hooks import warn_of_namesakes
from hal.session.loop_options import LoopOptions
from scheduler.cli.flags import add_option_flags, add_setting_flags, flag_of, given_flags
from scheduler.errors import InputError, printable
from scheduler.model.settings import SCHEMES
from scheduler.model.values import read_integer
from scheduler.runtime.stop_signals import interrupt_on_signals
from sim_radio.channel.model import ChannelModel, RecordedChannel
from sim_radio.cli.comparison_text import comparison_table, write_comparison
from sim_radio.cli.progress import Progress
from sim_radio.cli.scenario_flags import add_channel_flags, swept_scenarios
from sim_radio.cli.session import add_planning_flag, add_radio_flags, check_outputs
from sim_radio.cli.trace_flags import add_trace_flags, trace_from_flags
from sim_radio.experiment.comparison import Row
from sim_radio.experiment.own_scheduler import loaded_afresh
from sim_radio.experiment.plots.comparison_plot import plot_comparison
from sim_radio.experiment.processes import run_tasks, usable_cores
from sim_radio.experiment.simulation import DEFAULT_FRAMES, Simulation
from sim_radio.experiment.study import Point, Run, Study
from sim_radio.experiment.sweep import sweep_points
from sim_radio.traces.trace_options import TraceOptions

_MOST_RUNS = 1_000_000
_MOST_JOBS = 1024


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    about_file = "a scenario (.toml), a trace or a daemon's recording (default: the paper's cell)"
    add("file", nargs="?", type=Path, metavar="FILE", help=about_file)
    about_schemes = f"any of {', '.join(SCHEMES)} (default: all)"
    add(
        "--schemes", nargs="+", choices=SCHEMES, default=SCHEMES, metavar="NAME", help=about_schemes
    )
    about_own = "one more row, from a function called like scheduler.solve; may be repeated"
    add("--scheduler", action="append", metavar="MODULE:FUNCTION", help=about_own)
    add_planning_flag(parser, nargs="+")
    about_frames = f"frames for each row (default: {DEFAULT_FRAMES}, or the whole of a trace)"
    add("--frames", type=int, metavar="N", help=about_frames)
    about_seeds = "means over N seeds, counted from --seed, with 95 %% intervals"
    add("--seeds", type=int, metavar="N", help=about_seeds)
    about_sweep = "rows for each value of a setting or a scenario's key; may be repeated"
    add("--sweep", action="append", metavar="NAME=A,B,C", help=about_sweep)
    add("--jobs", type=int, metavar="N", help="processes (default: one for each core)")
    add("--json", action="store_true", help="print the rows as JSON")
    add("--csv", type=Path, metavar="FILE", help="write the rows as CSV")
    add("--plot", type=Path, metavar="FILE", help="draw the table as bars, or a sweep as curves")
    add("--cell", metavar="NAME", help="the cell to take from a recording")
    add_trace_flags(parser)
    add_channel_flags(parser)
    add_radio_flags(parser)
    add_option_flags(parser, "outer loops", LoopOptions, skip=("cell", "deadline_s", "hold_frames"))
    add_setting_flags(parser, skip=["scheme"])


def run(args: argparse.Namespace) -> int:
    check_outputs(args, args.csv)
    jobs = usable_cores() if args.jobs is None else read_integer("--jobs", args.jobs, 1, _MOST_JOBS)
    study = _study(args)
    with interrupt_on_signals():
        done, errors = _run_study(study, jobs, announced=bool(args.seeds or args.sweep))
        if rows := study.rows(done):
            try:
                _show(args, study, rows, complete=len(done) == study.run_count())
            finally:  # Ctrl-C also ends whatever reads our output
                _write_files(args, study, rows)
    if errors:
        raise InputError(f"{study.describe(min(errors))}: {errors[min(errors)]}")
    if len(done) < study.run_count():
        print(f"stopped after {len(done):,} of {study.run_count():,} runs", file=sys.stderr)
        return 130
    return 0


def _study(args: argparse.Namespace) -> Study:
    seeds = 1 if args.seeds is None else read_integer("--seeds", args.seeds, 1, _MOST_RUNS)
    sweeps = sweep_points(args.sweep or [])
    if "scheme" in sweeps[0] and args.schemes is not SCHEMES:
        raise InputError("--sweep scheme takes the place of --schemes; give only one")
    for name in args.scheduler or []:
        with redirect_stdout(sys.stderr), loaded_afresh(name):
            warn_of_namesakes()
    schemes = list(dict.fromkeys([*args.schemes, *(args.scheduler or [])]))
    study = Study(_points(args, sweeps), schemes, list(dict.fromkeys(args.planning)), seeds)
    if study.run_count() > _MOST_RUNS:
        raise InputError(f"that makes {study.run_count():,} runs, and the limit is {_MOST_RUNS:,}")
    study.check()
    if left_out := study.left_out():
        print(left_out, file=sys.stderr)
    return study


def _points(args: argparse.Namespace, sweeps: list[dict[str, Any]]) -> list[Point]:
    if args.file is not None and args.file.suffix.lower() == ".toml":
        if args.scenario is not None:
            raise InputError("give one scenario: FILE or --scenario, not both")
        args.scenario, args.file = args.file, None
    _refuse_idle_flags(args, sweeps[0])
    scenarios = swept_scenarios(args, sweeps)
    recording = None
    if args.file is not None:
        trace = trace_from_flags(args.file, args)
        print(trace.description, file=sys.stderr)
        recording = RecordedChannel(trace.users, trace.gain_db)
        scenarios = [replace(s, settings={**trace.settings, **s.settings}) for s in scenarios]
    return [
        Point(sweep, Simulation(scenario, recording))
        for sweep, scenario in zip(sweeps, scenarios, strict=True)
    ]


def _refuse_idle_flags(args: argparse.Namespace, sweep: dict[str, Any]) -> None:
    if args.file is None:
        if idle := list(given_flags(TraceOptions, args)):
            raise InputError(f"{flag_of(idle[0])} is for a trace, and none is given")
        return
    for name in vars(ChannelModel()):
        if name in sweep or getattr(args, name) is not None:
            flag = f"--sweep {name}" if name in sweep else flag_of(name)
            raise InputError(f"a trace brings its own channel; drop {flag}")


def _run_study(
    study: Study, jobs: int, *, announced: bool
) -> tuple[dict[Run, Row], dict[Run, InputError]]:
    """What was done before the first error, or before a stop signal."""
    done: dict[Run, Row] = {}
    errors: dict[Run, InputError] = {}
    count, foreign = study.run_count(), not set(study.schemes) <= set(SCHEMES)
    results = run_tasks(study.measure, study.runs(), min(jobs, count), foreign=foreign)
    progress = Progress(count, always=announced)
    with suppress(KeyboardInterrupt), closing(progress), closing(results):
        for each, result in results:
            if isinstance(result, InputError):
                errors[each] = result
            else:
                done[each] = result
                progress.advance()
    if errors:
        first = min(errors)
        done = {each: row for each, row in done.items() if each < first}
    return done, errors


def _show(args: argparse.Namespace, study: Study, rows: list[Row], *, complete: bool) -> None:
    users = max((list(point.simulation.channel().users) for point in study.points), key=len)
    sign = "±" if "±".encode(sys.stdout.encoding or "utf-8", "ignore") else "+/-"
    subject, basis = _subject(args, rows), _basis(study, rows).replace("±", sign)
    if args.json:
        plain = [{key: row[key] for key in row if key != "delays"} for row in rows]
        print(json.dumps({"users": users, "complete": complete, "rows": plain}, indent=2))
        print(basis, file=sys.stderr)
    else:
        print(f"The same {subject} for every scheme.\n{basis}\n\n{comparison_table(rows, sign)}")
    for scheme, row in {r["scheme"]: r for r in reversed(rows) if r["first_malformed"]}.items():
        warning = f"{scheme}: malformed schedules sent nothing; first in {row['first_malformed']}"
        print(printable(warning), file=sys.stderr)


def _write_files(args: argparse.Namespace, study: Study, rows: list[Row]) -> None:
    if args.csv:
        write_comparison(args.csv, rows)
    if args.plot:
        subject, basis = _subject(args, rows), _basis(study, rows)
        source = args.file or args.scenario
        title = f"Schemes compared on the same {subject}" + (f", {source.name}" if source else "")
        plot_comparison(args.plot, rows, title, basis.partition(" Add ")[0])


def _subject(args: argparse.Namespace, rows: list[Row]) -> str:
    frames = _span([row["frames"] for row in rows])
    users = _span([len(row["rate_bps_hz"]) for row in rows])
    simulated = "" if args.file else "simulated "
    return f"{frames} {simulated}frames of {users} user{'' if users == '1' else 's'}"


def _basis(study: Study, rows: list[Row]) -> str:
    """What the figures rest on, lest one draw pass for a result."""
    simulation = study.points[0].simulation
    if any(row["seeds"] > 1 for row in rows):
        drawn = "places and fading"
        if simulation.recording is not None:
            drawn = "only the radio's errors, not the trace"
        elif all(point.simulation.scenario.channel.distances_m for point in study.points):
            drawn = "the fading, at fixed distances"
        if "offered_packets" in rows[0]:
            drawn += "; and the arrivals"
        seeds = _span([row["seeds"] for row in rows])
        return f"Means of {seeds} seeds ± their 95 % intervals. Each seed draws {drawn}."
    if simulation.recording is not None:
        return "This is one placement of the users: the trace's."
    seed = "" if "seed" in rows[0]["sweep"] else f" (seed {simulation.scenario.seed})"
    return (
        f"This is one placement and one draw of the fading{seed}. "
        "Add --seeds 30 for means with intervals."
    )


def _span(counts: list[int]) -> str:
    least, most = min(counts), max(counts)
    return f"{most:,}" if least == most else f"{least:,} to {most:,}"

"""What `run` and `trace` share: frames on the simulated radio, scheduled by a real daemon."""

import argparse
import sys
from array import array
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hal.cli.session_flags import add_session_flags, client_from_flags
from hal.client.daemon_settings import ask_settings
from hal.frames.record import FrameRecord
from hal.session.loop_options import RunOptions
from hal.session.summary_text import print_figures
from scheduler.cli.flags import add_option_flags, add_setting_flags, updated_from_flags
from scheduler.errors import InputError
from scheduler.model.schedule import UserId
from scheduler.views.plots.style import check_plot_path
from scheduler.wire.connection import SchedulerError
from sim_radio.channel.model import Gains, RecordedChannel
from sim_radio.cli.scenario_flags import scenario_from_flags
from sim_radio.experiment.plots.delay_plot import plot_delays
from sim_radio.experiment.plots.rates import rates_over_time
from sim_radio.experiment.scenario import Scenario
from sim_radio.experiment.simulation import DEFAULT_FRAMES, PLANNINGS, Simulation
from sim_radio.radio.simulated import RadioModel
from sim_radio.traces.trace import Trace
from sim_radio.traffic.arrivals import TrafficModel


def add_simulation_flags(parser: argparse.ArgumentParser) -> None:
    add_session_flags(parser, length=f"has {DEFAULT_FRAMES} frames, or the whole of a trace")
    about_plot = "draw the rates over time or, with traffic, the delay's CDF"
    parser.add_argument("--plot", type=Path, metavar="FILE", help=about_plot)
    parser.add_argument(
        "--pace",
        action="store_true",
        help="run in real time: a schedule is late once its frame is over",
    )
    add_planning_flag(parser)
    add_radio_flags(parser)
    add_setting_flags(parser)


def add_radio_flags(parser: argparse.ArgumentParser) -> None:
    add_option_flags(parser, "randomness", Scenario, skip=["frames"])
    add_option_flags(parser, "simulated radio", RadioModel)
    add_option_flags(parser, "traffic", TrafficModel)


def add_planning_flag(parser: argparse.ArgumentParser, nargs: str | None = None) -> None:
    meanings = "; ".join(f"{name}: {meaning}" for name, meaning in PLANNINGS.items())
    parser.add_argument(
        "--planning",
        choices=PLANNINGS,
        nargs=nargs,
        default=["adapted"] if nargs else "adapted",
        help=f"what the scheduler is told. {meanings} (the default)",
    )


def simulate(args: argparse.Namespace, trace: Trace | None = None) -> int:
    """Runs what the flags describe, on the `trace` if there is one, and prints the summary."""
    scenario = scenario_from_flags(args)
    recording, time_s = None, None
    if trace is not None:
        recording, time_s = RecordedChannel(trace.users, trace.gain_db), trace.time_s
        if not args.connect:
            scenario = replace(scenario, settings={**trace.settings, **scenario.settings})
        elif trace.settings:
            print("  with --connect, that daemon's settings take their place", file=sys.stderr)
    files = updated_from_flags(RunOptions(), args)
    check_outputs(args, files.output, files.results)
    rates = _RateHistory()
    with client_from_flags(args) as client:
        daemon_settings = ask_settings(client, scenario.loop.cell)
        simulation = Simulation(scenario, recording, args.planning, daemon_settings)
        radio = simulation.radio(paced=args.pace)
        figures = simulation.run(
            client,
            radio,
            output=files.output,
            results=files.results,
            on_frame=rates.add if args.plot and radio.queues is None else None,
        )
    heading = _describe(scenario) if recording is None else ""
    print_figures(figures, as_json=args.json, heading=heading)
    if args.plot and radio.queues is not None:
        plot_delays(args.plot, radio.users, radio.queues.queues, figures["scheme"])
    elif args.plot and figures["frames"]:
        if time_s is None and recording is None:
            time_s = np.arange(figures["frames"]) * simulation.frame_s
        rates.plot(args.plot, time_s, figures["scheme"])
    if figures["interrupted"]:
        return 130
    if figures["missed_frames"] == figures["frames"]:
        raise SchedulerError("no frame got its schedule in time; allow more with --deadline-s")
    return 0


def _describe(scenario: Scenario) -> str:
    model = scenario.channel
    users = f"{model.user_count:,} user{'s' if model.user_count > 1 else ''}"
    fading = "no" if model.fading == "none" else model.fading.capitalize()
    return (
        f"A simulated cell of {users} at {model.carrier_hz / 1e6:g} MHz, with {fading} fading "
        f"(seed {scenario.seed}).\n"
        "In each frame users harvest the base station's beacon, then spend that energy to send."
    )


def check_outputs(args: argparse.Namespace, *files: Path | None) -> None:
    """Refuses, before any work is done, a `--plot` or one of `files` that cannot be written."""
    if plot := args.plot and Path(args.plot):
        check_plot_path(plot)
    inputs = [path for name in ("scenario", "file") if (path := getattr(args, name, None))]
    inputs += getattr(args, "send", None) or []
    outputs = [path for path in (*files, plot) if path]
    for place, written in enumerate(outputs):
        if written.is_file() and any(map(written.samefile, inputs)):
            raise InputError(f"{written} is this run's input; write to another file")
        if written.resolve() in [earlier.resolve() for earlier in outputs[:place]]:
            raise InputError(f"{written} is named for two outputs; give each its own file")
        if written.is_dir():
            raise InputError(f"{written} is a folder; name a file")
        if not written.parent.is_dir():
            raise InputError(f"{written.parent}: No such file or directory")


class _RateHistory:
    def __init__(self) -> None:
        self._users: Sequence[UserId] = []
        self._goodput_bps_hz = array("d")

    def add(self, record: FrameRecord) -> None:
        assert record.outcome is not None and record.outcome.goodput_bps_hz is not None
        self._users = record.outcome.users
        self._goodput_bps_hz.extend(record.outcome.goodput_bps_hz)

    def plot(self, path: Path, time_s: Gains | None, scheme: str | None) -> None:
        rates = np.array(self._goodput_bps_hz).reshape(-1, len(self._users))
        times = None if time_s is None else time_s[: len(rates)]
        rates_over_time(path, self._users, rates, times, scheme)

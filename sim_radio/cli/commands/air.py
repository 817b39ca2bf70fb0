"""`wpnoma-sim air`: the base station, on simulated samples."""

import argparse
import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from hal.cli.sdr_flags import add_rate_flag, add_station_flags
from hal.cli.session_flags import client_from_flags
from hal.client.daemon_settings import ask_settings
from hal.drivers import Tuning
from hal.node import NodeOptions
from hal.sdr import StationOptions, open_station
from hal.sdr.outputs.station_text import data_is_sound, print_run
from hal.sdr.station.air_options import LENGTHS
from hal.sdr.station.station_options import OutputOptions
from hal.session.loop_options import LoopOptions
from scheduler.cli.flags import (
    add_option_flags,
    add_setting_flags,
    flag_of,
    given_flags,
    updated_from_flags,
)
from scheduler.errors import InputError
from scheduler.model.options import options_of, updated
from scheduler.model.settings import DEFAULTS, Settings
from sim_radio.air.far_end import serve
from sim_radio.air.faults import PACKET_FAULTS, PRESETS, Faults, preset_faults
from sim_radio.air.packet_medium import PacketAir
from sim_radio.air.simulated_cell import DOPPLER_HZ, RING_M, SimulatedCell
from sim_radio.cli.air_text import print_files, print_nodes
from sim_radio.cli.scenario_flags import add_channel_flags, scenario_from_flags
from sim_radio.cli.session import check_outputs
from sim_radio.experiment.scenario import Scenario
from sim_radio.radio.simulated import RadioModel

log = logging.getLogger(__name__)

_PILOT_POWER_DBM = -35.0
_FRAMES = 100
# By air interface. Estimates from samples are noisy, so a cell with no margin would lose its slots.
_SETTINGS = {1: {"margin_db": 1.0, "min_slot_samples": 256}, 2: {"margin_db": 1.0}}
_ALLOWED_WITH_SERVE = ("announce", "insecure", "watch_period_s")  # of the station's outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        f"Without --scenario, the defaults here are --ring-m {RING_M[0]:g} "
        f"{RING_M[1]:g} --doppler-hz {DOPPLER_HZ:g} --margin-db {_SETTINGS[1]['margin_db']:g} "
        f"--min-slot-samples {_SETTINGS[1]['min_slot_samples']} (on air interface 1)."
    )
    parser.add_argument(
        "--send",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="air interface 2: one for each user; the run ends when all have arrived "
        "(default: random bytes)",
    )
    parser.add_argument(
        "--serve",
        metavar="driver=zmq,...",
        help="be only the air and the users, for a `wpnoma-radio run` with this --device",
    )
    parser.add_argument(
        "--faults",
        choices=PRESETS,
        default="none",
        help="a set of faults, which the flags below amend (default: none)",
    )
    add_option_flags(parser, "faults", Faults)
    unused = [name for name in vars(RadioModel()) if name != "tracking_error_db"]
    add_option_flags(parser, "users", RadioModel, skip=unused)
    add_option_flags(parser, "users of air interface 2", NodeOptions)
    add_channel_flags(parser)
    add_option_flags(parser, "randomness", Scenario, skip=["frames"])
    ours = ["users", "pilot_power_dbm", "slot_powers", "users_track"]
    air = add_station_flags(parser, f"has {_FRAMES} frames, or lasts until all is sent", ours)
    air.add_argument(
        "--pilot-power-dbm",
        type=float,
        default=_PILOT_POWER_DBM,
        metavar="X",
        help="what users radiate at a chip's centre (default: %(default)g)",
    )
    add_rate_flag(air)
    add_setting_flags(parser, skip=[*LENGTHS, "frame_s"])


def run(args: argparse.Namespace) -> int:
    scenario = _scenario(args)
    options, nodes = _options(args, scenario)
    _check_together(args, scenario, options)

    def simulated(daemon_settings: Settings) -> SimulatedCell:
        faults = preset_faults(args.faults, options.users, options.air_interface)
        return SimulatedCell(
            options,
            scenario.channel,
            send=args.send,
            seed=scenario.seed,
            sample_rate_hz=args.sample_rate_hz,
            daemon_settings=daemon_settings,
            faults=updated_from_flags(faults, args),
            nodes=nodes,
            tracking_error_db=scenario.radio.tracking_error_db,
        )

    if args.serve:
        cell = simulated(_lab_settings(args, options))
        serve(cell, args.serve, options, nodes.coast_frames)
        if isinstance(cell.medium, PacketAir):
            print_nodes(cell.medium, as_json=args.json)
        return 0
    with client_from_flags(args) as client:
        cell = simulated(ask_settings(client, options.cell))
        with open_station(
            cell.device,
            options,
            tuning=Tuning(scenario.channel.carrier_hz, args.sample_rate_hz, rx_gain_db=0),
            client=client,
            announce=cell.announce,
            on_slot=cell.on_slot,
            on_packet=cell.on_packet,
        ) as station:
            figures = station.run(
                on_frame=cell.on_frame, until=cell.finished if args.send else None
            )
            cell.add_figures(figures)
            print_run(figures, as_json=args.json)
            if args.send and not args.json:
                print_files(figures)
    # Only `--frames` cuts a file short on purpose.
    missing = args.send and not cell.on_packet.complete and figures["frames"] != options.frames
    wrong = any(user.get("wrong_bytes") for user in figures["users"])
    return 1 if missing or wrong or not data_is_sound(figures) else 0


def _scenario(args: argparse.Namespace) -> Scenario:
    scenario = scenario_from_flags(args)
    if not scenario.traffic.is_full:
        raise InputError(
            f"{args.scenario}: the simulated air has no [traffic]; take that table out and give "
            "users their data with --send, or use `wpnoma-sim run`"
        )
    if args.scenario is None:
        channel = replace(
            scenario.channel,
            ring_m=scenario.channel.ring_m if args.ring_m else RING_M,
            doppler_hz=DOPPLER_HZ if args.doppler_hz is None else args.doppler_hz,
        )
        if args.send and not (channel.users or channel.distances_m):
            channel = updated(channel, {"users": len(args.send)})
        defaults = _SETTINGS[2 if args.air_interface == 2 else 1]
        return replace(scenario, channel=channel, settings={**defaults, **scenario.settings})
    frame_s = scenario.settings.get("frame_s")
    if frame_s and "frame_samples" not in scenario.settings and 0 < args.sample_rate_hz < 1e12:
        settings = {**scenario.settings, "frame_samples": round(frame_s * args.sample_rate_hz)}
        return replace(scenario, settings=settings)
    return scenario


def _options(args: argparse.Namespace, scenario: Scenario) -> tuple[StationOptions, NodeOptions]:
    of_scenario = {
        **vars(scenario.loop),
        "users": scenario.channel.user_count,
        "frames": scenario.frames or (None if args.send else _FRAMES),
        "settings": scenario.settings,
    }
    options = StationOptions(**given_flags(StationOptions, args) | of_scenario, slot_powers=True)
    nodes = updated_from_flags(NodeOptions(tracking_frames=options.lead_frames), args)
    if options.air_interface == 1:
        return replace(options, users_track=scenario.radio.tracking_error_db is not None), nodes
    return replace(options, users_track=nodes.tracking_frames > 0), nodes


def _check_together(args: argparse.Namespace, scenario: Scenario, options: StationOptions) -> None:
    if options.air_interface == 1:
        _refuse(args, [*PACKET_FAULTS, *options_of(NodeOptions)], "needs --air-interface 2")
    else:
        _refuse(args, ["announce"], "is for air interface 1: in 2 the beacon announces")
    if args.serve:
        outputs = [name for name in options_of(OutputOptions) if name not in _ALLOWED_WITH_SERVE]
        _refuse(
            args, [*outputs, "output", "results"], "belongs to the base station; give it to that"
        )
        # Scripts give both programs the same flags, so these are no mistake.
        for name in sorted({"frames", *given_flags(LoopOptions, args)} - {"cell", "storage_j"}):
            if getattr(args, name) is not None:
                log.warning("%s belongs to the base station, and does nothing here", flag_of(name))
    else:
        _refuse(args, ["announce"], "says where --serve finds the schedules; add --serve")
    check_outputs(args, options.output, options.results)
    if scenario.radio != RadioModel(tracking_error_db=scenario.radio.tracking_error_db):
        log.warning(
            "the scenario's [radio] is not used, but for tracking: errors come from the samples"
        )


def _refuse(args: argparse.Namespace, names: Iterable[str], reason: str) -> None:
    for name in names:
        if (value := getattr(args, name)) is not None and value is not False:
            raise InputError(f"{flag_of(name)} {reason}")


def _lab_settings(args: argparse.Namespace, options: StationOptions) -> Settings:
    """The air alone needs no daemon, but takes its hardware from one that is named."""
    if not (args.connect or args.secret_key or args.server_key):
        return DEFAULTS
    with client_from_flags(args) as client:
        return ask_settings(client, options.cell)

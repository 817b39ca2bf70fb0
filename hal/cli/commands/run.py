"""`wpnoma-radio run`: a cell on an SDR."""

import argparse
import dataclasses
import logging
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from hal.cli import sdr_flags as flags
from hal.cli.connection_flags import add_connection_flags, client_from_flags
from hal.cli.sdr_live import add_live_flags, live_from_flags, shown
from hal.cli.sdr_packets import PacketStation, add_packet_flags, link_from_flags
from hal.cli.sdr_summary_text import print_run
from hal.cli.session_flags import add_session_flags
from hal.client.daemon_settings import await_settings
from hal.drivers import open_device
from hal.drivers.address import ZMQ_DRIVER, address_keys
from hal.drivers.suspension import muted_while_suspended
from hal.modem.mac.overheads import OVERHEAD_KEYS, AirOverheads
from hal.sdr.outputs.announcer import DEFAULT_ANNOUNCE_ENDPOINT, Announcer
from hal.sdr.outputs.live import LiveCell
from hal.sdr.outputs.sigmf_recorder import SlotRecorder
from hal.sdr.radio.hooks import load_hook
from hal.sdr.radio.sdr_radio import SdrRadio
from hal.sdr.sync.calibration import FULL_SCALE_DBM, read_full_scale_dbm
from hal.session.loop_options import LoopOptions
from hal.session.runner import run_session
from scheduler.cli.flags import add_setting_flags, settings_from_flags, updated_from_flags
from scheduler.errors import InputError
from scheduler.model.settings import DEFAULTS

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    device = flags.add_receiver_flags(parser, required=True)
    device.add_argument(
        "--tx-gain-db", type=float, required=True, metavar="X", help="beacon's gain"
    )
    device.add_argument("--tx-antenna", metavar="NAME", help="(default: the device's)")
    level = device.add_mutually_exclusive_group(required=True)
    level.add_argument("--calibration", type=Path, metavar="FILE", help="from `calibrate`")
    level.add_argument("--full-scale-dbm", type=float, metavar="X", help="dBm less dBFS, if known")

    air = flags.add_air_flags(parser, pilot_power_dbm=None)
    air.add_argument("--users", type=int, required=True, metavar="N", help="users in the cell")
    air.add_argument(
        "--slot-powers",
        action="store_true",
        help="users obey each slot's own power, so the daemon may use a hybrid scheme",
    )
    air.add_argument(
        "--users-track",
        action="store_true",
        help="users track the beacon, so --predict-frames predicts only their harvest",
    )

    hooks = parser.add_argument_group("hooks")
    hooks.add_argument("--announce-hook", metavar="MODULE:FUNCTION", help="in place of --announce")
    slots = hooks.add_mutually_exclusive_group()
    slots.add_argument("--slot-hook", metavar="MODULE:FUNCTION", help="gets each slot's samples")
    slots.add_argument("--record", metavar="NAME", help="record each slot's samples as SigMF")

    add_packet_flags(parser)
    add_session_flags(parser)
    add_live_flags(parser)
    add_connection_flags(parser)
    add_setting_flags(parser, skip=[*flags.SAMPLE_SETTINGS, "frame_s", "noise_dbm"])


def run(args: argparse.Namespace) -> int:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    tuning, loop = flags.tuning_from_flags(args), updated_from_flags(LoopOptions(), args)
    settings = settings_from_flags(args)
    air = flags.air_from_flags(args, args.users, settings)
    tuning = dataclasses.replace(tuning, lead_samples=args.lead_frames * air.frame_samples)
    if args.calibration:
        full_scale_dbm = read_full_scale_dbm(args.calibration, tuning)
    else:
        full_scale_dbm = FULL_SCALE_DBM.check("full_scale_dbm", args.full_scale_dbm)
    link = link_from_flags(args, air)
    _check_together(args)
    watching = live_from_flags(args)

    with ExitStack() as stack:
        announce = load_hook(args.announce_hook) if args.announce_hook else None
        if announce is None and (args.announce or link is None):
            endpoint = args.announce or DEFAULT_ANNOUNCE_ENDPOINT
            announce = stack.enter_context(closing(Announcer(endpoint)))
        on_slot = load_hook(args.slot_hook) if args.slot_hook else None
        client = stack.enter_context(client_from_flags(args))
        shows_settings = watching.watch or watching.metrics or args.results
        needs_settings = loop.target_loss or loop.storage_j or shows_settings
        daemon_settings = await_settings(client, loop.cell) if link or needs_settings else DEFAULTS
        station = link and PacketStation(args, stack, air, link, settings, daemon_settings)
        device = stack.enter_context(closing(open_device(args.device, tuning)))
        stack.enter_context(muted_while_suspended(device))
        rate_hz = device.sample_rate_hz
        if rate_hz != air.sample_rate_hz:
            log.warning("the device runs at %.10g samples/s, and so must the users", rate_hz)
            air = dataclasses.replace(air, sample_rate_hz=rate_hz)
        if args.record:
            recorder = SlotRecorder(args.record, rate_hz, tuning.frequency_hz, full_scale_dbm)
            on_slot = stack.enter_context(closing(recorder))
        options: dict[str, Any] = {
            "full_scale_dbm": full_scale_dbm,
            "announce": announce,
            "on_slot": on_slot,
            "users_track": args.users_track,
        }
        radio = (
            station.radio(device, air, **options)
            if station
            else SdrRadio(
                device, air, lead_frames=args.lead_frames, slot_powers=args.slot_powers, **options
            )
        )
        settings |= air.frame_settings()
        client.dispensable_keys |= OVERHEAD_KEYS - settings.keys()
        live = LiveCell(radio, client, daemon_settings)
        stack.enter_context(shown(live, watching, loop.cell))
        summary = run_session(
            radio,
            live,
            loop=loop,
            settings=settings,
            daemon_settings=daemon_settings,
            daemon=client,
            adapters=[AirOverheads(air, daemon_settings.updated(settings))],
            frames=args.frames,
            output=args.output,
            results=args.results,
            on_frame=live.add,
        )
    figures = summary.to_json() | radio.counters()
    if station:
        station.add_figures(figures)
    print_run(figures, as_json=args.json)
    return station.finish() if station else 0


def _check_together(args: argparse.Namespace) -> None:
    keys = address_keys(args.device)
    flags.require_local(
        args, args.announce, args.packets, keys.get("tx") if keys["driver"] == ZMQ_DRIVER else None
    )
    if args.announce and args.announce_hook:
        raise InputError("--announce-hook takes the place of --announce; give only one")
    if args.target_loss is not None and not args.slot_hook and args.air_interface == 1:
        raise InputError(
            "--target-loss needs a --slot-hook that says which users it decoded, "
            "or --air-interface 2"
        )

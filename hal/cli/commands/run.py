"""`wpnoma-radio run`: a cell on an SDR."""

import argparse
import logging

from hal.cli.sdr_flags import add_station_flags, add_transceiver_flags, tuning_from_flags
from hal.cli.session_flags import client_from_flags
from hal.sdr import StationOptions, open_station
from hal.sdr.outputs.station_text import data_is_sound, print_run
from hal.sdr.radio.hooks import load_hook
from hal.sdr.station.air_options import LENGTHS
from scheduler.cli.flags import add_setting_flags, given_flags, settings_from_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The radio replaces some defaults of the cell settings. --pilot-energy-j is a pilot's "
        "cost. --min-harvest-samples is at least what the beacon must carry. On air interface 2, "
        "--mcs-table is ldpc, and --sic-residual is measured."
    )
    add_transceiver_flags(parser)
    add_station_flags(parser, length="has no end")
    hooks = parser.add_argument_group("hooks")
    hooks.add_argument("--announce-hook", metavar="MODULE:FUNCTION", help="in place of --announce")
    hooks.add_argument("--slot-hook", metavar="MODULE:FUNCTION", help="gets each slot's samples")
    add_setting_flags(parser, skip=[*LENGTHS, "frame_s", "noise_dbm"])


def run(args: argparse.Namespace) -> int:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    tuning = tuning_from_flags(args)
    options = StationOptions(
        **given_flags(StationOptions, args), settings=settings_from_flags(args)
    )
    announce = load_hook(args.announce_hook) if args.announce_hook else None
    on_slot = load_hook(args.slot_hook) if args.slot_hook else None
    with (
        client_from_flags(args) as client,
        open_station(
            args.device, options, tuning=tuning, client=client, announce=announce, on_slot=on_slot
        ) as station,
    ):
        print_run(figures := station.run(), as_json=args.json)
    return 0 if data_is_sound(figures) else 1

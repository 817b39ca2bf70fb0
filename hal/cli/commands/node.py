"""`wpnoma-radio node`: a user of air interface 2 on an SDR."""

import argparse
import json
import logging
from pathlib import Path

from hal.cli.sdr_flags import add_transceiver_flags, tuning_from_flags
from hal.node import NodeOptions
from hal.node.builder import NodeRadioOptions, NodeSetup, run_node
from hal.node.node import RADIO_SETTINGS
from hal.sdr.station.air_options import AirOptions
from scheduler.cli.flags import (
    add_option_flags,
    add_setting_flags,
    flag_of,
    given_flags,
    settings_from_flags,
    updated_from_flags,
)
from scheduler.errors import InputError
from scheduler.model.settings import SETTING_OPTIONS

_STORE_SETTINGS = (
    "harvest_efficiency",
    "harvester_curve",
    "sensitivity_dbm",
    "amplifier_efficiency",
    "circuit_power_w",
    "stored_energy_j",
)
_STATIONS_OWN = ("air_interface", "min_slot_samples", "max_offset_hz")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Status 0: all was delivered. Status 1: it was stopped before that."
    parser.add_argument(
        "--send",
        type=Path,
        nargs="+",
        default=[],
        metavar="FILE",
        help="send these, one after another, and stop (default: random bytes, without end)",
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    scale = add_transceiver_flags(parser)
    scale.add_argument("--no-harvester", action="store_true", help="energy is free")
    air = add_option_flags(parser, "air interface", AirOptions, skip=_STATIONS_OWN)
    air.description = "Each must be as for `run`, as its default is."
    add_option_flags(parser, "radio", NodeRadioOptions)
    add_option_flags(parser, "behaviour", NodeOptions)
    add_setting_flags(parser, skip=SETTING_OPTIONS.keys() - {*_STORE_SETTINGS, *RADIO_SETTINGS})


def run(args: argparse.Namespace) -> int:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    for name in (*_STORE_SETTINGS, "storage_j"):
        if args.no_harvester and getattr(args, name) is not None:
            raise InputError(f"{flag_of(name)} does nothing with --no-harvester")
    setup = NodeSetup(
        **given_flags(NodeSetup, args),
        air_interface=2,
        max_offset_hz=0.0,  # a node searches for no carrier
        behaviour=updated_from_flags(NodeOptions(), args),
        settings=settings_from_flags(args),
    )
    figures, delivered = run_node(args.device, tuning_from_flags(args), setup, args.send)
    if args.json:
        print(json.dumps(figures, indent=2))
    else:
        for name, value in figures.items():
            print(f"{name.replace('_', ' '):<22}{'unknown' if value is None else value}")
    return 1 if args.send and not delivered else 0

"""The flags that describe a device and a base station."""

import argparse
from collections.abc import Collection

from hal.cli.session_flags import add_session_flags
from hal.drivers import Tuning
from hal.modem.phy.air_interface import AirInterface
from hal.sdr.station.air_options import AirOptions, CalibrationOptions
from hal.sdr.station.station_options import OutputOptions, PipelineOptions
from scheduler.cli.flags import add_flags, add_option_flags


def add_receiver_flags(
    parser: argparse.ArgumentParser, *, required: bool
) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("device")
    group.add_argument(
        "--device",
        required=True,
        metavar="driver=NAME,...",
        help="a SoapySDR device, or driver=zmq,rx=ENDPOINT,tx=ENDPOINT",
    )
    group.add_argument("--frequency-hz", type=float, required=required, metavar="X", help="carrier")
    add_rate_flag(group)
    group.add_argument(
        "--rx-gain-db", type=float, required=required, metavar="X", help="receive gain"
    )
    group.add_argument("--channel", type=int, default=0, metavar="N", help="(default: 0)")
    group.add_argument("--rx-antenna", metavar="NAME", help="(default: the device's)")
    return group


def add_rate_flag(group: argparse._ArgumentGroup) -> None:
    default = AirInterface.sample_rate_hz
    group.add_argument(
        "--sample-rate-hz", type=float, default=default, metavar="X", help=f"(default: {default:g})"
    )


def tuning_from_flags(args: argparse.Namespace) -> Tuning:
    names = vars(args).keys() & Tuning.__dataclass_fields__.keys()
    return Tuning(**{name: getattr(args, name) for name in names})


def add_transceiver_flags(parser: argparse.ArgumentParser) -> argparse._MutuallyExclusiveGroup:
    """Gives the group of the ways to state the receiver's scale."""
    device = add_receiver_flags(parser, required=True)
    device.add_argument(
        "--tx-gain-db", type=float, required=True, metavar="X", help="transmit gain"
    )
    device.add_argument("--tx-antenna", metavar="NAME", help="(default: the device's)")
    add_flags(scale := device.add_mutually_exclusive_group(required=True), CalibrationOptions)
    return scale


def add_station_flags(
    parser: argparse.ArgumentParser, length: str, skip: Collection[str] = ()
) -> argparse._ArgumentGroup:
    """A flag for each of `StationOptions` but the calibration. Gives the air interface's group."""
    air = add_option_flags(parser, "air interface", AirOptions, skip)
    add_flags(air, PipelineOptions, skip)
    add_option_flags(parser, "outputs", OutputOptions)
    add_session_flags(parser, length)
    return air

"""Flags that describe a device and an air interface."""

import argparse
from collections.abc import Mapping
from typing import Any

from hal.drivers import Tuning
from hal.modem import MIN_SLOT_SAMPLES
from hal.modem.phy.air_interface import DEFAULT_WINDOW_SAMPLES, AirInterface
from hal.sdr.outputs.announcer import DEFAULT_ANNOUNCE_ENDPOINT
from hal.sdr.radio.sdr_radio import DEFAULT_LEAD_FRAMES
from scheduler.errors import InputError
from scheduler.wire.endpoints import check_endpoint, is_local

# Settings that have other defaults on an SDR than in the daemon.
SAMPLE_SETTINGS = {
    "frame_samples": f"the frame's length (default: {AirInterface.frame_samples})",
    "pilot_samples": f"for the pilots (default: {DEFAULT_WINDOW_SAMPLES} x (users + 1) + guard)",
    "guard_samples": f"silence around the beacon and slots (default: {AirInterface.guard_samples})",
    "min_slot_samples": f"the shortest slot, {MIN_SLOT_SAMPLES} or more on air interface 2 "
    f"(default: {AirInterface.min_slot_samples})",
}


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


def add_air_flags(
    parser: argparse.ArgumentParser, pilot_power_dbm: float | None
) -> argparse._ArgumentGroup:
    """Without a default, the pilots' power must be given."""
    group = parser.add_argument_group("air interface")
    group.add_argument(
        "--pilot-power-dbm",
        type=float,
        default=pilot_power_dbm,
        required=pilot_power_dbm is None,
        metavar="X",
        help="what users radiate at a chip's centre"
        + ("" if pilot_power_dbm is None else " (default: %(default)g)"),
    )
    for name, meaning in SAMPLE_SETTINGS.items():
        flag = "--" + name.replace("_", "-")
        group.add_argument(flag, type=int, default=argparse.SUPPRESS, metavar="N", help=meaning)
    for flag, default, meaning in (
        ("--max-delay-samples", AirInterface.max_delay_samples, "how early or late users may be"),
        ("--max-offset-hz", AirInterface.max_offset_hz, "how far off users' carriers may be"),
        ("--lead-frames", DEFAULT_LEAD_FRAMES, "frames from the pilots to their schedule"),
    ):
        metavar = "N" if isinstance(default, int) else "X"
        meaning += " (default: %(default)g)"
        group.add_argument(flag, type=type(default), default=default, metavar=metavar, help=meaning)
    group.add_argument(
        "--announce",
        metavar="ENDPOINT",
        help=f"where schedules are published (default: {DEFAULT_ANNOUNCE_ENDPOINT})",
    )
    group.add_argument(
        "--insecure",
        action="store_true",
        help="allow schedules and IQ to be offered beyond this machine, unprotected",
    )
    return group


def air_from_flags(
    args: argparse.Namespace, users: int, settings: Mapping[str, Any]
) -> AirInterface:
    """`settings` are the cell's, which may hold some of the lengths."""
    lengths = {name: int(settings[name]) for name in SAMPLE_SETTINGS if name in settings}
    lengths.setdefault("guard_samples", max(AirInterface.guard_samples, 2 * args.max_delay_samples))
    if getattr(args, "air_interface", 1) == 2:
        lengths.setdefault("min_slot_samples", MIN_SLOT_SAMPLES)
    windows = DEFAULT_WINDOW_SAMPLES * (users + 1)
    lengths.setdefault("pilot_samples", windows + lengths["guard_samples"])
    return AirInterface(
        user_count=users,
        pilot_power_dbm=args.pilot_power_dbm,
        sample_rate_hz=args.sample_rate_hz,
        max_delay_samples=args.max_delay_samples,
        max_offset_hz=args.max_offset_hz,
        **lengths,
    )


def require_local(args: argparse.Namespace, *bound: str | None) -> None:
    for endpoint in filter(None, bound):
        if not is_local(check_endpoint(endpoint)) and not args.insecure:
            raise InputError(
                f"anyone who can reach {endpoint} could read it; add --insecure if that is meant"
            )

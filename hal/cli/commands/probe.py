"""`wpnoma-radio probe`: what a device can do, and whether that is enough. Only receives."""

import argparse
import dataclasses
import json
import math
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from hal.cli import sdr_flags as flags
from hal.drivers import DeviceError, Tuning, open_device
from hal.drivers.address import ZMQ_DRIVER, address_keys
from hal.drivers.soapy_library import SoapyHandle
from hal.drivers.soapy_setup import Abilities, Side, describe_ranges, read_abilities
from hal.sdr.calibration import listen
from hal.sdr.estimator import clips
from scheduler.errors import InputError, printable

_ANY = Side([], [], [], [])
_ZMQ = Abilities("IQ over ZeroMQ", timed=False, full_duplex=True, receive=_ANY, transmit=_ANY)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With --frequency-hz and --rx-gain-db it also listens. Status 1: not enough."
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    flags.add_receiver_flags(parser, required=False)


def run(args: argparse.Namespace) -> int:
    if (args.frequency_hz is None) != (args.rx_gain_db is None):
        raise InputError("to listen, give both --frequency-hz and --rx-gain-db")
    tuning = None if args.frequency_hz is None else flags.tuning_from_flags(args)
    abilities = _ZMQ
    if address_keys(args.device)["driver"] != ZMQ_DRIVER:
        with closing(SoapyHandle(args.device)) as handle:
            abilities = read_abilities(handle, args.channel)
    elif tuning is None:
        raise InputError("driver=zmq can only be listened to; add --frequency-hz and --rx-gain-db")

    problems, heard = abilities.shortcomings(), None
    if tuning and abilities.receive:
        try:
            heard = _listen(args.device, tuning)
        except DeviceError as error:
            problems.append(str(error))
    if heard and heard["clipped"]:
        problems.append("the receiver clips; lower --rx-gain-db")
    if args.json:
        findings = {"heard": heard, "enough": not problems, "problems": problems}
        print(json.dumps(dataclasses.asdict(abilities) | findings, indent=2))
    else:
        for label, text in _lines(abilities, heard, problems):
            print(f"{label:<20}{printable(text)}")
    return 1 if problems else 0


def _listen(address: str, tuning: Tuning) -> dict[str, Any]:
    with closing(open_device(address, tuning)) as device:
        samples = listen(device)
    return {
        "sample_rate_hz": device.sample_rate_hz,
        "noise_dbfs": 10 * math.log10(float(samples.var()) + 1e-20),
        "dc_offset_dbfs": 20 * math.log10(abs(complex(samples.mean())) + 1e-10),
        "clipped": bool(clips(samples)),
        "overflows": device.overflows,
    }


def _lines(
    abilities: Abilities, heard: dict[str, Any] | None, problems: list[str]
) -> Iterator[tuple[str, str]]:
    yield "hardware", abilities.hardware
    yield (
        "clock",
        "yes: timed bursts" if abilities.timed else "no: frames are found by their pilots",
    )
    yield "full duplex", "yes" if abilities.full_duplex else "no"
    for name, side in (("receive", abilities.receive), ("transmit", abilities.transmit)):
        if side and side is not _ANY:
            yield f"{name} Hz", describe_ranges(side.frequency_hz)
            yield f"{name} samples/s", describe_ranges(side.sample_rate_hz)
            yield f"{name} gain, dB", describe_ranges(side.gain_db)
            yield f"{name} antennas", ", ".join(side.antennas) or "not stated"
    if heard:
        yield (
            "heard",
            (
                "noise {noise_dbfs:.1f} dBFS, DC offset {dc_offset_dbfs:.1f} dBFS, "
                "{overflows} overflows at {sample_rate_hz:.10g} samples/s".format_map(heard)
            ),
        )
    yield "enough for a cell", f"no: {'; '.join(problems)}" if problems else "yes"

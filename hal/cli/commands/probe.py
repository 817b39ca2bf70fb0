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
from hal.drivers.soapy_quirks import read_quirks
from hal.drivers.soapy_setup import Abilities, Side, describe_ranges, read_abilities
from hal.modem.phy.air_interface import AirInterface
from hal.modem.phy.beacon import gap_shortcomings
from hal.sdr.radio.sdr_radio import DEFAULT_LEAD_FRAMES, MOST_LEAD_FRAMES
from hal.sdr.sync.calibration import listen
from hal.sdr.sync.estimator import clips
from scheduler.errors import InputError, printable
from scheduler.model.options import integer

_ANY = Side([], [], [], [])
_ZMQ = Abilities("IQ over ZeroMQ", timed=False, full_duplex=True, receive=_ANY, transmit=_ANY)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With --frequency-hz and --rx-gain-db it also listens. Status 1: not enough."
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    flags.add_receiver_flags(parser, required=False)
    cell = parser.add_argument_group("the cell that it must be enough for")
    for flag, default in (
        ("--frame-samples", AirInterface.frame_samples),
        ("--lead-frames", DEFAULT_LEAD_FRAMES),
    ):
        meaning = "as for `run` (default: %(default)d)"
        cell.add_argument(flag, type=int, default=default, metavar="N", help=meaning)


def run(args: argparse.Namespace) -> int:
    if (args.frequency_hz is None) != (args.rx_gain_db is None):
        raise InputError("to listen, give both --frequency-hz and --rx-gain-db")
    tuning, listens = _tuning(args), args.frequency_hz is not None
    abilities, problems, cautions, heard = _ZMQ, [], [], None
    if address_keys(args.device)["driver"] != ZMQ_DRIVER:
        with closing(SoapyHandle(args.device)) as handle:
            abilities, quirks = read_abilities(handle, args.channel), read_quirks(handle, tuning)
        problems = abilities.shortcomings() or quirks.shortcomings(tuning)
        problems += gap_shortcomings(args.frame_samples, quirks.burst_gap_samples)
        cautions = quirks.cautions(tuning)
    elif not listens:
        raise InputError("driver=zmq can only be listened to; add --frequency-hz and --rx-gain-db")

    if listens and abilities.receive:
        try:
            heard = _listen(args.device, tuning)
        except DeviceError as error:
            problems.append(str(error))
    if heard and heard["clipped"]:
        problems.append("the receiver clips; lower --rx-gain-db")
    if args.json:
        findings = {"heard": heard, "enough": not problems, "problems": problems}
        findings["cautions"] = cautions
        print(json.dumps(dataclasses.asdict(abilities) | findings, indent=2))
    else:
        lines = [*_lines(abilities, heard, problems), *(("but", text) for text in cautions)]
        for label, text in lines:
            print(f"{label:<20}{printable(text)}")
    return 1 if problems else 0


def _tuning(args: argparse.Namespace) -> Tuning:
    frame_samples = integer(1, 2**22).check("frame_samples", args.frame_samples)
    lead_frames = integer(1, MOST_LEAD_FRAMES).check("lead_frames", args.lead_frames)
    if args.frequency_hz is None:  # then only the rate and the lead are looked at
        tuning = Tuning(frequency_hz=1, sample_rate_hz=args.sample_rate_hz, rx_gain_db=0)
    else:
        tuning = flags.tuning_from_flags(args)
    return dataclasses.replace(tuning, lead_samples=lead_frames * frame_samples)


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

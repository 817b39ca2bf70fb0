"""`wpnoma-radio calibrate`: from dBFS to dBm, by a tone of known power. Only receives."""

import argparse
import sys
from contextlib import closing
from pathlib import Path

from hal.cli import sdr_flags as flags
from hal.drivers import open_device
from hal.sdr.sync.calibration import calibration_toml, listen, measure_tone
from scheduler.model.options import number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--reference-dbm",
        type=float,
        required=True,
        metavar="X",
        help="the power at the antenna port of a tone a tenth of the sample rate off the carrier",
    )
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="for `run --calibration` (default: print it)"
    )
    flags.add_receiver_flags(parser, required=True)


def run(args: argparse.Namespace) -> int:
    tuning = flags.tuning_from_flags(args)
    reference_dbm = number(-200, 60).check("reference_dbm", args.reference_dbm)
    with closing(open_device(args.device, tuning)) as device:
        tone_dbfs, offset_hz = measure_tone(listen(device), device.sample_rate_hz)
    full_scale_dbm = round(reference_dbm - tone_dbfs, 3)
    text = calibration_toml(tuning, full_scale_dbm)
    print(
        f"a tone of {tone_dbfs:.2f} dBFS, {offset_hz / 1e3:+.1f} kHz off the carrier: "
        f"dBm = dBFS {full_scale_dbm:+.2f}",
        file=sys.stderr,
    )
    if args.output:
        args.output.write_text(text, encoding="utf-8")
    else:
        print(text, end="")
    return 0

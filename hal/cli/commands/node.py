"""`wpnoma-radio node`: a user of air interface 2 on an SDR."""

import argparse
import dataclasses
import json
import logging
import math
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from hal.cli import sdr_flags as flags
from hal.cli.sdr_packets import LINK_FLAGS
from hal.drivers import Device, DeviceError, Tuning, open_device
from hal.drivers.address import ZMQ_DRIVER, address_keys
from hal.drivers.suspension import muted_while_suspended
from hal.modem import MIN_SLOT_SAMPLES, Link, longest_announcement_samples
from hal.modem.phy.air_interface import AirInterface
from hal.node import Node, NodeOptions, Store
from hal.node.node_radio import HEADROOM_DB, NodeRadio, answer_samples
from hal.node.source import Source
from hal.sdr.sync.calibration import FULL_SCALE_DBM, read_full_scale_dbm
from scheduler.cli.flags import (
    add_option_flags,
    add_setting_flags,
    settings_from_flags,
    updated_from_flags,
)
from scheduler.errors import InputError
from scheduler.model.harvester import watts
from scheduler.model.options import integer, number, option
from scheduler.model.per_user import for_each_user, require_users
from scheduler.model.settings import DEFAULTS, SETTING_OPTIONS, Settings
from scheduler.model.supply import harvested_w
from scheduler.runtime.stop_signals import stop_on_signals

log = logging.getLogger(__name__)

_STORE_SETTINGS = (
    "harvest_efficiency",
    "harvester_curve",
    "sensitivity_dbm",
    "amplifier_efficiency",
    "circuit_power_w",
    "stored_energy_j",
)
_SHARED_FLAGS = {
    "frame_samples": AirInterface.frame_samples,
    "pilot_samples": None,
    "guard_samples": None,
    "max_delay_samples": AirInterface.max_delay_samples,
    **{name: getattr(Link, name) for name in LINK_FLAGS},
}
_DEFAULT_LEAD_S = 0.01
_ONE_WATT_DBM = 30.0


@dataclasses.dataclass(frozen=True)
class RadioOptions:
    lead_samples: int | None = option(
        None, integer(100, 2**22), "how long before its time a burst is sent (default: 10 ms)"
    )
    loop_delay_samples: int | None = option(
        None,
        integer(-(2**22), 2**22),
        "from sending a sample to receiving it on this radio (default: measured from its leak)",
    )
    storage_j: float | None = option(
        None, number(0, 1e9), "energy kept from one frame to the next (default: no limit)"
    )
    frames: int | None = option(None, integer(1, 2**62), "stop after the time of this many frames")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Status 0: all was delivered. Status 1: it was stopped before that."
    parser.add_argument("--user", type=int, required=True, metavar="N", help="its number, from 0")
    parser.add_argument(
        "--send",
        type=Path,
        nargs="+",
        default=[],
        metavar="FILE",
        help="send these, one after another, and stop (default: random bytes, without end)",
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")

    device = flags.add_receiver_flags(parser, required=True)
    device.add_argument(
        "--tx-gain-db", type=float, required=True, metavar="X", help="transmit gain"
    )
    device.add_argument("--tx-antenna", metavar="NAME", help="(default: the device's)")
    device.add_argument(
        "--tx-full-scale-dbm",
        type=float,
        required=True,
        metavar="X",
        help="what a carrier of magnitude 1 radiates at that gain",
    )
    level = device.add_mutually_exclusive_group(required=True)
    level.add_argument("--calibration", type=Path, metavar="FILE", help="from `calibrate`")
    level.add_argument("--full-scale-dbm", type=float, metavar="X", help="dBm less dBFS, if known")
    level.add_argument("--no-harvester", action="store_true", help="energy is free")
    device.add_argument(
        "--insecure", action="store_true", help="allow IQ to be offered beyond this machine"
    )

    air = parser.add_argument_group(
        "air interface", "Each must be as for `run`, as its default is."
    )
    air.add_argument("--users", type=int, required=True, metavar="N")
    air.add_argument("--pilot-power-dbm", type=float, required=True, metavar="X")
    for name, default in _SHARED_FLAGS.items():
        air.add_argument("--" + name.replace("_", "-"), type=int, default=default, metavar="N")

    add_option_flags(parser, "radio", RadioOptions)
    add_option_flags(parser, "behaviour", NodeOptions)
    add_setting_flags(parser, skip=SETTING_OPTIONS.keys() - {*_STORE_SETTINGS, "max_tx_power_dbm"})


def run(args: argparse.Namespace) -> int:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    options, tuning = updated_from_flags(RadioOptions(), args), flags.tuning_from_flags(args)
    lead_samples = options.lead_samples or max(round(_DEFAULT_LEAD_S * tuning.sample_rate_hz), 100)
    tuning = dataclasses.replace(tuning, lead_samples=lead_samples)
    given = settings_from_flags(args)
    air = flags.air_from_flags(
        argparse.Namespace(**vars(args), max_offset_hz=0.0), args.users, given
    )
    link = Link(args.users, air.frame_samples, air.guard_samples, args.bit_samples, args.ack_frames)
    make_node = _node_maker(args, options, link, DEFAULTS.updated(given))
    node = make_node(air)
    _check_time_to_answer(air, link, lead_samples)
    rx_full_scale_dbm = _rx_full_scale_dbm(args, tuning)
    keys = address_keys(args.device)
    flags.require_local(args, keys.get("tx") if keys["driver"] == ZMQ_DRIVER else None)

    with ExitStack() as stack:
        source = stack.enter_context(closing(Source(args.send, seed=args.user)))
        stop = stack.enter_context(stop_on_signals())
        device = stack.enter_context(closing(_open(args.device, tuning)))
        stack.enter_context(muted_while_suspended(device))
        if device.sample_rate_hz != air.sample_rate_hz:
            rate_hz = device.sample_rate_hz
            log.warning("the device runs at %.10g samples/s, and so must the base station", rate_hz)
            air = dataclasses.replace(air, sample_rate_hz=rate_hz)
            node = make_node(air)
        radio = NodeRadio(
            device,
            node,
            air,
            lead_samples=lead_samples,
            tx_full_scale_dbm=args.tx_full_scale_dbm,
            rx_full_scale_dbm=rx_full_scale_dbm,
            loop_delay_samples=options.loop_delay_samples,
        )
        end, warned = (options.frames or math.inf) * air.frame_samples, set[str]()
        while not stop.is_set() and device.received < end:
            source.top_up(node.outbox)
            if source.ended and not node.outbox.waiting_bytes:
                break
            radio.step()
            _advise(node, warned)

    _print(node, radio, as_json=args.json)
    return 1 if args.send and (node.outbox.waiting_bytes or not source.ended) else 0


def _node_maker(
    args: argparse.Namespace, options: RadioOptions, link: Link, settings: Settings
) -> "partial[Node]":
    user = integer(0, args.users - 1).check("user", args.user)
    require_users(settings, args.users)

    def own(name: str) -> Any:
        return for_each_user(settings, name, args.users)[user]

    most_dbm = FULL_SCALE_DBM.check("tx_full_scale_dbm", args.tx_full_scale_dbm) - HEADROOM_DB
    if args.pilot_power_dbm > most_dbm:
        raise InputError(
            f"pilot_power_dbm must be at most {most_dbm:g}, {HEADROOM_DB:g} dB under full scale"
        )
    if (cap_dbm := own("max_tx_power_dbm")) is not None:
        most_dbm = min(most_dbm, cap_dbm)
    store = None
    if args.no_harvester:
        for name in (*_STORE_SETTINGS, "storage_j"):
            if getattr(args, name) is not None:
                raise InputError(f"--{name.replace('_', '-')} does nothing with --no-harvester")
    else:
        # From a beacon of one watt, the gain is the received power.
        store = Store(
            partial(harvested_w, settings.updated({"beacon_power_dbm": _ONE_WATT_DBM}), user),
            amplifier_efficiency=own("amplifier_efficiency"),
            circuit_power_w=own("circuit_power_w"),
            storage_j=math.inf if options.storage_j is None else options.storage_j,
            stored_j=own("stored_energy_j") or 0.0,
        )
    behaviour = updated_from_flags(NodeOptions(), args)
    return partial(
        Node, user, link=link, store=store, max_tx_power_w=watts(most_dbm), options=behaviour
    )


def _rx_full_scale_dbm(args: argparse.Namespace, tuning: Tuning) -> float:
    if args.calibration:
        return read_full_scale_dbm(args.calibration, tuning)
    if args.no_harvester:
        return _ONE_WATT_DBM
    return float(FULL_SCALE_DBM.check("full_scale_dbm", args.full_scale_dbm))


def _check_time_to_answer(air: AirInterface, link: Link, lead_samples: int) -> None:
    beacon_samples = longest_announcement_samples(link) + answer_samples(lead_samples)
    if beacon_samples > air.longest_beacon_samples - MIN_SLOT_SAMPLES:
        raise InputError(
            f"with its lead, the node needs a beacon of {beacon_samples} samples to answer in, "
            f"which leaves no slot in a frame of {air.frame_samples}; raise --frame-samples on "
            "both sides, or lower --lead-samples"
        )
    log.info("the base station needs --min-harvest-samples %d, plus the loop delay", beacon_samples)


def _open(address: str, tuning: Tuning) -> Device:
    try:
        return open_device(address, tuning)
    except DeviceError as error:  # a driver speaks of the base station's flags
        text = str(error).replace("--lead-frames or --frame-samples", "--lead-samples")
        raise DeviceError(text) from None


def _advise(node: Node, warned: set[str]) -> None:
    """Says each thing once."""
    for counter, text in {
        "announcements": "heard the base station",
        "late_slots": "a slot began before the node could answer; raise the base station's "
        f"--min-harvest-samples by {node.most_lateness_samples} or more",
        "too_strong_slots": "a slot needs more power than the node has; give the base station "
        "--max-tx-power-dbm, or raise --tx-gain-db",
        "unaffordable_slots": "the harvest did not pay for a slot; if that goes on, check that "
        "both sides have the same harvester, and their calibrations",
        "unaffordable_pilots": "the harvest did not pay for a pilot; if that goes on, lower "
        "--pilot-power-dbm",
    }.items():
        if node.counters[counter] and counter not in warned:
            warned.add(counter)
            log.info(text)


def _print(node: Node, radio: NodeRadio, *, as_json: bool) -> None:
    figures: dict[str, Any] = {
        "delivered_bytes": node.outbox.acknowledged_bytes,
        "stream_restarts": node.outbox.restarts,
        **node.counters,
        "drift_ppm": round(node.drift_ppm, 2),
        **radio.counters(),
    }
    if as_json:
        print(json.dumps(figures, indent=2))
        return
    for name, value in figures.items():
        print(f"{name.replace('_', ' '):<22}{'unknown' if value is None else value}")

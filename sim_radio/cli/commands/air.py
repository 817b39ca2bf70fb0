"""`wpnoma-sim air`: the SDR path on simulated samples."""

import argparse
import dataclasses
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import Any

from hal.cli import sdr_flags as flags
from hal.cli.connection_flags import add_connection_flags, client_from_flags
from hal.cli.sdr_live import LiveOptions, add_live_flags, live_from_flags, shown
from hal.cli.sdr_packets import (
    OUTPUT_FLAGS,
    PacketStation,
    add_packet_flags,
    link_from_flags,
    refuse_flags,
)
from hal.cli.sdr_summary_text import print_run
from hal.cli.session_flags import add_session_flags
from hal.client.daemon_settings import ask_settings
from hal.drivers import Tuning
from hal.drivers.address import ZMQ_DRIVER, address_keys
from hal.drivers.zmq_iq import ZmqDevice
from hal.frames.record import FrameRecord
from hal.modem import Link
from hal.modem.mac.overheads import OVERHEAD_KEYS, AirOverheads
from hal.modem.phy.air_interface import AirInterface
from hal.node import NodeOptions
from hal.sdr.outputs.announcer import DEFAULT_ANNOUNCE_ENDPOINT
from hal.sdr.outputs.live import LiveCell
from hal.sdr.outputs.sigmf_recorder import SlotRecorder
from hal.sdr.radio.hooks import SlotCapture
from hal.sdr.radio.sdr_radio import SdrRadio
from hal.session.runner import run_session
from scheduler.cli.flags import add_option_flags, add_setting_flags, updated_from_flags
from scheduler.errors import InputError
from scheduler.model.options import options_of, updated
from scheduler.model.settings import DEFAULTS, Settings
from sim_radio.air.air_device import AirDevice, SubscribedAir, relay
from sim_radio.air.faults import PACKET_FAULTS, PRESETS, Faults, preset_faults
from sim_radio.air.genie_decoder import GenieDecoder
from sim_radio.air.medium import SimulatedAir, Tracking
from sim_radio.air.packet_medium import PacketAir
from sim_radio.air.payloads import Arrivals
from sim_radio.channel.model import FadingChannel
from sim_radio.cli import air_packets
from sim_radio.cli.scenario_flags import add_channel_flags, scenario_from_flags
from sim_radio.cli.session import check_outputs
from sim_radio.experiment.scenario import Scenario
from sim_radio.radio.simulated import RadioModel

_PILOT_POWER_DBM = -35.0
# Unlike `run`, this has stale and noisy estimates whether they are asked for or not, so the
# paper's cell (fading drawn anew in each frame, no margin) would lose nearly every slot.
_FRAMES = 100
_RING_M = (4.0, 7.0)
_DOPPLER_HZ = 0.1
_SETTINGS = {"margin_db": 1.0, "min_slot_samples": 256}
_PACKET_SETTINGS = {"margin_db": 1.0}
_RESTART_S = 5.0  # how long the users of air interface 2 wait for another base station


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        f"Without --scenario, the defaults here are --frames {_FRAMES} --ring-m {_RING_M[0]:g} "
        f"{_RING_M[1]:g} --doppler-hz {_DOPPLER_HZ:g} --margin-db {_SETTINGS['margin_db']:g} "
        f"--min-slot-samples {_SETTINGS['min_slot_samples']} (on air interface 1)."
    )
    parser.add_argument("--record", metavar="NAME", help="record each slot's samples as SigMF")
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
    air_packets.add_user_flags(parser, add_packet_flags(parser))
    add_channel_flags(parser)
    add_option_flags(parser, "randomness", Scenario, skip=["frames"])
    flags.add_rate_flag(flags.add_air_flags(parser, _PILOT_POWER_DBM))
    add_session_flags(parser)
    add_live_flags(parser)
    add_connection_flags(parser)
    add_setting_flags(parser, skip=[*flags.SAMPLE_SETTINGS, "frame_s"])


@dataclasses.dataclass
class _Cell:
    """What the flags say of the simulated side."""

    args: argparse.Namespace
    scenario: Scenario
    air: AirInterface
    link: Link | None  # None on air interface 1

    def __post_init__(self) -> None:
        args, scenario, users = self.args, self.scenario, self.air.user_count
        self.settings = {**scenario.settings, **self.air.frame_settings()}
        self.channel = FadingChannel(scenario.channel, self.air.frame_s, scenario.seed)
        self.payloads = air_packets.payloads_from_flags(args, users, scenario.seed)
        self.nodes = air_packets.node_options(args)
        self._room: dict[str, Any] = {
            "seed": scenario.seed,
            "storage_j": scenario.loop.storage_j,
            "faults": updated_from_flags(
                preset_faults(args.faults, users, args.air_interface), args
            ),
            "carrier_hz": scenario.channel.carrier_hz,
        }

    def first_air(self, truth: Settings) -> SimulatedAir:
        error_db = self.scenario.radio.tracking_error_db
        tracking = None if error_db is None else Tracking(error_db, self.args.lead_frames)
        return SimulatedAir(self.air, truth, self.channel, tracking=tracking, **self._room)

    def packet_air(self, link: Link, truth: Settings) -> PacketAir:
        return PacketAir(
            self.air,
            link,
            truth,
            self.channel,
            self.payloads,
            options=self.nodes,
            tracking_error_db=self.scenario.radio.tracking_error_db or 0.0,
            **self._room,
        )


def run(args: argparse.Namespace) -> int:
    scenario = _scenario(args)
    air = flags.air_from_flags(args, scenario.channel.user_count, scenario.settings)
    link = link_from_flags(args, air)
    if link is None:
        refuse_flags(args, [*PACKET_FAULTS, *options_of(NodeOptions)], "needs --air-interface 2")
    else:
        refuse_flags(args, ["announce"], "is for air interface 1: in 2 the beacon announces")
    flags.require_local(args, args.packets)
    check_outputs(args, args.output, args.results)
    cell = _Cell(args, scenario, air, link)
    if scenario.radio != RadioModel(tracking_error_db=scenario.radio.tracking_error_db):
        unused = "the scenario's [radio] is not used, but for tracking"
        print(f"{unused}: errors come from the samples", file=sys.stderr)
    watching = live_from_flags(args)
    if args.serve:
        if watching.watch or watching.metrics:
            raise InputError("--watch and --metrics show the base station; give them to that")
        refuse_flags(
            args, [*OUTPUT_FLAGS, "results"], "belongs to the base station; give it to that"
        )
        _serve(cell)
        return 0
    if args.announce:
        raise InputError("--announce says where --serve finds the schedules; add --serve")
    return _run_packets(cell, link, watching) if link else _run_first(cell, watching)


def _run_first(cell: _Cell, watching: LiveOptions) -> int:
    args, air = cell.args, cell.air
    with ExitStack() as stack:
        session = _Session(cell, stack, watching)
        medium = cell.first_air(session.truth)
        genie = GenieDecoder(air, session.truth, medium, args.lead_frames)
        recorder = session.recorder(medium.full_scale_dbm)

        def on_slot(capture: SlotCapture) -> Sequence[bool]:
            if recorder:
                recorder(capture)
            return genie.decode(capture)

        radio = SdrRadio(
            AirDevice(medium, air.sample_rate_hz),
            air,
            full_scale_dbm=medium.full_scale_dbm,
            announce=medium.announce,
            on_slot=on_slot,
            lead_frames=args.lead_frames,
            slot_powers=True,
            users_track=cell.scenario.radio.tracking_error_db is not None,
        )
        figures = session.run(radio, cell.scenario.frames or _FRAMES, on_frame=genie.observe)
    scores = zip(figures["users"], genie.to_json(), medium.users.devices, strict=False)
    for user, score, device in scores:
        user.update(score, overdrawn_frames=device.overdrawn_frames)
    print_run(figures, as_json=args.json)
    return 0


def _run_packets(cell: _Cell, link: Link, watching: LiveOptions) -> int:
    args, air, arrivals = cell.args, cell.air, Arrivals(cell.payloads)
    with ExitStack() as stack:
        session = _Session(cell, stack, watching)
        medium = cell.packet_air(link, session.truth)
        station = PacketStation(
            args, stack, air, link, cell.settings, session.daemon_settings, [arrivals]
        )
        radio = station.radio(
            AirDevice(medium, air.sample_rate_hz),
            air,
            full_scale_dbm=medium.full_scale_dbm,
            on_slot=session.recorder(medium.full_scale_dbm),
            users_track=cell.nodes.tracking_frames > 0,
        )
        if args.send:
            until = partial(air_packets.finished, arrivals)
            figures = session.run(radio, cell.scenario.frames, until=until)
        else:
            figures = session.run(radio, cell.scenario.frames or _FRAMES)
    station.add_figures(figures)
    nodes = air_packets.node_figures(medium)
    for user, arrival, node in zip(figures["users"], arrivals.to_json(), nodes, strict=False):
        user.update(arrival, node=node)
    print_run(figures, as_json=args.json)
    if args.send and not args.json:
        air_packets.print_files(figures)
    cut_short = cell.scenario.frames or figures["interrupted"]  # on purpose, which is no failure
    missing = args.send and not (arrivals.complete or cut_short)
    wrong = any(user["wrong_bytes"] for user in figures["users"])
    return max(station.finish(), int(bool(missing or wrong)))


class _Session:
    """The base station's side, whichever radio it has."""

    def __init__(self, cell: _Cell, stack: ExitStack, watching: LiveOptions) -> None:
        self._cell, self._stack, self._watching = cell, stack, watching
        self._client = stack.enter_context(client_from_flags(cell.args))
        self.daemon_settings = ask_settings(self._client, cell.scenario.loop.cell)
        self.truth = self.daemon_settings.updated(cell.settings)

    def recorder(self, full_scale_dbm: float) -> SlotRecorder | None:
        cell = self._cell
        if not cell.args.record:
            return None
        tuning = cell.air.sample_rate_hz, cell.scenario.channel.carrier_hz, full_scale_dbm
        return self._stack.enter_context(closing(SlotRecorder(cell.args.record, *tuning)))

    def run(
        self,
        radio: SdrRadio,
        frames: int | None,
        on_frame: Callable[[FrameRecord], None] | None = None,
        until: Callable[[FrameRecord], bool] | None = None,
    ) -> dict[str, Any]:
        cell, client = self._cell, self._client
        client.dispensable_keys |= OVERHEAD_KEYS - cell.settings.keys()
        live = LiveCell(radio, client, self.daemon_settings)
        self._stack.enter_context(shown(live, self._watching, cell.scenario.loop.cell))

        def observe(record: FrameRecord) -> None:
            if on_frame:
                on_frame(record)
            live.add(record)

        summary = run_session(
            radio,
            live,
            loop=cell.scenario.loop,
            settings=cell.settings,
            daemon_settings=self.daemon_settings,
            daemon=client,
            adapters=[AirOverheads(cell.air, self.truth)],
            frames=frames,
            output=cell.args.output,
            results=cell.args.results,
            on_frame=observe,
            until=until,
        )
        figures = summary.to_json()
        distances_m = cell.channel.distances_m.tolist()
        for user, distance_m in zip(figures["users"], distances_m, strict=False):
            user["distance_m"] = distance_m
        return figures | radio.counters()


def _scenario(args: argparse.Namespace) -> Scenario:
    scenario = scenario_from_flags(args)
    if args.scenario is None:
        channel = dataclasses.replace(
            scenario.channel,
            ring_m=scenario.channel.ring_m if args.ring_m else _RING_M,
            doppler_hz=_DOPPLER_HZ if args.doppler_hz is None else args.doppler_hz,
        )
        if args.send and not (channel.users or channel.distances_m):
            channel = updated(channel, {"users": len(args.send)})
        defaults = _SETTINGS if args.air_interface == 1 else _PACKET_SETTINGS
        settings = {**defaults, **scenario.settings}
        return dataclasses.replace(scenario, channel=channel, settings=settings)
    frame_s = scenario.settings.get("frame_s")
    if frame_s and "frame_samples" not in scenario.settings and 0 < args.sample_rate_hz < 1e12:
        settings = {**scenario.settings, "frame_samples": round(frame_s * args.sample_rate_hz)}
        return dataclasses.replace(scenario, settings=settings)
    return scenario


def _serve(cell: _Cell) -> None:
    args, air, link = cell.args, cell.air, cell.link
    keys = address_keys(args.serve)
    if keys["driver"] != ZMQ_DRIVER or not {"rx", "tx"} <= keys.keys():
        raise InputError("--serve takes the base station's driver=zmq,rx=ENDPOINT,tx=ENDPOINT")
    flags.require_local(args, keys["rx"])
    truth = DEFAULTS.updated(cell.settings)
    tuning = Tuning(1, air.sample_rate_hz, rx_gain_db=0, tx_gain_db=0, lead_samples=0)

    def far_end(full_scale_dbm: float) -> closing[ZmqDevice]:
        device = ZmqDevice(keys["tx"], keys["rx"], tuning, _RESTART_S)
        print(
            f"waiting for: wpnoma-radio run {'--air-interface 2 ' if link else ''}--users "
            f"{air.user_count} --pilot-power-dbm {air.pilot_power_dbm:g} "
            f"--full-scale-dbm {full_scale_dbm:g} ...",
            file=sys.stderr,
        )
        return closing(device)

    if link is None:
        first = cell.first_air(truth)
        users = SubscribedAir(first, args.announce or DEFAULT_ANNOUNCE_ENDPOINT)
        with closing(users), far_end(first.full_scale_dbm) as device:
            relay(users, device, air.pilot_samples)
        return
    medium = cell.packet_air(link, truth)
    with far_end(medium.full_scale_dbm) as device, suppress(KeyboardInterrupt):
        pause_samples = (cell.nodes.coast_frames + 1) * air.frame_samples
        relay(medium, device, air.frame_samples // 4, pause_samples=pause_samples)
    air_packets.print_nodes(medium, as_json=args.json)

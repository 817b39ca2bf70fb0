"""`wpnoma-sim air`: the SDR path on simulated samples."""

import argparse
import dataclasses
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing

from hal.cli import sdr_flags as flags
from hal.cli.connection_flags import add_connection_flags, client_from_flags
from hal.cli.sdr_live import add_live_flags, live_from_flags, shown
from hal.cli.sdr_summary_text import print_run
from hal.cli.session_flags import add_session_flags
from hal.client.daemon_settings import ask_settings
from hal.drivers import Tuning
from hal.drivers.address import ZMQ_DRIVER, address_keys
from hal.drivers.zmq_iq import ZmqDevice
from hal.frames.record import FrameRecord
from hal.sdr.air_interface import AirInterface
from hal.sdr.announcer import DEFAULT_ANNOUNCE_ENDPOINT
from hal.sdr.hooks import SlotCapture
from hal.sdr.live import LiveCell
from hal.sdr.overheads import OVERHEAD_KEYS, AirOverheads
from hal.sdr.radio import SdrRadio
from hal.sdr.recording import SlotRecorder
from hal.session.run import run_session
from scheduler.cli.flags import add_option_flags, add_setting_flags, updated_from_flags
from scheduler.errors import InputError
from scheduler.model.settings import DEFAULTS, Settings
from sim_radio.air.devices import AirDevice, SubscribedAir, relay
from sim_radio.air.faults import PRESETS, Faults
from sim_radio.air.medium import SimulatedAir, Tracking
from sim_radio.air.scorecard import Scorecard
from sim_radio.channel.model import FadingChannel
from sim_radio.cli.scenario_flags import add_channel_flags, scenario_from_flags
from sim_radio.experiment.scenario import Scenario
from sim_radio.radio.simulated import RadioModel

_PILOT_POWER_DBM = -35.0
# Unlike `run`, this has stale and noisy estimates whether they are asked for or not, so the
# paper's cell (fading drawn anew in each frame, no margin) would lose nearly every slot.
_FRAMES = 100
_RING_M = (4.0, 7.0)
_DOPPLER_HZ = 0.1
_SETTINGS = {"margin_db": 1.0, "min_slot_samples": 256}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        f"Without --scenario, the defaults here are --frames {_FRAMES} --ring-m {_RING_M[0]:g} "
        f"{_RING_M[1]:g} --doppler-hz {_DOPPLER_HZ:g} --margin-db {_SETTINGS['margin_db']:g} "
        f"--min-slot-samples {_SETTINGS['min_slot_samples']}."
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
    add_channel_flags(parser)
    add_option_flags(parser, "randomness", Scenario, skip=["frames"])
    flags.add_rate_flag(flags.add_air_flags(parser, _PILOT_POWER_DBM))
    add_session_flags(parser)
    add_live_flags(parser)
    add_connection_flags(parser)
    add_setting_flags(parser, skip=[*flags.SAMPLE_SETTINGS, "frame_s"])


def run(args: argparse.Namespace) -> int:
    scenario = _scenario(args)
    air = flags.air_from_flags(args, scenario.channel.user_count, scenario.settings)
    settings = {**scenario.settings, **air.frame_settings()}
    channel = FadingChannel(scenario.channel, air.frame_s, scenario.seed)
    faults = updated_from_flags(PRESETS[args.faults](air.user_count), args)
    carrier_hz = scenario.channel.carrier_hz
    error_db = scenario.radio.tracking_error_db
    tracking = None if error_db is None else Tracking(error_db, args.lead_frames)

    def simulate(truth: Settings) -> SimulatedAir:
        seed, storage_j = scenario.seed, scenario.loop.storage_j
        return SimulatedAir(
            air,
            truth,
            channel,
            seed,
            storage_j,
            faults=faults,
            carrier_hz=carrier_hz,
            tracking=tracking,
        )

    if scenario.radio != RadioModel(tracking_error_db=error_db):
        unused = "the scenario's [radio] is not used, but for tracking"
        print(f"{unused}: errors come from the samples", file=sys.stderr)
    watching = live_from_flags(args)
    if args.serve:
        if watching.watch or watching.metrics:
            raise InputError("--watch and --metrics show the base station; give them to that")
        _serve(args, air, simulate(DEFAULTS.updated(settings)))
        return 0
    if args.announce:
        raise InputError("--announce says where --serve finds the schedules; add --serve")

    with ExitStack() as stack:
        client = stack.enter_context(client_from_flags(args))
        daemon_settings = ask_settings(client, scenario.loop.cell)
        truth = daemon_settings.updated(settings)
        medium = simulate(truth)
        full_scale_dbm = medium.full_scale_dbm
        scorecard = Scorecard(air, truth, medium, args.lead_frames)
        recorder = None
        if args.record:
            recorder = SlotRecorder(args.record, air.sample_rate_hz, carrier_hz, full_scale_dbm)
            stack.callback(recorder.close)

        def on_slot(capture: SlotCapture) -> Sequence[bool]:
            if recorder:
                recorder(capture)
            return scorecard.decode(capture)

        radio = SdrRadio(
            AirDevice(medium, air.sample_rate_hz),
            air,
            full_scale_dbm=full_scale_dbm,
            announce=medium.announce,
            on_slot=on_slot,
            lead_frames=args.lead_frames,
            slot_powers=True,
            users_track=tracking is not None,
        )
        client.dispensable_keys |= OVERHEAD_KEYS - settings.keys()
        live = LiveCell(radio, client, daemon_settings)
        stack.enter_context(shown(live, watching, scenario.loop.cell))

        def on_frame(record: FrameRecord) -> None:
            scorecard.observe(record)
            live.add(record)

        summary = run_session(
            radio,
            live,
            loop=scenario.loop,
            settings=settings,
            daemon_settings=daemon_settings,
            daemon=client,
            adapters=[AirOverheads(air, truth)],
            frames=scenario.frames or _FRAMES,
            output=args.output,
            on_frame=on_frame,
        )
    figures = summary.to_json()
    scores = zip(figures["users"], scorecard.to_json(), channel.distances_m.tolist(), strict=False)
    for (user, score, distance_m), device in zip(scores, medium.users.devices, strict=False):
        user.update(score, distance_m=distance_m, overdrawn_frames=device.overdrawn_frames)
    print_run(figures | radio.counters(), as_json=args.json)
    return 0


def _scenario(args: argparse.Namespace) -> Scenario:
    scenario = scenario_from_flags(args)
    if args.scenario is None:
        channel = dataclasses.replace(
            scenario.channel,
            ring_m=scenario.channel.ring_m if args.ring_m else _RING_M,
            doppler_hz=_DOPPLER_HZ if args.doppler_hz is None else args.doppler_hz,
        )
        settings = {**_SETTINGS, **scenario.settings}
        return dataclasses.replace(scenario, channel=channel, settings=settings)
    frame_s = scenario.settings.get("frame_s")
    if frame_s and "frame_samples" not in scenario.settings and 0 < args.sample_rate_hz < 1e12:
        settings = {**scenario.settings, "frame_samples": round(frame_s * args.sample_rate_hz)}
        return dataclasses.replace(scenario, settings=settings)
    return scenario


def _serve(args: argparse.Namespace, air: AirInterface, medium: SimulatedAir) -> None:
    keys = address_keys(args.serve)
    if keys["driver"] != ZMQ_DRIVER or not {"rx", "tx"} <= keys.keys():
        raise InputError("--serve takes the base station's driver=zmq,rx=ENDPOINT,tx=ENDPOINT")
    flags.require_local(args, keys["rx"])
    tuning = Tuning(frequency_hz=1, sample_rate_hz=air.sample_rate_hz, rx_gain_db=0, tx_gain_db=0)
    with (
        closing(SubscribedAir(medium, args.announce or DEFAULT_ANNOUNCE_ENDPOINT)) as users,
        closing(ZmqDevice(keys["tx"], keys["rx"], tuning)) as far_end,
    ):
        print(
            f"waiting for: wpnoma-radio run --users {air.user_count} --pilot-power-dbm "
            f"{air.pilot_power_dbm:g} --full-scale-dbm {medium.full_scale_dbm:g} ...",
            file=sys.stderr,
        )
        relay(users, far_end, air.pilot_samples)

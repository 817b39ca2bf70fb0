"""Puts a base station together: its daemon, its outputs, its device and its radio."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from typing import Any

from hal.client.daemon_settings import SettingsWatch, await_settings
from hal.client.private_daemon import private_daemon
from hal.client.scheduler_client import SchedulerClient
from hal.drivers import Device, Tuning
from hal.drivers.suspension import muted_while_suspended
from hal.frames.loop import Adapter
from hal.frames.record import FrameRecord
from hal.modem.mac.demand import DEFAULT_POLL_FRAMES
from hal.modem.mac.overheads import announcement_overheads, check_air, modem_table
from hal.modem.phy.air_interface import AirInterface
from hal.sdr.outputs.live import LiveCell
from hal.sdr.outputs.live_view import serving_metrics, watching
from hal.sdr.outputs.publisher import DEFAULT_ANNOUNCE_ENDPOINT, Announcer
from hal.sdr.outputs.sigmf_recorder import SlotRecorder
from hal.sdr.radio.hooks import AnnounceHook, SlotCapture, SlotHook
from hal.sdr.radio.packet_uplink import PacketHook
from hal.sdr.radio.sdr_radio import SdrRadio
from hal.sdr.station.opened_device import opened_device
from hal.sdr.station.packet_parts import PacketParts
from hal.sdr.station.station_options import StationOptions
from hal.session.frame_settings import FrameSettings
from hal.session.runner import run_session
from hal.session.summary import Summary
from scheduler.errors import InputError, describe

# Later than the first release of the daemon.
_LATER_KEYS = {"pilot_energy_j", "min_harvest_samples", "demand_bps_hz", "charge_fraction"}


def open_station(
    device: str | Device,
    options: StationOptions,
    *,
    tuning: Tuning | None = None,
    client: SchedulerClient | None = None,
    announce: AnnounceHook | None = None,
    on_slot: SlotHook | None = None,
    on_packet: PacketHook | None = None,
    adapters: Sequence[Adapter] = (),
) -> "Station":
    """A base station that is ready to run, and has radiated nothing. Use it in a `with` block.

    `device` is an address, as for `hal.drivers.open_device`, or a device that is open already.
    Either way the station closes it. An address needs the `tuning`, and so do the options
    `calibration` and `record`. The station waits until the daemon of `client` answers; without a
    client it starts a private one.

    The hooks run in the frame loop. `announce` gets each `Schedule`, `on_slot` each `SlotCapture`,
    and `on_packet` each `Packet` of air interface 2. `adapters` are outer loops of one's own.
    With any of those, demands are inferred only if the option `poll_frames` is given.

    >>> from hal.sdr import StationOptions, open_station
    >>> from sim_radio.air import SimulatedCell
    >>> options = StationOptions(users=1, pilot_power_dbm=-35, air_interface=2, frames=16)
    >>> with open_station(SimulatedCell(options).device, options) as station:
    ...     station.run()["packets"] > 0
    True
    """
    with ExitStack() as stack:
        if isinstance(device, Device):
            stack.callback(device.close)
        air, full_scale_dbm = _plan(device, options, tuning, on_slot)
        if announce is not None and options.announce:
            raise InputError("--announce-hook takes the place of --announce; give only one")
        if announce is None and (options.announce or options.air_interface == 1):
            endpoint = options.announce or DEFAULT_ANNOUNCE_ENDPOINT
            announce = stack.enter_context(closing(Announcer(endpoint)))
        if client is None:
            client = stack.enter_context(SchedulerClient(stack.enter_context(private_daemon())))
        client.dispensable_keys |= _LATER_KEYS - options.settings.keys()
        daemon_settings = await_settings(client, options.cell)

        # All that takes time or can fail comes before the device starts to stream.
        packets = None
        if options.air_interface == 2:
            in_force = daemon_settings.updated(options.settings)
            modem_table(in_force)
            announcement_overheads(air, options.link(air), in_force, air.longest_beacon_samples)
            if options.poll_frames is None and not adapters:  # theirs may not know of demands
                options = replace(options, poll_frames=DEFAULT_POLL_FRAMES)
            packets = PacketParts(options, on_packet, stack)
        if isinstance(device, str):
            assert tuning is not None
            tuning = replace(tuning, lead_samples=options.lead_frames * air.frame_samples)
            device = opened_device(device, tuning, insecure=options.insecure)
            stack.callback(device.close)
            air = replace(air, sample_rate_hz=device.sample_rate_hz)
        recorder = None
        if options.record and tuning:
            capture = air.sample_rate_hz, tuning.frequency_hz, full_scale_dbm
            recorder = stack.enter_context(closing(SlotRecorder(str(options.record), *capture)))
            on_slot = _recorded(recorder, on_slot)

        radio = SdrRadio(
            device,
            air,
            full_scale_dbm=full_scale_dbm,
            announce=announce,
            on_slot=on_slot,
            lead_frames=options.lead_frames,
            slot_powers=options.slot_powers or packets is not None,
            users_track=options.users_track,
            parts=packets.radio_parts(air, full_scale_dbm, on_slot) if packets else None,
        )
        settings = FrameSettings(
            daemon_settings,
            {**options.settings, **air.frame_settings()},
            options,
            # The reports of air interface 2 restate the duty cap, which must never be a stale one.
            watch=SettingsWatch(client, options.cell, every_frame=packets is not None),
            radio_defaults=radio.defaults,
            followers=[radio],
            announcer=radio,
            adapters=adapters,
        )
        radio.follow(settings.in_force)
        live = LiveCell(radio, settings, Summary())
        if options.metrics:
            stack.enter_context(serving_metrics(live, options.metrics, options.cell))
        return Station(options, client, device, live, packets, recorder, stack.pop_all())


def _plan(
    device: str | Device, options: StationOptions, tuning: Tuning | None, on_slot: SlotHook | None
) -> tuple[AirInterface, float]:
    """The air interface and the receiver's full scale. Opens nothing."""
    if not isinstance(device, str | Device):
        raise InputError(f"device must be an address or a Device, not {describe(device)}")
    if tuning is None and (isinstance(device, str) or options.record):
        raise InputError("a device's address needs a tuning, and so does the option record")
    source = device if isinstance(device, Device) else tuning
    assert source is not None
    air = options.air(source.sample_rate_hz, options.settings)
    if options.air_interface == 2:
        check_air(air, options.link(air), options.lead_frames)
    elif options.target_loss is not None and on_slot is None:
        raise InputError(
            "--target-loss needs a --slot-hook that says which users it decoded, "
            "or --air-interface 2"
        )
    if (full_scale_dbm := options.calibrated_dbm(tuning)) is None:
        full_scale_dbm = device.full_scale_dbm if isinstance(device, Device) else None
    if full_scale_dbm is None:
        raise InputError("give full_scale_dbm or calibration: gains need the receiver's scale")
    return air, full_scale_dbm


def _recorded(recorder: SlotRecorder, on_slot: SlotHook | None) -> SlotHook:
    def record_first(capture: SlotCapture) -> Sequence[bool] | None:
        recorder(capture)
        return on_slot(capture) if on_slot else None

    return record_first


@dataclass(eq=False, repr=False)
class Station:
    """What `open_station` gives. It runs once, in any thread; leaving its block ends the run."""

    _options: StationOptions
    _client: SchedulerClient
    _device: Device
    _cell: LiveCell
    _packets: PacketParts | None
    _recorder: SlotRecorder | None
    _cleanup: ExitStack

    def __post_init__(self) -> None:
        self._running = threading.Lock()  # so that nothing is closed under another thread's frame
        self._used = self._leaving = False

    def run(
        self,
        *,
        on_frame: Callable[[FrameRecord], object] | None = None,
        until: Callable[[FrameRecord], bool] | None = None,
    ) -> dict[str, Any]:
        """Runs the cell, closes everything, and gives the figures that `--json` prints.

        It ends after the option `frames`, when `until` is true of a frame, or on a stop signal if
        this is the main thread. It raises if the device dies, if a hook raises, or if the first
        report is refused; the beacon is stopped first.
        """
        if self._used or self._leaving:
            raise InputError("a station runs once, inside its `with` block; open another")
        self._used = True
        options, cell = self._options, self._cell
        with self._running, self._cleanup as stack:
            stack.enter_context(muted_while_suspended(self._device))
            if options.watch:
                stack.enter_context(watching(cell, options.watch_period_s))
            run_session(
                cell.radio,
                self._client,
                cell.settings,
                options,
                observers=[on_frame] if on_frame else [],
                until=lambda record: self._leaving or (until is not None and until(record)),
                summary=cell.summary,
            )
        figures = cell.summary.to_json() | cell.radio.counters()
        if self._recorder:
            figures["unwritten_slots"] = self._recorder.unwritten_slots
        if self._packets:
            self._packets.add_figures(figures, cell.settings)
        return figures

    def __enter__(self) -> "Station":
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._leaving = True
        with self._running:
            self._cleanup.close()
        if self._packets and error_type is None:  # only now, as it is slow and may fail
            self._packets.draw()

"""What air interface 2 adds to a base station: a decoder, and places for its packets."""

import sys
from contextlib import ExitStack, closing
from typing import Any

from hal.modem import SAMPLES_PER_SYMBOL
from hal.modem.mac.demand import DemandTracker
from hal.modem.phy.air_interface import AirInterface
from hal.sdr.outputs.picture import FramePicture
from hal.sdr.outputs.publisher import PacketPublisher
from hal.sdr.outputs.received import ReceivedFiles
from hal.sdr.radio.decoder import Decoder
from hal.sdr.radio.downlinks import AnnouncingDownlink
from hal.sdr.radio.hooks import SlotHook
from hal.sdr.radio.packet_uplink import PacketHook, PacketUplink
from hal.sdr.station.station_options import StationOptions
from hal.session.frame_settings import FrameSettings


class PacketParts:
    def __init__(
        self, options: StationOptions, on_packet: PacketHook | None, stack: ExitStack
    ) -> None:
        self._options, self._stack = options, stack
        self._picture = FramePicture(options.plot) if options.plot else None
        self._publisher = self._files = None
        if options.packets:
            self._publisher = stack.enter_context(closing(PacketPublisher(options.packets)))
        if options.received:
            self._files = stack.enter_context(
                closing(ReceivedFiles(options.received, options.users))
            )
        self._hooks = [
            hook for hook in (self._files, self._publisher, on_packet) if hook is not None
        ]
        self._decoder = stack.enter_context(closing(Decoder()))

    def radio_parts(
        self, air: AirInterface, full_scale_dbm: float, on_slot: SlotHook | None
    ) -> tuple[AnnouncingDownlink, PacketUplink]:
        """`air` has the sample rate that the device really runs at."""
        self._air, self._full_scale_dbm, link = air, full_scale_dbm, self._options.link(air)
        demands, has_ledger = None, self._options.storage_j is not None
        if poll_frames := self._options.poll_frames:
            demands = DemandTracker(link, air.min_slot_samples, poll_frames, has_ledger=has_ledger)
        self._uplink = PacketUplink(
            air,
            link,
            self._decoder,
            self._options.lead_frames,
            on_slot=on_slot,
            on_captured=[self._picture] if self._picture else [],
            on_packet=self._hooks,
            on_twins=[self._files.note_twins] if self._files else [],
            trust_pilots=self._options.trust_pilots,
            demands=demands,
        )
        self._stack.callback(self._uplink.finish)
        return AnnouncingDownlink(air, link), self._uplink

    def add_figures(self, figures: dict[str, Any], settings: FrameSettings) -> None:
        """To the summary's, once everything is closed."""
        uplink, frames = self._uplink, figures["frames"]
        bytes_per_bps_hz = frames * self._air.frame_samples / SAMPLES_PER_SYMBOL / 8
        residuals = settings.per_user("sic_residual", self._options.users)
        for user in figures["users"]:
            index = user["user"]
            user.update(
                scheduled_bytes=round(user["scheduled_bps_hz"] * bytes_per_bps_hz),
                delivered_bytes=uplink.delivered_bytes[index],
                delivered_bps=8 * uplink.delivered_bytes[index] / (frames * self._air.frame_s),
                stream_restarts=uplink.restarts[index],
                twin_alarms=uplink.twins.alarms[index],
                sic_residual=residuals[index],
            )
        # A barred number is reported as not heard, which is not what ails it.
        figures["unheard_users"] = [u for u in figures["unheard_users"] if not uplink.barred[u]]
        figures["unwritten_bytes"] = self._files.unwritten_bytes if self._files else 0
        figures["subscriber_overruns"] = self._publisher.overruns if self._publisher else 0

    def draw(self) -> None:
        if self._picture and self._picture.draw(self._air, self._full_scale_dbm):
            print(f"drew {self._picture.path}", file=sys.stderr)
        elif self._picture:
            print(f"no slot was captured, so there is no {self._picture.path}", file=sys.stderr)

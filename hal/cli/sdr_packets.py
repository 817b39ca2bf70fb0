"""The flags of air interface 2, and the base station that they describe."""

import argparse
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from hal.drivers.device import Device
from hal.modem import SAMPLES_PER_SYMBOL, Link
from hal.modem.mac.terms import check_air, terms
from hal.modem.phy.air_interface import AirInterface
from hal.sdr.outputs.picture import FramePicture
from hal.sdr.outputs.publisher import PacketPublisher
from hal.sdr.outputs.received import ReceivedFiles
from hal.sdr.radio.packet_delivery import PacketHook, PacketReceiver
from hal.sdr.radio.packet_radio import PacketRadio
from scheduler.errors import InputError
from scheduler.model.settings import Settings

LINK_FLAGS = {
    "bit_samples": "samples in a bit of the announcement; a slow detector needs more",
    "ack_frames": "frames from a packet to its acknowledgement",
}
OUTPUT_FLAGS = ("received", "packets", "plot")


def add_packet_flags(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("packets")
    group.add_argument(
        "--air-interface",
        type=int,
        choices=(1, 2),
        default=1,
        help="2 carries packets, and has the flags below (default: 1)",
    )
    group.add_argument(
        "--received", type=Path, metavar="DIR", help="append each user's bytes to DIR/user-N.bin"
    )
    group.add_argument("--packets", metavar="ENDPOINT", help="publish each packet there")
    group.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw a frame, and cancellation in one slot"
    )
    for name, meaning in LINK_FLAGS.items():
        about = f"{meaning} (default: {getattr(Link, name)})"
        group.add_argument(_flag(name), type=int, metavar="N", help=about)
    return group


def link_from_flags(args: argparse.Namespace, air: AirInterface) -> Link | None:
    """None for air interface 1, which must then have none of the flags."""
    if args.air_interface == 1:
        refuse_flags(args, [*OUTPUT_FLAGS, *LINK_FLAGS, "send"], "needs --air-interface 2")
        return None
    given = {name: value for name in LINK_FLAGS if (value := getattr(args, name)) is not None}
    link = Link(air.user_count, air.frame_samples, air.guard_samples, **given)
    check_air(air, link, args.lead_frames)
    return link


def refuse_flags(args: argparse.Namespace, names: Sequence[str], reason: str) -> None:
    for name in names:
        if getattr(args, name, None) is not None:
            raise InputError(f"{_flag(name)} {reason}")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


class PacketStation:
    """Opens all that takes time or can fail, so make it before the device starts to stream.

    `settings` are those of the reports, on top of the `daemon_settings`.
    """

    def __init__(
        self,
        args: argparse.Namespace,
        stack: ExitStack,
        air: AirInterface,
        link: Link,
        settings: Mapping[str, Any],
        daemon_settings: Settings,
        on_packet: Sequence[PacketHook] = (),
    ) -> None:
        self._link, self._lead_frames = link, args.lead_frames
        self._settings = daemon_settings.updated(settings)
        self._measure_residue = "sic_residual" not in settings
        terms(air, link, self._settings, air.longest_beacon_samples)
        self._picture = FramePicture(args.plot) if args.plot else None
        self._publisher = self._files = None
        if args.packets:
            self._publisher = stack.enter_context(closing(PacketPublisher(args.packets)))
        if args.received:
            self._files = stack.enter_context(closing(ReceivedFiles(args.received, link.users)))
        hooks = [hook for hook in (self._files, self._publisher, *on_packet) if hook]
        self._receiver = stack.enter_context(closing(PacketReceiver(link, hooks)))

    def radio(self, device: Device, air: AirInterface, **options: Any) -> PacketRadio:
        self._air, self._full_scale_dbm = air, options["full_scale_dbm"]
        self._radio = PacketRadio(
            device,
            air,
            self._receiver,
            self._settings,
            measure_residue=self._measure_residue,
            on_captured=[self._picture] if self._picture else [],
            lead_frames=self._lead_frames,
            **options,
        )
        return self._radio

    def add_figures(self, figures: dict[str, Any]) -> None:
        """To the summary's, once everything is closed."""
        receiver, frames = self._receiver, figures["frames"]
        bytes_per_bps_hz = frames * self._link.frame_samples / SAMPLES_PER_SYMBOL / 8
        for user in figures["users"]:
            index = user["user"]
            user.update(
                scheduled_bytes=round(user["scheduled_bps_hz"] * bytes_per_bps_hz),
                delivered_bytes=receiver.delivered_bytes[index],
                delivered_bps=8 * receiver.delivered_bytes[index] / (frames * self._air.frame_s),
                stream_restarts=receiver.restarts[index],
                sic_residual=self._radio.sic_residuals[index],
            )
        figures["unwritten_bytes"] = self._files.unwritten_bytes if self._files else 0
        figures["subscriber_overruns"] = self._publisher.overruns if self._publisher else 0

    def finish(self) -> int:
        """Draws the picture, and gives the exit status."""
        if self._picture and self._picture.draw(self._air, self._full_scale_dbm):
            print(f"drew {self._picture.path}", file=sys.stderr)
        elif self._picture:
            print(f"no slot was captured, so there is no {self._picture.path}", file=sys.stderr)
        return 1 if self._files and self._files.unwritten_bytes else 0

"""The users and the air of a base station's cell, on either air interface."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hal.frames.record import FrameRecord
from hal.node import NodeOptions
from hal.sdr import AirInterface, StationOptions
from hal.sdr.radio.hooks import AnnounceHook, SlotHook
from scheduler.errors import InputError
from scheduler.model.settings import DEFAULTS, Settings
from sim_radio.air.air_device import AirDevice
from sim_radio.air.faults import Faults, preset_faults
from sim_radio.air.genie_decoder import GenieDecoder
from sim_radio.air.medium import SimulatedAir
from sim_radio.air.packet_medium import PacketAir
from sim_radio.air.payloads import Arrivals, FilePayload, Payload, RandomPayload
from sim_radio.channel.model import ChannelModel, FadingChannel

log = logging.getLogger(__name__)

# Estimates from samples are stale and noisy, so the paper's cell (fading drawn anew in each
# frame) would lose nearly every slot.
RING_M, DOPPLER_HZ = (4.0, 7.0), 0.1
_STALLED_FRAMES = 500


class SimulatedCell:
    """Simulated users for a base station with these `options`. Give it `device`, and the hooks.

    On air interface 1 the hooks are `announce` and `on_slot`. On air interface 2 each user sends
    its file of `send`, or random bytes, and `on_packet` holds what arrives against that.
    The hardware is that of the `daemon_settings`, overridden by the options' settings.
    Without a `channel`, users stand 4 to 7 m away and fade slowly.
    """

    def __init__(
        self,
        options: StationOptions,
        channel: ChannelModel | None = None,
        *,
        send: Sequence[str | Path] | None = None,
        seed: int = 1,
        sample_rate_hz: float = AirInterface.sample_rate_hz,
        daemon_settings: Settings = DEFAULTS,
        faults: Faults | None = None,
        nodes: NodeOptions | None = None,
        tracking_error_db: float | None = None,
    ) -> None:
        self.air = air = options.air(sample_rate_hz, options.settings)
        channel = channel or ChannelModel(users=options.users, ring_m=RING_M, doppler_hz=DOPPLER_HZ)
        if channel.user_count != options.users:
            raise InputError(f"the channel has {channel.user_count} users, not {options.users}")
        room: dict[str, Any] = {
            "settings": daemon_settings.updated({**options.settings, **air.frame_settings()}),
            "channel": FadingChannel(channel, air.frame_s, seed),
            "seed": seed,
            "storage_j": options.storage_j,
            "faults": faults or preset_faults("none", options.users, options.air_interface),
            "carrier_hz": channel.carrier_hz,
            "tracking_error_db": tracking_error_db,
        }
        payloads = _payloads(send, options, seed)
        self.on_packet = Arrivals(payloads)
        self.announce: AnnounceHook | None = None
        self.on_slot: SlotHook | None = None
        self._genie: GenieDecoder | None = None
        self.medium: SimulatedAir | PacketAir
        if options.air_interface == 1:
            self.medium = SimulatedAir(air, lead_frames=options.lead_frames, **room)
            self._genie = GenieDecoder(self.medium)
            self.announce, self.on_slot = self.medium.announce, self._genie.decode
        else:
            nodes = nodes or NodeOptions(tracking_frames=options.lead_frames)
            link = options.link(air)
            self.medium = PacketAir(air, link=link, payloads=payloads, options=nodes, **room)
        self.device = AirDevice(self.medium, sample_rate_hz)
        self.device.full_scale_dbm = self.medium.full_scale_dbm

    def finished(self, record: FrameRecord) -> bool:
        """For a run's `until`: whether every file has arrived, or the rest never will."""
        if record.estimate.frame - self.on_packet.last_frame < _STALLED_FRAMES:
            return self.on_packet.complete
        log.warning("nothing has arrived for %d frames; giving up", _STALLED_FRAMES)
        return True

    def on_frame(self, record: FrameRecord) -> None:
        """For a run's `on_frame`, on air interface 1: holds the estimates against the truth."""
        if self._genie is not None:
            self._genie.observe(record)

    def add_figures(self, figures: dict[str, Any]) -> None:
        """Adds to a run's figures what only the simulator knows of each user."""
        if isinstance(self.medium, PacketAir):
            pairs = zip(self.on_packet.to_json(), self.medium.users, strict=True)
            known = [arrival | {"node": user.to_json()} for arrival, user in pairs]
        else:
            assert self._genie is not None
            known = self._genie.to_json()
        distances_m = self.medium.channel.distances_m.tolist()
        for user, distance_m, more in zip(figures["users"], distances_m, known, strict=False):
            user.update(more, distance_m=distance_m)


def _payloads(
    send: Sequence[str | Path] | None, options: StationOptions, seed: int
) -> list[Payload]:
    users = options.users
    if send is None:
        return [RandomPayload(seed, user) for user in range(users)]
    if options.air_interface == 1:
        raise InputError("--send needs --air-interface 2")
    if len(send) != users:
        raise InputError(f"--send takes a file for each of the {users} users, not {len(send)}")
    return [FilePayload(Path(path)) for path in send]

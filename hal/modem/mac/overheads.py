"""What the scheduler must be told, so that the air interface can carry its schedules."""

import math
from dataclasses import dataclass
from typing import Any

from hal.frames.record import MOST_FRAMES_IN_FLIGHT
from hal.modem.mac.announcement import Link
from hal.modem.mac.downlink import announcement_samples, most_dip_loss_samples
from hal.modem.phy.air_interface import AirInterface
from hal.modem.phy.modulation import MIN_SLOT_SAMPLES
from scheduler.errors import InputError
from scheduler.model.mcs import LDPC_ROWS
from scheduler.model.per_user import for_each_user
from scheduler.model.schemes import SCHEME_TABLE, Planner
from scheduler.model.settings import Settings

_LEAST_GUARD_SAMPLES = 10  # in which a user can see the beacon start
_LOAD_TOLERANCE = 0.1


@dataclass(frozen=True)
class AnnouncementOverheads:
    keys: dict[str, Any]  # of each report
    # The beacon is this much longer than the schedule's, to make up for the announcement's dips.
    extra_beacon_samples: int
    # The beacon holds only TDMA's announcement, and a longer one takes its time from the slots.
    borrows: bool = False


def pilot_energies_j(air: AirInterface, settings: Settings) -> list[float]:
    """pilot_energy_j = the energy radiated / amplifier_efficiency + circuit_power_w x the window"""
    efficiencies = for_each_user(settings, "amplifier_efficiency", air.user_count)
    circuits_w = for_each_user(settings, "circuit_power_w", air.user_count)
    return [
        (air.pilot_watt_samples / efficiency + circuit_w * air.window_samples) / air.sample_rate_hz
        for efficiency, circuit_w in zip(efficiencies, circuits_w, strict=True)
    ]


def check_air(air: AirInterface, link: Link, lead_frames: int) -> None:
    if air.guard_samples < _LEAST_GUARD_SAMPLES:
        raise InputError(f"air interface 2 needs guard_samples of {_LEAST_GUARD_SAMPLES} or more")
    if air.min_slot_samples < MIN_SLOT_SAMPLES:
        raise InputError(
            f"air interface 2 needs min_slot_samples of {MIN_SLOT_SAMPLES} or more; "
            "its thresholds do not hold in shorter slots"
        )
    if not lead_frames + 2 <= link.ack_frames <= MOST_FRAMES_IN_FLIGHT:
        raise InputError(
            f"ack_frames must be from {lead_frames + 2} to {MOST_FRAMES_IN_FLIGHT}: a packet must "
            "be decoded before its acknowledgement is queued, lead_frames ahead"
        )


def announcement_overheads(
    air: AirInterface, link: Link, settings: Settings, longest_beacon_samples: int
) -> AnnouncementOverheads:
    """`settings` are the cell's. The beacon is kept long enough for any likely announcement."""
    room = air.longest_beacon_samples - air.min_slot_samples
    on_air = round((settings.transmit_fraction or 0) * air.frame_samples)
    allowed = min(
        longest_beacon_samples,
        room if settings.transmit_fraction is None else air.longest_beacon_samples - on_air - 1,
        math.floor((settings.max_beacon_duty or 1) * air.frame_samples),
    )
    shortest = announcement_samples(link, link.bit_count(1, 1, 1))
    if allowed < shortest:
        raise InputError(
            f"the shortest announcement takes {shortest} samples, and the beacon can have only "
            f"{max(allowed, 0)}; raise frame_samples or max_beacon_duty, or lower transmit_fraction"
        )
    # Past half of the frame, the rare schedule with every slot is not worth the others' time.
    announced = max(min(_longest_announcement(air, link, settings), allowed, room // 2), shortest)
    extra = most_dip_loss_samples(announced)
    every_slot = link.most_slots * (air.min_slot_samples + air.guard_samples)
    borrows = (
        SCHEME_TABLE[settings.scheme].planner is Planner.HYBRID
        and announced + every_slot <= allowed == room  # slots have time to spare, and no cap binds
        and settings.max_beacon_duty is None
    )
    if borrows:
        of_tdma = announcement_samples(link, link.bit_count(link.users, link.users, link.users))
        announced = max(min(of_tdma, announced), extra)
    keys: dict[str, Any] = {
        "pilot_samples": air.pilot_samples + extra,
        "min_harvest_samples": max(announced, settings.min_harvest_samples) - extra,
    }
    if settings.max_beacon_duty is not None:
        keys["max_beacon_duty"] = settings.max_beacon_duty - extra / air.frame_samples
    return AnnouncementOverheads(keys, extra, borrows)


def _longest_announcement(air: AirInterface, link: Link, settings: Settings) -> int:
    planner = SCHEME_TABLE[settings.scheme].planner
    slots, layers, room = link.most_slots, link.users, air.frame_samples - air.pilot_samples
    if planner is Planner.TDMA:
        slots, layers = link.users, 1
    elif planner is Planner.HYBRID:
        layers = min(settings.max_layers or layers, layers)
    for count in range(1, slots + 1):
        samples = announcement_samples(link, link.bit_count(count, count * layers, count))
        if samples + (count + 1) * (air.min_slot_samples + air.guard_samples) > room:
            break  # after a beacon this long, no more slots fit the frame
    return samples


def modem_table(settings: Settings) -> str | dict[str, Any]:
    """The `mcs_table`. One's own may choose among the modem's rows, and move their thresholds."""
    ladder = settings.mcs_ladder()
    loads = {row.mcs: row.spectral_efficiency for row in LDPC_ROWS}
    for row in ladder.rows.values() if ladder else ():
        if abs(loads.get(row.mcs, 0) / row.spectral_efficiency - 1) > _LOAD_TOLERANCE:
            raise InputError(
                f"air interface 2 has no mcs {row.mcs} of {row.spectral_efficiency:.3g} bit/s/Hz; "
                "set mcs_table to ldpc or ldpc-qpsk"
            )
    table = settings.mcs_table or "ldpc"
    return table if isinstance(table, str) else table.to_wire()

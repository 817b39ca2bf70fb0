"""Air interface 2, with no I/O. docs/air-interface-2.md specifies it; docs/packets.md describes it.

base station: Inbox.acks -> announce -> modulate_beacon;  receive_slot -> Inbox.accept
user:         find_beacons -> Outbox.hear -> Outbox.packet -> modulate
"""

from hal.modem.mac.announcement import Acks, AnnouncedSlot, Announcement, Grant, Link
from hal.modem.mac.downlink import (
    HeardBeacon,
    find_beacons,
    longest_announcement_samples,
    modulate_beacon,
    most_dip_loss_samples,
)
from hal.modem.mac.inbox import Delivery, Inbox
from hal.modem.mac.outbox import Outbox
from hal.modem.mac.planning import Plan, announce
from hal.modem.phy.cancellation import NOISE_BAND_DB, Reception, Sender, receive_slot
from hal.modem.phy.modulation import MIN_SLOT_SAMPLES, SAMPLES_PER_SYMBOL, modulate, packet_bytes

__all__ = [
    "MIN_SLOT_SAMPLES",
    "NOISE_BAND_DB",
    "SAMPLES_PER_SYMBOL",
    "Acks",
    "AnnouncedSlot",
    "Announcement",
    "Delivery",
    "Grant",
    "HeardBeacon",
    "Inbox",
    "Link",
    "Outbox",
    "Plan",
    "Reception",
    "Sender",
    "announce",
    "find_beacons",
    "longest_announcement_samples",
    "modulate",
    "modulate_beacon",
    "most_dip_loss_samples",
    "packet_bytes",
    "receive_slot",
]

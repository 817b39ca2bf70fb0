"""Puts a node together on an SDR, and runs it."""

import logging
import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import MISSING, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from hal.drivers import DeviceError, Tuning
from hal.drivers.suspension import muted_while_suspended
from hal.modem import MIN_SLOT_SAMPLES, Link, longest_announcement_samples
from hal.modem.phy.air_interface import AirInterface
from hal.node.node import RADIO_SETTINGS, Node, NodeOptions
from hal.node.node_radio import HEADROOM_DB, NodeRadio, answer_samples
from hal.node.source import Source
from hal.node.store import Store
from hal.sdr.station.air_options import AirOptions, CalibrationOptions
from hal.sdr.station.opened_device import opened_device
from hal.sdr.sync.calibration import FULL_SCALE_DBM
from scheduler.errors import InputError
from scheduler.model.harvester import watts
from scheduler.model.options import SWITCH, check_fields, integer, number, option
from scheduler.model.per_user import for_each_user, require_users
from scheduler.model.settings import DEFAULTS
from scheduler.model.supply import harvested_w
from scheduler.runtime.stop_signals import stop_on_signals
from scheduler.runtime.warner import Warner

log = logging.getLogger(__name__)

_DEFAULT_LEAD_S = 0.01
_ONE_WATT_DBM = 30.0


@dataclass(frozen=True, kw_only=True)
class NodeRadioOptions:
    user: int = option(MISSING, integer(0, 255), "the node's number, from 0")
    tx_full_scale_dbm: float = option(
        MISSING, FULL_SCALE_DBM, "what a carrier of magnitude 1 radiates at the transmit gain"
    )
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
    insecure: bool = option(False, SWITCH, "allow IQ to be offered beyond this machine")


@dataclass(frozen=True, kw_only=True)
class NodeSetup(NodeRadioOptions, CalibrationOptions, AirOptions):
    """Without a calibration or a full scale there is no harvester, and energy is free."""

    behaviour: NodeOptions
    settings: Mapping[str, Any]  # of its harvester and its amplifier

    def __post_init__(self) -> None:
        check_fields(self)


def run_node(
    address: str, tuning: Tuning, setup: NodeSetup, files: Sequence[Path]
) -> tuple[dict[str, Any], bool]:
    """Sends the files, or else random bytes. Gives its figures, and whether all was delivered."""
    lead_samples = setup.lead_samples or max(round(_DEFAULT_LEAD_S * tuning.sample_rate_hz), 100)
    tuning = replace(tuning, lead_samples=lead_samples)
    air = setup.air(tuning.sample_rate_hz, {})
    rx_full_scale_dbm = setup.calibrated_dbm(tuning)
    make_node = _node_maker(setup, setup.link(air), harvests=rx_full_scale_dbm is not None)
    make_node(air)  # so that a mistake opens no device
    _check_time_to_answer(air, setup.link(air), lead_samples)
    with ExitStack() as stack:
        source = stack.enter_context(closing(Source(files, seed=setup.user)))
        stop = stack.enter_context(stop_on_signals())
        try:
            device = opened_device(address, tuning, insecure=setup.insecure)
        except DeviceError as error:  # a driver speaks of the base station's flags
            text = str(error).replace("--lead-frames or --frame-samples", "--lead-samples")
            raise DeviceError(text) from None
        stack.callback(device.close)
        stack.enter_context(muted_while_suspended(device))
        node = make_node(air := replace(air, sample_rate_hz=device.sample_rate_hz))
        radio = NodeRadio(
            device,
            node,
            air,
            lead_samples=lead_samples,
            tx_full_scale_dbm=setup.tx_full_scale_dbm,
            rx_full_scale_dbm=_ONE_WATT_DBM if rx_full_scale_dbm is None else rx_full_scale_dbm,
            loop_delay_samples=setup.loop_delay_samples,
        )
        end, warner = (setup.frames or math.inf) * air.frame_samples, Warner(log)
        while not stop.is_set() and device.received < end:
            source.top_up(node.outbox)
            if source.ended and not node.outbox.waiting_bytes:
                break
            radio.step()
            _advise(node, warner)
    figures = {
        "delivered_bytes": node.outbox.acknowledged_bytes,
        "stream_restarts": node.outbox.restarts,
        **node.counters,
        "drift_ppm": round(node.drift_ppm, 2),
        **radio.counters(),
    }
    return figures, source.ended and not node.outbox.waiting_bytes


def _node_maker(setup: NodeSetup, link: Link, *, harvests: bool) -> "partial[Node]":
    user = integer(0, setup.users - 1).check("user", setup.user)
    # From a beacon of one watt, the gain is the received power.
    settings = DEFAULTS.updated({**setup.settings, "beacon_power_dbm": _ONE_WATT_DBM})
    require_users(settings, setup.users)

    def own(name: str) -> Any:
        return for_each_user(settings, name, setup.users)[user]

    most_dbm = setup.tx_full_scale_dbm - HEADROOM_DB
    if setup.pilot_power_dbm > most_dbm:
        raise InputError(
            f"pilot_power_dbm must be at most {most_dbm:g}, {HEADROOM_DB:g} dB under full scale"
        )
    store = None
    if harvests:
        store = Store(
            partial(harvested_w, settings, user),
            amplifier_efficiency=own("amplifier_efficiency"),
            circuit_power_w=own("circuit_power_w"),
            storage_j=math.inf if setup.storage_j is None else setup.storage_j,
            stored_j=own("stored_energy_j") or 0.0,
        )
    radio = {name: own(name) for name in RADIO_SETTINGS}
    radio["max_tx_power_w"] = watts(most_dbm)
    return partial(Node, user, link=link, store=store, options=setup.behaviour, **radio)


def _check_time_to_answer(air: AirInterface, link: Link, lead_samples: int) -> None:
    beacon_samples = longest_announcement_samples(link) + answer_samples(lead_samples)
    if beacon_samples > air.longest_beacon_samples - MIN_SLOT_SAMPLES:
        raise InputError(
            f"with its lead, the node needs a beacon of {beacon_samples} samples to answer in, "
            f"which leaves no slot in a frame of {air.frame_samples}; raise --frame-samples on "
            "both sides, or lower --lead-samples"
        )
    log.info("the base station needs --min-harvest-samples %d, plus the loop delay", beacon_samples)


def _advise(node: Node, warner: Warner) -> None:
    for counter, text in {
        "announcements": "heard the base station",
        "late_slots": "a slot began before the node could answer; raise the base station's "
        f"--min-harvest-samples by {node.most_lateness_samples} or more",
        "too_strong_slots": "a slot needs more power than the node has; give the base station "
        "--max-tx-power-dbm, or raise --tx-gain-db",
        "too_weak_slots": "a slot was granted under the node's least power, so it may bury "
        "others; give the base station --min-tx-power-dbm",
        "too_high_mcs_slots": "a slot has an MCS that the node lacks; give the base station "
        "--max-mcs",
        "unaffordable_slots": "the harvest did not pay for a slot; if that goes on, check that "
        "both sides have the same harvester, and their calibrations",
        "unaffordable_pilots": "the harvest did not pay for a pilot; if that goes on, lower "
        "--pilot-power-dbm",
    }.items():
        if node.counters[counter]:
            warner.warn(counter, text)

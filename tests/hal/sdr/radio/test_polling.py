"""Idle nodes on simulated air. benchmarks/idle_nodes.py has longer runs, in larger cells."""

import pytest

from hal.adapters.fairness import FairWeights
from hal.sdr import StationOptions
from scheduler.errors import InputError
from sim_radio.air.faults import Faults
from sim_radio.channel.model import ChannelModel
from tests.hal.sdr.idle_rigs import IdleCell
from tests.hal.sdr.packet_rigs import InlineDecoder

CHANNEL = ChannelModel(distances_m=(4.0, 5.0), fading="none")
SETTINGS = {"scheme": "equal-hybrid", "margin_db": 2}
FRAME_SAMPLES = 3000


@pytest.fixture(autouse=True)
def _inline_decoder(monkeypatch):
    monkeypatch.setattr("hal.sdr.station.packet_parts.Decoder", InlineDecoder)


def cell(frames, busy=(), *, settings=None, faults=None, **options):
    options |= {"frames": frames, "frame_samples": FRAME_SAMPLES}
    return IdleCell(
        options | {"settings": SETTINGS | (settings or {})}, CHANNEL, busy, faults=faults
    )


@pytest.mark.parametrize(
    "scheme", [{"max_layers": 1}, pytest.param({"scheme": "equal-tdma"}, marks=pytest.mark.slow)]
)
def test_a_busy_node_gets_the_air_that_an_idle_one_leaves(client, scheme):
    alone, beside = (
        cell(36, [0], settings=scheme, faults=faults).run(client).delivered_bytes(0, 17)
        for faults in (Faults(join_frame=(0, 999)), Faults())
    )
    assert beside > 0.85 * alone > 0


def test_new_bytes_arrive_in_time_from_a_cell_that_was_idle(client):
    idle = cell(50).run(client, {26: {0: 10, 1: 400}})  # just too late for the poll of frame 24
    assert all(8 < delay <= 25 for (delay,) in idle.delays_frames)
    assert {p.frame for p in idle.packets if p.user == 0 and p.frame > 16} == {24, 32, 40, 48}


@pytest.mark.slow
@pytest.mark.parametrize("storage_j", [None, 1e-7])
def test_idle_nodes_stay_powered_and_in_time_and_raise_no_warning(client, caplog, storage_j):
    loops = {"storage_j": storage_j, "target_loss": 0.05}
    idle = cell(160, settings={"circuit_power_w": 2e-5}, **loops).run(client)
    assert not caplog.messages and not idle.figures["advice"]
    assert idle.figures["unannounced_slots"] == idle.figures["slots_lost"] == 0
    for user in idle.users:
        assert user.counters["acquisitions"] == 1 and user.counters["unaffordable_pilots"] == 0
    beacon_samples = [record.schedule.harvest_samples for record in idle.records[-32:]]
    assert (sum(beacon_samples) < 0.5 * 32 * FRAME_SAMPLES) == (storage_j is not None)


def test_a_missed_frame_after_a_resting_beacon_charges_as_the_ledger_reckons(client, monkeypatch):
    idle = cell(30, storage_j=1e-7, settings={"max_beacon_duty": 0.8})
    request, send, beacon_samples = client.request, idle.cell.device.send, {}

    def late_in_frame_28(**report):
        if report["frame"] == 28:
            raise TimeoutError
        return request(**report)

    def measured(start, burst, until):
        beacon_samples[start // FRAME_SAMPLES] = len(burst)
        send(start, burst, until)

    monkeypatch.setattr(client, "request", late_in_frame_28)
    monkeypatch.setattr(idle.cell.device, "send", measured)
    idle.run(client)
    assert beacon_samples[27] == beacon_samples[29] < 0.3 * FRAME_SAMPLES
    assert beacon_samples[28] == 0.8 * FRAME_SAMPLES


@pytest.mark.parametrize(("busy", "warns"), [((), False), ([0], True)])
def test_a_radios_pause_is_warned_of_only_if_it_takes_a_busy_nodes_energy(
    client, caplog, busy, warns
):
    paused = cell(18, busy, settings={"circuit_power_w": 1e-3 * warns})
    paused.cell.device.burst_gap_samples = FRAME_SAMPLES - 400
    assert paused.run(client).records[14].schedule.slots  # frame 16, which has a poll
    assert ("needs a pause" in caplog.text) == warns


@pytest.mark.parametrize(
    ("options", "adapters", "polls"),
    [({}, 0, True), ({"poll_frames": 0}, 0, False), ({}, 1, False), ({"poll_frames": 4}, 1, True)],
)
def test_an_adapter_of_ones_own_sees_no_demands_unless_they_are_asked_for(
    client, options, adapters, polls
):
    idle = cell(13, **options).run(client, adapters=[FairWeights(8)] * adapters)
    for key in ("demand_bps_hz", "charge_fraction"):
        assert any(key in record.report for record in idle.records) == polls


def test_polling_needs_packets():
    with pytest.raises(InputError, match="--poll-frames needs --air-interface 2"):
        StationOptions(users=2, pilot_power_dbm=-35, poll_frames=0)

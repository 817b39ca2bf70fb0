"""From the real solver, through the announcement and tracking, to a node's antenna."""

import numpy as np
import pytest

from hal.sdr import StationOptions, open_station
from sim_radio.air import SimulatedCell
from sim_radio.air.faults import Faults
from sim_radio.channel.model import ChannelModel
from tests.hal.radios import client, daemon  # noqa: F401

# Steps that lie between the announcement's quarters of a dB, fine steps, and one power.
RADIOS = {
    "min_tx_power_dbm": [-40.1, -50.05, -25.2],
    "tx_power_step_db": [4, 1, None],
    "max_tx_power_dbm": [-10, -10, -25.2],
    "max_mcs": [None, 2, 3],
}


def run_cell(scheduler, monkeypatch, channel):
    """The dBm and MCS that were scheduled, and the dBm that was sent, by user, frame and slot."""
    settings = {"scheme": "equal-hybrid", "margin_db": 2, "frame_samples": 4000, **RADIOS}
    options = StationOptions(
        users=3, pilot_power_dbm=-35, air_interface=2, frames=20, deadline_s=60, settings=settings
    )
    cell = SimulatedCell(options, channel, faults=Faults(detector_snr_db=40))
    scheduled, sent = {}, {}

    def note(record):
        for index, slot in enumerate(record.schedule.slots if record.schedule else ()):
            for user, power_w, mcs in zip(slot.order, slot.tx_power_w, slot.mcs, strict=True):
                scheduled[user, record.estimate.frame, index] = 10 * np.log10(power_w) + 30, mcs

    for node in (user.node for user in cell.medium.users):

        def bursts(until, node=node, real=node.bursts):
            for burst in (found := real(until)):
                if burst.slot is not None:  # the median symbol of QPSK or 16QAM has the mean power
                    power_w = np.median(abs(burst.samples) ** 2)
                    sent[node.user, burst.frame, burst.slot] = 10 * np.log10(power_w) + 30
            return found

        monkeypatch.setattr(node, "bursts", bursts)
    with open_station(cell.device, options, client=scheduler) as station:
        assert all(user["delivered_bytes"] for user in station.run(on_frame=note)["users"])
    return scheduled, sent


def test_in_a_still_channel_each_sends_its_scheduled_step(client, monkeypatch):  # noqa: F811
    scheduled, sent = run_cell(
        client, monkeypatch, ChannelModel(distances_m=(4, 5, 6), fading="none")
    )
    assert sent.keys() >= {key for key in scheduled if key[1] < 16}
    assert sent == pytest.approx({key: scheduled[key][0] for key in sent}, abs=1e-4)
    assert [max(mcs for key, (_, mcs) in scheduled.items() if key[0] == u) for u in (1, 2)] == [
        2,
        3,
    ]


@pytest.mark.slow
def test_in_a_moving_channel_tracking_stays_on_the_steps(client, monkeypatch):  # noqa: F811
    channel = ChannelModel(distances_m=(4, 5, 6), fading="rayleigh", doppler_hz=15)
    scheduled, sent = run_cell(client, monkeypatch, channel)
    for user, step_db in enumerate([4, 1, np.inf]):
        moved_db = np.array(
            [dbm - scheduled[key][0] for key, dbm in sent.items() if key[0] == user]
        )
        steps = np.rint(moved_db / step_db)
        assert moved_db == pytest.approx(steps * min(step_db, 100), abs=1e-4)
        assert steps.any() == (user < 2)

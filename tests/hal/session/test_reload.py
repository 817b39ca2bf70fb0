"""The outer loops and the simulated radio, while the daemon's settings change."""

import signal

import pytest

from hal import SchedulerClient
from hal.client import daemon_settings
from hal.session.loop_options import LoopOptions
from sim_radio.channel.model import ChannelModel
from sim_radio.experiment.scenario import Scenario
from sim_radio.experiment.simulation import Simulation
from tests.daemon_process import wait_for
from tests.daemons import PATIENCE_S


def test_a_reload_reaches_the_margins_the_ledger_and_the_radio(start_daemon, tmp_path, monkeypatch):
    monkeypatch.setattr(daemon_settings, "_ASK_EVERY_S", 0)
    config = tmp_path / "wpnoma.toml"
    config.write_text("margin_db = 1\n")
    daemon = start_daemon("--config", str(config))
    loop = LoopOptions(deadline_s=PATIENCE_S, target_loss=0.001, storage_j=1e-6)
    scenario = Scenario(frames=20, channel=ChannelModel(users=1, fading="none"), loop=loop)
    records = []

    def reload_once(record):
        records.append(record)
        if len(records) == 10:
            config.write_text("margin_db = 9\nbeacon_power_dbm = 10\n")
            daemon.process.send_signal(signal.SIGHUP)
            wait_for(lambda: client.status(timeout_s=PATIENCE_S)["counters"]["reloads"])

    with SchedulerClient(daemon.endpoint) as client:
        first = daemon_settings.ask_settings(client, loop.cell)
        figures = Simulation(scenario, daemon_settings=first).run(client, on_frame=reload_once)
    assert figures["users"][0]["margin_db"] == pytest.approx(9, abs=0.01)
    assert (figures["overdrawn_frames"], figures["slots_lost"]) == (0, 0)
    assert records[-1].schedule.tx_power_w[0] < records[9].schedule.tx_power_w[0] / 3

"""Who says that it obeys slot powers, and what an older daemon makes of that."""

import pytest

import scheduler
from hal import SchedulerClient, private_daemon, run_frames
from sim_radio import ChannelModel, FadingChannel, SimulatedRadio
from tests.daemons import GAIN_DB, PATIENCE_S
from tests.hal.older_daemon import answer_as_released, older_daemon
from tests.hal.scripted import ScriptedRadio


def simulated():
    return SimulatedRadio(FadingChannel(ChannelModel(users=2), frame_s=0.01, seed=1))


def test_only_a_radio_that_says_so_gets_the_daemons_hybrid_scheme(tmp_path):
    (tmp_path / "hybrid.toml").write_text('scheme = "equal-hybrid"\n')
    with private_daemon(tmp_path / "hybrid.toml") as endpoint, SchedulerClient(endpoint) as client:
        records = []
        run_frames(simulated(), client, frames=1, deadline_s=PATIENCE_S, on_frame=records.append)
        assert records[0].schedule.slots[0].tx_power_w
        with pytest.raises(scheduler.InputError, match="slot_powers"):
            run_frames(ScriptedRadio.of_frames(1), client, deadline_s=PATIENCE_S)
        with pytest.raises(scheduler.InputError, match="slot_powers"):
            client.request(gain_db=GAIN_DB, timeout_s=PATIENCE_S)


def test_an_older_daemon_costs_one_refusal_and_no_frame():
    with older_daemon() as (endpoint, requests), SchedulerClient(endpoint) as client:
        assert run_frames(simulated(), client, frames=5, deadline_s=PATIENCE_S).scheduled == 5
        assert ["slot_powers" in request for request in requests] == [True] + [False] * 5
        with pytest.raises(scheduler.InputError, match="max_layers"):  # the caller's own wish
            client.request(gain_db=GAIN_DB, max_layers=2, slot_powers=True, timeout_s=PATIENCE_S)


def test_the_key_comes_back_for_an_upgraded_daemon():
    def upgraded(request):
        if request["frame"] == 0:
            return answer_as_released(request)
        if "slot_powers" in request:
            return scheduler.solve(**request | {"scheme": "equal-hybrid"}).to_wire()
        return {"v": 1, "type": "error", "code": "bad_request", "message": "send slot_powers"}

    with older_daemon(upgraded) as (endpoint, requests), SchedulerClient(endpoint) as client:
        assert run_frames(simulated(), client, frames=3, deadline_s=PATIENCE_S).scheduled == 3
    assert ["slot_powers" in request for request in requests] == [True, False, False, True, True]

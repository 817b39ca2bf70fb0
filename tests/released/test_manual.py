"""The calls of the released manuals, kept here because the manual moves on."""

import json

import numpy as np
import pytest

import hal
import scheduler
from hal.drivers import Device, Tuning, open_device
from scheduler.settings import DEFAULTS
from sim_radio import ChannelModel, FadingChannel, RadioModel, SimulatedRadio, read_trace
from tests.released.programs import PATIENCE_S, run

# The paper's second example, and its printed T and rate.
GAIN_DB = [-56.18578, -56.66351]
TRANSMIT_FRACTION, RATE_BPS_HZ = 0.7958, 2.7891

EVERY_PROCESS_SETTING = """
version = 1
bind = ["tcp://127.0.0.1:5570", "ipc://daemon.sock"]
ipc_mode = "660"
secret_key = "daemon.key_secret"
allowed_keys = ["daemon.key"]
insecure = false
publish = "ipc://feed.sock"
metrics = "127.0.0.1:9570"
record = "run.rec"
cpu = [0]
realtime_priority = 10
busy_poll = false
mcs_table = "64qam"
[cells.lab]
scheme = "equal-shared"
mcs_table = false
"""
EVERY_SCENARIO_KEY = f"""
version = 1
seed = 3
frames = 4
[channel]
users = 2
ring_m = [2, 4]
carrier_hz = 915e6
path_loss = "tgn"
base_antenna_gain_db = 6
user_antenna_gain_db = 2
fading = "rician"
rician_k_db = 9
doppler_hz = 1
[radio]
estimate_error_db = 1
estimate_age_frames = 1
measure_harvest = true
bandwidth_hz = 2e6
[settings]
frame_s = 0.01
[loop]
cell = "lab"
deadline_s = {PATIENCE_S}
hold_frames = 0
target_loss = 0.05
fairness_frames = 10
storage_j = 1e-4
"""
OWN_SCHEDULER = """
def solve(*, gain_db, users, frame, cell, slot_powers, noise_dbm):  # and no other keyword
    slot = {"share": 1, "order": [0], "spectral_efficiency": [0.001]}
    return {"transmit_fraction": 0.5, "tx_power_w": [1e-7, 0], "slots": [slot]}
"""


def test_one_frame_is_solved_and_verified():
    report = {"gain_db": [-56.2, -56.7, None], "users": ["a", "b", "c"], "weight": [1, 2, 1]}
    schedule = scheduler.solve(**report, scheme="equal-shared")
    assert (schedule.users, schedule.idle) == (["a", "b", "c"], [2])
    assert sum(slot.share for slot in schedule.slots) == pytest.approx(1)
    assert scheduler.Schedule.from_wire(schedule.to_wire()) == schedule
    assert scheduler.verify(schedule, **report)
    assert scheduler.verify(schedule.to_wire(), **report)
    verdict = scheduler.verify(schedule, **report, circuit_power_w=1e-7)
    assert not verdict
    assert "overdraws" in verdict.problems[0]


def test_bad_input_has_its_code():
    with pytest.raises(scheduler.InputError) as refusal:
        scheduler.solve(gain_db=[3.0])
    assert refusal.value.code == "bad_request"


def test_many_frames():
    batch = scheduler.solve_batch(np.array([GAIN_DB] * 3), weight=[1, 1], scheme="sum-shared")
    assert batch.transmit_fraction == pytest.approx([TRANSMIT_FRACTION] * 3, abs=1e-4)
    assert batch.harvest_fraction == pytest.approx([1 - TRANSMIT_FRACTION] * 3, abs=1e-4)
    assert batch.min_rate_bps_hz == pytest.approx([RATE_BPS_HZ] * 3, abs=1e-4)
    assert batch.rate_bps_hz.shape == (3, 2)


def test_multipliers_and_iterates():
    found = scheduler.multipliers(gain_db=[-44.2, -64.5], users=["near", "far"])
    assert [found.users[index] for index in found.bottleneck] == ["far"]
    schedule = scheduler.solve(gain_db=[-44.2, -64.5], scheme="equal-shared")
    assert sum(found.multiplier) == pytest.approx(1 / schedule.min_rate_bps_hz)
    for options in ({}, {"tie_rule": "paper"}):
        first, *_, last = scheduler.greedy_iterates(gain_db=GAIN_DB, **options)
        assert list(first.order) == [0, 1]
        assert [*last.rate_bps_hz, last.min_rate_bps_hz] == pytest.approx(
            [RATE_BPS_HZ] * 3, abs=1e-4
        )


def test_the_client(endpoint, folder):
    absent = f"ipc://{folder}/absent"
    with hal.SchedulerClient([absent, endpoint]) as client:
        schedule = client.request(
            gain_db=np.array(GAIN_DB), cell="lab", frame=17, timeout_s=PATIENCE_S
        )
        assert (schedule.cell, schedule.frame, client.endpoint) == ("lab", 17, endpoint)
        assert schedule.transmit_fraction == pytest.approx(TRANSMIT_FRACTION, abs=1e-4)
        with pytest.raises(scheduler.InputError):
            client.request(gain_db=[3.0], timeout_s=PATIENCE_S)
    with hal.SchedulerClient(absent) as client, pytest.raises(hal.SchedulerTimeout):
        client.request(gain_db=GAIN_DB, timeout_s=0.01)
    assert hal.SchedulerError("overtaken", "superseded").code == "superseded"


def test_the_closed_loop(endpoint):
    settings = {"scheme": "equal-shared", "frame_s": 0.01}
    hardware = DEFAULTS.updated(settings)
    channel = FadingChannel(ChannelModel(users=3, doppler_hz=3), frame_s=0.01, seed=1)
    radio = SimulatedRadio(channel, hardware, RadioModel(estimate_error_db=1), storage_j=1e-4)
    adapters = [hal.MarginLoop(target_loss=0.05), hal.EnergyLedger(1e-4, hardware)]
    options = {"settings": settings, "adapters": adapters, "deadline_s": PATIENCE_S}
    with hal.SchedulerClient(endpoint) as client:
        stats = hal.run_frames(radio, client, frames=10, hold_frames=0, **options)
    assert (stats.frames, stats.missed) == (10, 0)


def test_a_radio_and_an_outer_loop_of_ones_own(endpoint):
    """They have the released methods and no others."""
    seen = []

    class OwnRadio:
        def estimate(self):
            return None if seen else hal.Estimate(7, ["a", "b"], GAIN_DB)

        def apply(self, schedule):
            return hal.Outcome(schedule.frame, schedule.users)

        def close(self):
            seen.append("closed")

    class OwnAdapter:
        def amend(self, report):
            report["scheme"] = "sum-tdma"

        def observe(self, record):
            seen.append((record.schedule.scheme, record.outcome.frame))

    with hal.SchedulerClient(endpoint) as client:
        hal.run_frames(OwnRadio(), client, adapters=[OwnAdapter()], deadline_s=PATIENCE_S)
    assert seen == [("sum-tdma", 7), "closed"]


def test_a_device_opens(folder):
    device = open_device(f"driver=zmq,rx=ipc://{folder}/rx", Tuning(470e6, 1e6, 0))
    device.close()
    assert isinstance(device, Device)
    assert (device.sample_rate_hz, device.overflows, device.late_bursts) == (1e6, 0, 0)


def test_a_settings_file_takes_every_key_of_the_process(folder):
    (folder / "wpnoma.toml").write_text(EVERY_PROCESS_SETTING)
    words = ["--config", "wpnoma.toml", "--cell", "lab", "--gain-db", *GAIN_DB, "--json"]
    schedule = json.loads(run("scheduler", "solve", *words, folder=folder))
    assert schedule["scheme"] == "equal-shared"
    assert "mcs" not in schedule["slots"][0]


def test_a_scenario_takes_every_key(endpoint, folder):
    (folder / "lab.toml").write_text(EVERY_SCENARIO_KEY)
    words = ["--scenario", "lab.toml", "--connect", endpoint, "--json"]
    summary = json.loads(run("sim_radio", "run", *words, folder=folder))
    assert (summary["seed"], summary["frames"], len(summary["users"])) == (3, 4, 2)


def test_a_scenario_takes_the_keys_of_prediction_and_tracking(endpoint, folder):
    text = EVERY_SCENARIO_KEY.replace("[radio]", "[radio]\ntracking_error_db = 0.2")
    (folder / "lab.toml").write_text(text + "predict_frames = 8\n")
    words = ["--scenario", "lab.toml", "--connect", endpoint, "--json"]
    assert json.loads(run("sim_radio", "run", *words, folder=folder))["frames"] == 4


def test_a_radio_that_obeys_slot_powers_gets_a_hybrid_schedule(endpoint):
    powers_w = []

    class OwnRadio:
        def estimate(self):
            return hal.Estimate(0, ["a", "b"], GAIN_DB, slot_powers=True, age_frames=2)

        def apply(self, schedule):
            powers_w.extend((schedule.powers_w(slot), slot.tx_power_w) for slot in schedule.slots)
            return hal.Outcome(0, schedule.users, slots_sent=[1, 1], slots_lost=[0, 0])

        def close(self):
            pass

    options = {"settings": {"scheme": "equal-hybrid"}, "adapters": [hal.GainPredictor(8)]}
    with hal.SchedulerClient(endpoint) as client:
        stats = hal.run_frames(OwnRadio(), client, frames=1, deadline_s=PATIENCE_S, **options)
        assert "slot_powers" in client.dispensable_keys
    assert (stats.frames, stats.missed) == (1, 0)
    assert powers_w
    assert all(list(asked) == list(stated) for asked, stated in powers_w)


def test_a_trace_is_read_from_python(folder):
    (folder / "t.csv").write_text("time_s,run,a,b\n0,1,-50,-51\n0,2,-60,-61\n2,2,-62,-63\n")
    trace = read_trace(folder / "t.csv", columns=["b"], offset_db=10, where={"run": 2})
    assert (list(trace.users), list(trace.time_s)) == (["b"], [0, 2])
    np.testing.assert_allclose(trace.gain_db, [[-51], [-53]])


def test_a_scheduler_of_ones_own_gets_the_released_keywords(folder):
    (folder / "own.py").write_text(OWN_SCHEDULER)
    words = "compare --distances-m 2 3 --fading none --noise-dbm -110 --frames 2 --jobs 1 --json"
    flags = ["--schemes", "sum-tdma", "--scheduler", "own:solve"]
    rows = json.loads(run("sim_radio", *words.split(), *flags, folder=folder))["rows"]
    assert [row["scheme"] for row in rows] == ["sum-tdma", "own:solve"]

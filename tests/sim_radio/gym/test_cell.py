"""The Gymnasium environment: its API, and that only the radio's physics earns a reward."""

import math
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from pytest import approx

from scheduler import InputError
from sim_radio.experiment.comparison import InProcess
from sim_radio.experiment.scenario import overridden, read_scenario
from sim_radio.experiment.simulation import Simulation
from sim_radio.gym.cell import DEFAULT_SCENARIO

NAME = "sim_radio.gym:wpnoma/Cell-v0"
SCENARIOS = Path(__file__).parents[3] / "examples" / "scenarios"
ACTIONS = ("weights", "schedule")
CELLS = {
    "default": {},
    "always data": {"scenario": SCENARIOS / "near-far.toml"},
    "real nodes": {"scenario": SCENARIOS / "microwatt.toml", "traffic": "bursts"},
    "sleepers": {"sleep_when_idle": True, "packets_per_s": 30},
}


@pytest.fixture
def still(tmp_path):
    """Two users at one gain g, with the paper's hardware, whose schedules the agent chooses."""
    path = tmp_path / "still.toml"
    path.write_text('[channel]\ndistances_m = [5.0, 5.0]\nfading = "none"\n')

    def make(**keys):
        env = gymnasium.make(NAME, scenario=path, action="schedule", slots=1, **keys)
        return env, env.reset(seed=0)[0]

    return make


def one_slot(loads, powers_w, time=(0.5, 0.5), priority=(1, 0)):
    return {
        "time": np.array(time, float),
        "spectral_efficiency": np.array([loads], float),
        "tx_power_dbm": 10 * np.log10([powers_w]) + 30,
        "priority": np.array([priority], float),
    }


def full_power(observation):
    """After half a frame of beacon, P = 1 W x g x 0.5 x 0.38; and the SNR, P g / noise."""
    gain = 10 ** (observation["gain_db"][0] / 10)
    return 0.19 * gain, 0.19 * gain**2 / 10**-14.4


def rollout(env, seed, steps=12):
    env.action_space.seed(7)
    return [env.reset(seed=seed), *(env.step(env.action_space.sample()) for _ in range(steps))]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("action", ACTIONS)
@pytest.mark.parametrize("cell", CELLS)
def test_gymnasiums_checker_has_no_warning(cell, action):
    check_env(gymnasium.make(NAME, action=action, **CELLS[cell]).unwrapped)


@pytest.mark.parametrize("action", ACTIONS)
def test_a_seed_repeats_an_episode(action):
    env = gymnasium.make(NAME, action=action)
    first, other, again = (rollout(env, seed) for seed in (3, 4, 3))
    assert data_equivalence(first, again, exact=True)
    assert not data_equivalence(first, other)
    assert not data_equivalence(rollout(env, None), rollout(env, None))


@pytest.mark.parametrize("cell", CELLS)
def test_zeros_deliver_what_a_simulated_run_does(cell):
    keys = CELLS[cell] | {"frames": 25}
    env = gymnasium.make(NAME, **keys)
    env.reset(seed=5)
    steps = [env.step(np.zeros(env.action_space.shape)) for _ in range(25)]
    assert [step[2:4] for step in steps] == [(False, False)] * 24 + [(False, True)]
    scenario = overridden(read_scenario(keys.pop("scenario", DEFAULT_SCENARIO)), keys)
    figures = Simulation(replace(scenario, seed=5)).run(InProcess())
    rates = [user["rate_bps_hz"] for user in figures["users"]]
    assert np.mean([step[4]["rate_bps_hz"] for step in steps], axis=0) == approx(rates)
    assert np.mean([step[1] for step in steps]) == approx(sum(rates)) and sum(rates) > 0
    assert np.mean([s[4]["harvest_fraction"] for s in steps]) == approx(figures["harvest_fraction"])


def test_an_episode_stays_truncated():
    env = gymnasium.make(NAME, frames=2)
    env.reset(seed=0)
    assert [env.step(np.zeros(4))[3] for _ in range(3)] == [False, True, True]


def test_an_entry_multiplies_a_weight_by_a_power_of_1000():
    env = gymnasium.make(NAME, scenario=SCENARIOS / "near-far.toml", scheme="equal-tdma")
    env.reset(seed=0)
    action = np.zeros(env.action_space.shape)
    for entry, factor in ((1 / 3, 10), (-7, 1e-3)):  # the second is clipped
        action[0] = entry
        rates = env.step(action)[4]["rate_bps_hz"]
        assert rates[0] == approx(factor * rates[1], rel=1e-5)


def test_weights_keep_their_places_beside_a_sleeper(tmp_path):
    (tmp_path / "ring.toml").write_text("[channel]\nusers = 3\n")
    traffic = {"traffic": "periodic", "packets_per_s": [0, 1e4, 1e4], "packet_bytes": 100}
    keys = {"scheme": "equal-tdma", "sleep_when_idle": True, "bandwidth_hz": 1e5, "fading": "none"}
    env = gymnasium.make(NAME, scenario=tmp_path / "ring.toml", **traffic, **keys)
    env.reset(seed=0)
    rates = sum(env.step([1, 0, 0.1])[4]["rate_bps_hz"] for _ in range(20))
    assert rates[2] / rates[1] == approx(1000**0.1, rel=0.05)  # to within a packet


def test_the_radio_judges_loads_powers_and_orders(still):
    env, observation = still()
    power_w, snr = full_power(observation)
    first, last = math.log2(1 + snr / (1 + snr)), math.log2(1 + snr)

    def rates(loads, power_w=power_w, **rest):
        return env.step(one_slot(loads, [power_w] * 2, **rest))[4]["rate_bps_hz"].tolist()

    assert rates([first, last]) == approx([first / 2, last / 2])
    assert rates([last, first], priority=(0, 1)) == approx([last / 2, first / 2])
    assert rates([first, last * 1.001]) == approx([first / 2, 0])
    assert rates([first * 1.001, last]) == [0, 0]  # what is not decoded is not cancelled
    assert rates([0, last]) == approx([0, last / 2])  # at a load of 0 a user is off the air
    assert rates([0, last * 1.001], power_w * 100) == [0, 0]  # it has no more energy
    assert rates([0, last], time=(1, 1)) == approx([0, last / 2])  # nor the frame more time
    assert rates([0, last], time=(0.25, 0.25)) == approx([0, last / 4])  # and then silence
    assert rates([1e-9, 1e-9], time=(0, 1)) == rates([1, 1], time=(0, 0)) == [0, 0]


def test_the_radio_holds_the_agent_to_the_hardware(still):
    def reward(loads, **keys):
        env, observation = still(**keys)
        return env.step(one_slot(loads, [full_power(observation)[0]] * 2))[1]

    assert reward([0.5, 0.5]) == approx(0.5)
    assert reward([0.5, 0.5], max_layers=1, scheme="equal-hybrid") == approx(0.25)
    assert reward([0, 1.376], mcs_table="ldpc-qpsk") == approx(0.688)
    assert reward([0, 5], mcs_table="ldpc-qpsk") == approx(0.688)
    assert reward([0, 1], circuit_power_w=1) == reward([0, 1], max_tx_power_dbm=-100) == 0


@pytest.mark.parametrize(("load", "packets"), [(4, 1), (0.1, 0)])
def test_neither_padding_nor_a_part_of_a_packet_earns_a_reward(still, load, packets):
    """One packet of 1,000 bits comes in each frame, and must go in the next: 0.1 bit/s/Hz."""
    traffic = {"traffic": "periodic", "packets_per_s": [100, 0], "packet_bytes": 125}
    env, observation = still(**traffic, max_delay_s=0.02)
    action = one_slot([load, 0], [full_power(observation)[0]] * 2)
    steps = [env.step(action) for _ in range(4)]
    assert [step[1] for step in steps] == approx([0] + [0.1 * packets] * 3)
    assert steps[-1][4]["dropped_packets"].tolist() == [1 - packets, 0]


def test_the_agent_learns_as_late_as_the_scheduler():
    def seen(age):
        env = gymnasium.make(NAME, action="schedule", estimate_age_frames=age, estimate_error_db=0)
        harvest = {key: box.low.copy() for key, box in env.action_space.items()}
        harvest["time"][0] = 1
        return [env.reset(seed=2)[0], *(env.step(harvest)[0] for _ in range(5))]

    fresh, late = seen(0), seen(2)
    assert late[1]["gain_db"].tolist() == [-300] * 4
    for key in ("gain_db", "backlog_bps_hz"):
        assert [each[key].tolist() for each in late[2:]] == [f[key].tolist() for f in fresh[:4]]
        assert fresh[3][key].tolist() != fresh[5][key].tolist()


def test_the_agent_sees_a_store_fill(still):
    env, observation = still(storage_j=1e-3)
    harvested_j = 0.5 * 10 ** (observation["gain_db"][0] / 10) * 0.01
    assert observation["stored_energy_j"].tolist() == [0, 0]
    observation = env.step(one_slot([0, 0], [1, 1], time=(0.25, 0)))[0]
    assert observation["stored_energy_j"] == approx([harvested_j / 4] * 2, rel=1e-9, abs=0)


def test_a_sleeper_keeps_its_place_in_observations_and_actions(still):
    traffic = {"traffic": "periodic", "packets_per_s": [0, 100], "packet_bytes": 125}
    env, _ = still(**traffic, sleep_when_idle=True)
    observation = env.step(one_slot([1, 1], [1, 1]))[0]
    assert observation["backlog_bps_hz"] == approx([0, 0.1])
    assert observation["gain_db"][0] == -300 < observation["gain_db"][1]
    assert env.step(one_slot([30, 1], [1, 1]))[4]["rate_bps_hz"] == approx([0, 0.1])


@pytest.mark.parametrize("action", ACTIONS)
@pytest.mark.parametrize("cell", CELLS)
def test_any_action_of_the_space_is_carried_out(cell, action):
    env = gymnasium.make(NAME, action=action, **CELLS[cell])
    flat, rng = gymnasium.spaces.flatten_space(env.action_space), np.random.default_rng(0)
    env.reset(seed=0)
    for _ in range(25):
        share = rng.choice([0, 5e-324, 1e-12, rng.random(), 1], flat.shape)
        chosen = gymnasium.spaces.unflatten(
            env.action_space, flat.low + share * (flat.high - flat.low)
        )
        observation, reward, *_ = env.step(chosen)
        assert observation in env.observation_space and 0 <= reward < math.inf


@pytest.mark.parametrize("action", ACTIONS)
@pytest.mark.parametrize("mode", ["sync", pytest.param("async", marks=pytest.mark.slow)])
def test_vector_environments_match_single_ones(mode, action):
    keys = {"action": action, "frames": 6}
    cells, single = gymnasium.make_vec(NAME, 2, mode, **keys), gymnasium.make(NAME, **keys)
    try:
        cells.reset(seed=10)
        single.reset(seed=11)
        cells.action_space.seed(0)
        for step in range(9):
            actions = cells.action_space.sample()
            observations, rewards, _, truncated, _ = cells.step(actions)
            _, own = gymnasium.vector.utils.iterate(cells.action_space, actions)
            observation, reward = (single.reset()[0], 0) if step == 6 else single.step(own)[:2]
            assert (rewards[1], truncated[1]) == (reward, step == 5)
            assert all(np.array_equal(observations[k][1], observation[k]) for k in observation)
    finally:
        cells.close()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"action": "powers"}, "unknown action 'powers'"),
        ({"packet_per_s": 5}, "did you mean 'packets_per_s'"),
        ({"seed": 5}, "reset"),
        ({"slots": 2}, "slots"),
        ({"margin_db": [1, 2]}, "margin_db"),
        ({"action": "schedule", "slots": 0}, "slots must be"),
        ({"action": "schedule", "transmit_fraction": 0.5}, "leave out transmit_fraction"),
    ],
)
def test_a_bad_argument_names_its_cause(keys, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        gymnasium.make(NAME, **keys)


@pytest.mark.parametrize(
    ("kind", "action", "cause"),
    [
        ("weights", [0, 0], "shape (4,), not (2,)"),
        ("weights", [0, 0, 0, math.nan], "NaN"),
        ("weights", "high", "must hold numbers"),
        ("schedule", [0, 0, 0, 0], "a dict of time,"),
        ("schedule", one_slot([1, 1], [1, 1]), "time must have shape (5,)"),
    ],
)
def test_a_malformed_action_names_its_cause(kind, action, cause):
    env = gymnasium.make(NAME, action=kind)
    env.reset(seed=0)
    with pytest.raises(InputError, match=re.escape(cause)):
        env.step(action)


def test_without_the_extra_the_import_says_how_to_get_it():
    program = "import sys; sys.modules['gymnasium'] = None; import sim_radio.gym"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert 'needs Gymnasium: run pip install ".[gym]"' in done.stderr

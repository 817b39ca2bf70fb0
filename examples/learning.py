"""Sets a simple policy against wpnoma's, in the Gymnasium environment's default cell.

python examples/learning.py [FRAMES] [SEEDS] [PACKET_BYTES]
"""

import sys

import gymnasium
import numpy as np

NOISE_W, AMPLIFIER_EFFICIENCY, FRAME_S = 10**-14.4, 0.38, 0.01  # of the default cell
BEACON_TIME, MARGIN = 0.2, 10 ** (5 / 10)


def equal_turns(observation):
    """TDMA: after a fixed beacon, the users with data take equal turns, and spend their stores."""
    gain, has_data = 10 ** (observation["gain_db"] / 10), observation["demand_bps_hz"] > 0
    turn = (1 - BEACON_TIME) / max(has_data.sum(), 1)
    power_w = AMPLIFIER_EFFICIENCY * observation["stored_energy_j"] / (turn * FRAME_S)
    load = np.log2(1 + power_w * gain / NOISE_W / MARGIN)
    return {
        "time": np.array([BEACON_TIME, *(turn * has_data)]),
        "spectral_efficiency": np.diag(load),  # slot k has user k alone
        "tx_power_dbm": np.diag(10 * np.log10(np.maximum(power_w, 1e-15)) + 30),
        "priority": np.eye(len(gain)),
    }


def ours(observation):
    """Zeros leave the weights as wpnoma sets them."""
    return np.zeros(len(observation["gain_db"]))


def episode(env, policy, seed):
    """Each frame's reward, its beacon's time, and its offered and delivered packets."""
    (observation, _), over = env.reset(seed=seed), False
    while not over:
        observation, reward, _, over, info = env.step(policy(observation))
        packets = info["offered_packets"].sum(), info["delivered_packets"].sum()
        yield reward, info["harvest_fraction"], *packets


def main(frames=1000, seeds=3, packet_bytes=2500):
    keys = {"frames": frames, "packet_bytes": packet_bytes}
    for policy, action in ((equal_turns, "schedule"), (ours, "weights")):
        env = gymnasium.make("sim_radio.gym:wpnoma/Cell-v0", action=action, **keys)
        steps = [step for seed in range(seeds) for step in episode(env, policy, seed)]
        reward, beacon, offered, delivered = np.mean(steps, axis=0)
        print(
            f"{policy.__name__:<12} reward {reward:.3f} bit/s/Hz, "
            f"{delivered / offered:.1%} of the packets delivered, beacon on for {beacon:.1%}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

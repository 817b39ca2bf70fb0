"""Steps a second of the Gymnasium environment, against the simulator's own frame loop."""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import gymnasium
import numpy as np

from scheduler.version import version_line
from sim_radio.experiment.comparison import InProcess
from sim_radio.experiment.scenario import overridden, read_scenario
from sim_radio.experiment.simulation import Simulation
from sim_radio.gym.cell import DEFAULT_SCENARIO

FRAMES, ROUNDS, SEED = 1000, 3, 31
TARGET = 0.7  # of the baseline's frames a second
CELLS = {
    "4 users, the default": {},
    "16 users, the same load": {
        "distances_m": np.linspace(6, 15, 16).tolist(),
        "packets_per_s": 25,
    },
}


def episode(action: str, keys: dict[str, Any]) -> Callable[[], object]:
    """Weights are zeros, so that the frames are the baseline's. Schedules are random and dense."""
    env = gymnasium.make("sim_radio.gym:wpnoma/Cell-v0", action=action, **keys)
    env.action_space.seed(SEED)
    actions = [env.action_space.sample() for _ in range(FRAMES)]
    if action == "weights":
        actions = [0 * each for each in actions]

    def run() -> None:
        env.reset(seed=SEED)
        for each in actions:
            env.step(each)

    return run


def main() -> int:
    print(f"{version_line()}: steps in a second of CPU, the best of {ROUNDS} x {FRAMES:,}")
    met = True
    for name, keys in CELLS.items():
        scenario = replace(overridden(read_scenario(DEFAULT_SCENARIO), keys), seed=SEED)
        runs = {"the simulator alone": partial(Simulation(scenario).run, InProcess())}
        calls = runs | {action: episode(action, keys) for action in ("weights", "schedule")}
        least_s = dict.fromkeys(calls, math.inf)
        for _ in range(ROUNDS):
            for label, call in calls.items():
                began_s = time.process_time()
                call()
                least_s[label] = min(least_s[label], time.process_time() - began_s)
        print(name)
        for label, seconds in least_s.items():
            ratio, verdict = least_s["the simulator alone"] / seconds, ""
            if label == "weights":
                verdict = f"  target {TARGET}" + "  MISSED" * (ratio < TARGET)
                met &= ratio >= TARGET
            print(f"  {label:<20} {FRAMES / seconds:7,.0f}  {ratio:5.2f}{verdict}", flush=True)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

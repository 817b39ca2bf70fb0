"""The simulated cell for learners: `gymnasium.make("sim_radio.gym:wpnoma/Cell-v0")`."""

from importlib.util import find_spec

if find_spec("gymnasium") is None:
    raise ModuleNotFoundError(
        'sim_radio.gym needs Gymnasium: run pip install ".[gym]" in the checkout', name="gymnasium"
    )

import gymnasium

gymnasium.register("wpnoma/Cell-v0", entry_point="sim_radio.gym.cell:CellEnv")

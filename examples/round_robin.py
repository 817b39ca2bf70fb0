"""Half of each frame to harvest, then equal turns: `--scheduler examples.round_robin:solve`."""

import numpy as np


def solve(gain_db, beacon_power_dbm=30, noise_dbm=-114, **report):
    gain, users = np.nan_to_num(10 ** (np.array(gain_db) / 10)), len(gain_db)
    efficiency = report.get("harvest_efficiency", 0.5) * report.get("amplifier_efficiency", 0.38)
    power_w = efficiency * 10 ** (beacon_power_dbm / 10 - 3) * gain * users  # all in one turn
    loads = np.log2(1 + power_w * gain / 10 ** (noise_dbm / 10 - 3))
    slots = [
        {"share": 1 / users, "order": [u], "spectral_efficiency": [loads[u]]} for u in range(users)
    ]
    return {"transmit_fraction": 0.5, "tx_power_w": power_w, "slots": slots}

"""A cell under each of a lab's faults: the table of docs/performance.md.

A case passes if its gains are within 1 dB and its noise within 2 dB, or if a warning names the
flag that cures it. Each runs on a device with a clock and on one without.
"""

import math
import sys

import numpy as np

from hal import SchedulerClient
from hal.client.private_daemon import private_daemon
from tests.hal.sdr.radio.lab_faults import CASES, run_case


def main() -> int:
    print("| Fault | Worst gain error, dB | Noise error, dB | Flags that the warnings name |")
    print("|---|---|---|---|")
    missed = []
    with private_daemon() as endpoint, SchedulerClient(endpoint) as client:
        for name, case in CASES.items():
            results = [run_case(client, case, timed=timed) for timed in (True, False)]
            if not all(result.accurate or case.flag in result.flags for result in results):
                missed.append(name)
            gain_db = np.max([result.worst_gain_error_db for result in results])
            noise_db = max((result.noise_error_db for result in results), key=abs)
            flags = ", ".join(f"`{flag}`" for flag in results[0].flags if flag in results[1].flags)
            gain = "not all heard" if math.isnan(gain_db) else f"{gain_db:.2f}"
            print(f"| {name} | {gain} | {round(noise_db, 1) + 0:+.1f} | {flags} |")
    print(f"\nmissed: {'; '.join(missed) or 'none'}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())

"""What the outer loops deliver in the QPSK lab, and in labs that they were not tuned on.

Nothing is timed. Hindsight is the same scheme and ledger on the true channel, with no margin.
"""

import sys
from dataclasses import replace
from typing import Any, NamedTuple

from sim_radio.experiment.comparison import InProcess
from sim_radio.experiment.scenario import Scenario
from sim_radio.experiment.simulation import Simulation
from sim_radio.radio.simulated import RadioModel
from tests.sim_radio.experiment.qpsk_lab import CASES, LAB, Case

MOST_LOSS = 0.055  # the loop's target, and a tenth more for the frames in which margins first rise
# Seed and distances. The loops were tuned on the first alone.
CELLS = [
    (1, (2.0, 2.5, 3.0, 4.0)),
    (2, (2.0, 2.5, 3.0, 4.0)),
    (3, (1.5, 2.0, 2.5, 3.0)),
    (4, (3.0, 3.5, 4.0, 4.5)),
    (5, (1.5, 2.5, 3.5, 5.0)),
]


class Result(NamedTuple):
    worst_bps_hz: float
    of_hindsight: float
    of_tdma: float
    loss_rate: float
    overdrafts: int

    def meets(self, case: Case) -> bool:
        rates = self.of_hindsight >= case.of_hindsight and self.of_tdma >= case.of_tdma
        return rates and self.loss_rate <= MOST_LOSS and not self.overdrafts


def _figures(scenario: Scenario, **changes: Any) -> dict[str, Any]:
    figures = Simulation(replace(scenario, **changes)).run(InProcess())
    if figures["interrupted"]:
        raise KeyboardInterrupt
    return figures


def measure(scenario: Scenario) -> dict[str, Result]:
    no_margin = replace(scenario.loop, target_loss=None)
    hindsight_bps_hz = _figures(scenario, radio=RadioModel(), loop=no_margin)["min_rate_bps_hz"]
    results = {}
    for name, case in CASES.items():
        hybrid = _figures(scenario, radio=case.radio)
        tdma = _figures(
            scenario, radio=case.radio, settings={**scenario.settings, "scheme": "equal-tdma"}
        )
        worst_bps_hz = hybrid["min_rate_bps_hz"]
        results[name] = Result(
            worst_bps_hz,
            worst_bps_hz / hindsight_bps_hz,
            worst_bps_hz / tdma["min_rate_bps_hz"],
            hybrid["loss_rate"],
            hybrid["overdrawn_frames"],
        )
    return results


def main() -> int:
    print(f"equal-hybrid's worst user, over {LAB.frames:,} frames")
    for name, case in CASES.items():
        print(f"  target at {name}: {case.of_hindsight} of hindsight, {case.of_tdma} x equal-tdma")
    print(
        f"  {'seed, distances in m':<26}{'estimates':<18}bit/s/Hz hindsight  TDMA  lost overdrawn"
    )
    met = True
    for seed, distances_m in CELLS:
        channel = replace(LAB.channel, distances_m=distances_m)
        for name, result in measure(replace(LAB, seed=seed, channel=channel)).items():
            shown = "{:8.3f}{:10.3f}{:6.2f}{:6.1%}{:10d}".format(*result)
            verdict = "" if result.meets(CASES[name]) else "  MISSED"
            print(f"  {f'{seed}, {distances_m}':<26}{name:<18}{shown}{verdict}", flush=True)
            met &= not verdict
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

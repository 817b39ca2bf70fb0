"""Delay and beacon time under Poisson traffic. Nothing is timed.

`python -m benchmarks.traffic still` runs only the still cells, and `fading` only the others.
"""

import sys
from pathlib import Path
from statistics import fmean
from typing import Any

from sim_radio.experiment.comparison import InProcess
from sim_radio.experiment.scenario import Scenario, overridden, read_scenario
from sim_radio.experiment.simulation import Simulation
from tests.sim_radio.experiment.saving_up import STORAGE_J
from tests.sim_radio.experiment.still_traffic import (
    CONTINUOUS,
    MOST_BEACON,
    MOST_DELAY_FRAMES,
    MOST_QUEUED_FRAMES,
    Carried,
    carried,
    least_beacon_sent_at_once,
)

# No loop was tuned on these seeds.
STILL_SEEDS, STILL_FRAMES = (321, 322, 323), 1000
FADING_SEEDS, FADING_FRAMES = (331, 332), 1500

LEDGER = {"storage_j": STORAGE_J}
# Each has its packets' bytes and its options. Some miss a target; docs/performance.md says why.
STILL_ROWS: list[tuple[str, int, dict[str, Any]]] = [
    ("ledger", 100, LEDGER),
    ("ledger, 1 frame old", 100, LEDGER | {"estimate_age_frames": 1}),
    ("ledger, 2 frames old", 100, LEDGER | {"estimate_age_frames": 2}),
    ("ledger", 25, LEDGER),
    ("no store", 100, {}),
    ("no store, 2 frames old", 100, {"estimate_age_frames": 2}),
    ("no store, no samples", 25, CONTINUOUS),
    ("ledger, gathers 3", 25, LEDGER | {"gather_frames": 3}),
    ("no store, gathers 3", 25, {"gather_frames": 3}),
    ("no store, gathers 3", 100, {"gather_frames": 3}),
    ("no store, gathers 8", 100, {"gather_frames": 8}),
]

SCENARIOS = Path(__file__).parents[1] / "examples/scenarios"
# What each user offers at a load of 1: about the worst user's rate when all always have data.
FULL_LOAD_BPS_HZ = {"microwatt": 0.333, "stepped-radio": 0.0333, "one-power-radio": 0.0144}
LOADS = (0.5, 0.75, 1.0, 1.25)
PACKET_BYTES = 100
SCHEMES: dict[str, dict[str, Any]] = {
    "equal-hybrid": {"scheme": "equal-hybrid"},
    "sum-hybrid": {"scheme": "sum-hybrid"},
    "TDMA": {"scheme": "equal-hybrid", "max_layers": 1},
}
OVERLOADED_SHARE = 0.1  # of one user's packets, still queued at the end


def still_cells() -> bool:
    print(f"Still cells: the worst of {len(STILL_SEEDS)}, in {STILL_FRAMES:,} frames")
    print(f"  targets at 0.9: a delay under {MOST_DELAY_FRAMES} frames, and queues that end under")
    print(f"  {MOST_QUEUED_FRAMES} frames of arrivals; at 0.1: {MOST_BEACON} of the least beacon")
    print(f"  {'':<24}bytes  0.9: delay  queued  0.1: delay  beacon")
    met = True
    for name, packet_bytes, options in STILL_ROWS:
        busy, quiet = (worst_of_cells(load, packet_bytes, options) for load in (0.9, 0.1))
        reached = {
            "delay": busy.delay_frames < MOST_DELAY_FRAMES,
            "queue": busy.queued_frames < MOST_QUEUED_FRAMES,
            "beacon": quiet.beacon_over_least <= MOST_BEACON,
            "no overdraft": not (busy.overdrawn_frames or quiet.overdrawn_frames),
        }
        missed = ", ".join(target for target in reached if not reached[target])
        shown = f"{busy.delay_frames:12.2f}{busy.queued_frames:8.1f}"
        shown += f"{quiet.delay_frames:12.2f}{quiet.beacon_over_least:8.2f}"
        print(f"  {name:<24}{packet_bytes:5}{shown}{missed and '  MISSED: '}{missed}", flush=True)
        met &= not missed
    floor = max(least_beacon_sent_at_once(seed, 0.1, PACKET_BYTES) for seed in STILL_SEEDS)
    print(
        f"  with no store, {PACKET_BYTES} bytes sent at once need a beacon of {floor:.2f} or more"
    )
    return met


def worst_of_cells(load: float, packet_bytes: int, options: dict[str, Any]) -> Carried:
    runs = [carried(seed, load, STILL_FRAMES, packet_bytes, **options) for seed in STILL_SEEDS]
    return Carried(*map(max, zip(*runs, strict=True)))


def fading_cells() -> bool:
    print(f"In fading: mean delay in frames (99th percentile), of {len(FADING_SEEDS)} seeds")
    print(f"  {'load':<32}" + "".join(f"{load:14g}" for load in LOADS))
    overdrawn_frames = 0
    for name, full_bps_hz in FULL_LOAD_BPS_HZ.items():
        scenario = read_scenario(SCENARIOS / f"{name}.toml")
        for scheme, settings in SCHEMES.items():
            loaded = [fading_runs(scenario, settings, load * full_bps_hz) for load in LOADS]
            entries = (delay_text(runs, scenario.settings["frame_s"]) for runs in loaded)
            print(f"  {name:<18}{scheme:<14}" + "".join(f"{e:>14}" for e in entries), flush=True)
            overdrawn_frames += sum(run["overdrawn_frames"] for runs in loaded for run in runs)
    print(f"  overdrawn frames: {overdrawn_frames}; target: 0")
    return not overdrawn_frames


def fading_runs(
    scenario: Scenario, settings: dict[str, Any], rate_bps_hz: float
) -> list[dict[str, Any]]:
    packets_per_s = rate_bps_hz * scenario.radio.bandwidth_hz / (8 * PACKET_BYTES)
    traffic = {"traffic": "poisson", "packets_per_s": packets_per_s, "packet_bytes": PACKET_BYTES}
    changes = settings | traffic | {"frames": FADING_FRAMES}
    seeded = (overridden(scenario, changes | {"seed": seed}) for seed in FADING_SEEDS)
    return [Simulation(each).run(InProcess()) for each in seeded]


def delay_text(runs: list[dict[str, Any]], frame_s: float) -> str:
    """A delay counts only delivered packets, so it would flatter a queue that keeps growing."""
    users = [user for run in runs for user in run["users"]]
    if any(user["queued_packets"] > OVERLOADED_SHARE * user["offered_packets"] for user in users):
        return "overloaded"
    mean, p99 = (fmean(run[key] for run in runs) for key in ("mean_delay_s", "p99_delay_s"))
    return f"{mean / frame_s:.1f} ({p99 / frame_s:.0f})"


def main(words: list[str]) -> int:
    parts = {"still": still_cells, "fading": fading_cells}
    verdicts = [part() for name, part in parts.items() if not words or name in words]
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

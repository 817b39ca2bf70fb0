"""Many sensors that sleep: their delay, and the simulator's time and memory as ratios."""

import sys
import time
import tracemalloc
from typing import Any, NamedTuple

import scheduler
from sim_radio.experiment.scenario import Scenario, overridden
from sim_radio.experiment.simulation import Simulation

FRAMES, TRACED_FRAMES, FRAME_S = 1000, 300, 0.01
MOST_DELAY_FRAMES = 3
SENSORS = {
    "seed": 301,
    "users": 1000,
    "fading": "none",
    "scheme": "equal-hybrid",
    "traffic": "poisson",
    "packets_per_s": 1,
    "packet_bytes": 50,
    "sleep_when_idle": True,
}
# Sensors, and each one's packets a second. The first is the base of the ratios.
SIZES = [(100, 1), (300, 1), (1000, 1), (1000, 0.1), (10_000, 0.01), (1000, 3)]
OTHER_CELLS: dict[str, dict[str, Any]] = {
    "Rayleigh fading": {"fading": "rayleigh"},
    "estimates a frame old": {"estimate_age_frames": 1},
    "errors of 1 dB, a margin of 3 dB": {"estimate_error_db": 1, "margin_db": 3, "max_layers": 2},
    "sum-hybrid": {"scheme": "sum-hybrid"},
    "QPSK and circuits": {
        "ring_m": [2, 5],
        "circuit_power_w": 100e-6,
        "mcs_table": "ldpc-qpsk",
        "max_layers": 2,
        "frame_s": FRAME_S,
        "frame_samples": 10_000,
        "min_slot_samples": 100,
    },
}


class TimedSolver:
    cpu_s = 0.0

    def request(self, *, timeout_s: float, **report: Any) -> scheduler.Schedule:
        start_s = time.process_time()
        schedule = scheduler.solve(**report)
        self.cpu_s += time.process_time() - start_s
        return schedule


class Cost(NamedTuple):
    simulator_s: float  # for a frame, without the solver
    whole_s: float
    peak_bytes: float


def simulated(solver: TimedSolver, frames: int = FRAMES, **changes: Any) -> dict[str, Any]:
    return Simulation(overridden(Scenario(frames=frames), SENSORS | changes)).run(solver)


def cost_of(sensors: int, packets_per_s: float) -> tuple[Cost, dict[str, Any]]:
    """Tracing slows a run, so memory is measured in a second one."""
    solver, start_s = TimedSolver(), time.process_time()
    figures = simulated(solver, users=sensors, packets_per_s=packets_per_s)
    whole_s = time.process_time() - start_s
    tracemalloc.start()
    simulated(TimedSolver(), TRACED_FRAMES, users=sensors, packets_per_s=packets_per_s)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return Cost((whole_s - solver.cpu_s) / FRAMES, whole_s / FRAMES, peak_bytes), figures


def delay_text(figures: dict[str, Any]) -> str:
    """A short delay counts only if no user is left behind."""
    mean, p99 = figures["mean_delay_s"] / FRAME_S, figures["p99_delay_s"] / FRAME_S
    delivered = figures["delivered_packets"] / figures["offered_packets"]
    met = mean < MOST_DELAY_FRAMES and delivered > 0.99 and not figures["advice"]
    return f"{mean:7.2f}{p99:7.2f}{delivered:11.2%}" + "  MISSED" * (not met)


def main() -> int:
    print(f"Sensors with packets of 50 bytes, in a still cell, for {FRAMES:,} frames")
    print(f"  targets: a mean delay under {MOST_DELAY_FRAMES} frames; and time and memory grow")
    print("  by no more than the sensors do, or than the traffic does if that is more")
    print("  sensors  packets/s  simulator  with solver  memory   mean    p99  delivered")
    simulated(TimedSolver(), 10)  # loads what is loaded on use
    lines, costs = [], []
    for sensors, packets_per_s in SIZES:
        cost, figures = cost_of(sensors, packets_per_s)
        costs.append(cost)
        ratios = Cost(*(ours / base for ours, base in zip(cost, costs[0], strict=True)))
        linear = sensors * max(packets_per_s, 1) / SIZES[0][0]
        lines.append(
            f"  {sensors:7,}{sensors * packets_per_s:11,.0f}{ratios.simulator_s:11.1f}"
            f"{ratios.whole_s:13.1f}{ratios.peak_bytes:8.1f}{delay_text(figures)}"
            + "  MISSED: more than linear"
            * (max(ratios) > linear)
        )
        print(lines[-1], flush=True)
    simulator_s, whole_s, peak_bytes = costs[0]
    print(
        f"  1 is {1e3 * simulator_s:.2f} and {1e3 * whole_s:.2f} ms, and {peak_bytes / 1e6:.1f} MB"
    )
    for name, changes in OTHER_CELLS.items():
        lines.append(f"  {f'1,000, {name}':<50}{delay_text(simulated(TimedSolver(), **changes))}")
        print(lines[-1], flush=True)
    return int(any("MISSED" in line for line in lines))


if __name__ == "__main__":
    sys.exit(main())

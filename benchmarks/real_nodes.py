"""What `equal-hybrid` and its link adaptation deliver from faulty nodes, beside `equal-tdma`.

Nothing is timed. Each figure is the worst user's bytes on air interface 2, on simulated samples.
`python -m benchmarks.real_nodes mild echoes` runs only the rows whose names have those words.
"""

import logging
import sys
from dataclasses import dataclass, field, replace
from typing import Any

from hal import SchedulerClient, private_daemon
from hal.drivers import Tuning
from hal.sdr import StationOptions, open_station
from scheduler.model.settings import DEFAULTS
from sim_radio.air import SimulatedCell
from sim_radio.air.faults import Faults
from sim_radio.channel.model import ChannelModel

FRAMES = 300
SEEDS = (21, 22)  # the loops were tuned on seeds under 20
STILL = ChannelModel(distances_m=(6.6, 7.5, 8.5, 9.6), fading="none")  # -32 to -41 dB
FADING = replace(STILL, fading="rician", doppler_hz=2)
SETTINGS = {"scheme": "equal-hybrid", "margin_db": 2}
TDMA = {"scheme": "equal-tdma"}
FREE_ENERGY = DEFAULTS.updated({"harvested_power_w": 1})  # the scheduler is not told

KIND = Faults(linewidth_hz=10)
ECHOES = replace(KIND, echo_db=(-6, -12, -18), echo_delay_samples=(1, 2, 3))
MILD = Faults(
    switched="all",
    clock_error_ppm=(20, -20, 20, -20),
    pull_hz=500,
    linewidth_hz=100,
    true_min_tx_power_dbm=-40,
    true_tx_power_step_db=3,
    droop_db=1,
    detector_snr_db=35,
)


@dataclass(frozen=True)
class Row:
    """The run with the settings `told` must reach `target` times the run with those of `rival`."""

    faults: Faults
    target: float = 0.9
    channel: ChannelModel = STILL
    told: dict[str, Any] = field(default_factory=dict)
    rival: dict[str, Any] = field(default_factory=TDMA.copy)
    bit_samples: int = 2


def _only(**faults: Any) -> Row:
    return Row(replace(KIND, **faults))


ROWS = {
    "no fault": Row(KIND),
    "all mild, told": Row(MILD, 1.3, FADING, {"min_tx_power_dbm": -40, "tx_power_step_db": 3}),
    "all mild, not told": Row(MILD, channel=FADING),
    "floor of -40 dBm": _only(true_min_tx_power_dbm=-40),
    "floor of -30 dBm": _only(true_min_tx_power_dbm=-30),
    "power off by 2 dB": _only(power_error_db=(2, -2, 2, -2)),
    "steps of 3 dB": _only(true_min_tx_power_dbm=-100, true_tx_power_step_db=3),
    "droop of 1 dB": _only(droop_db=1),
    "droop of 2 dB": _only(droop_db=2),
    "compression at 3 dB": _only(compression_db=3),
    "switched symbols": _only(switched="symbols"),
    "switched pilots too": _only(switched="all"),
    "pull of 500 Hz": _only(pull_hz=500),
    "pull of 2 kHz": _only(pull_hz=2000),
    "linewidth of 100 Hz": _only(linewidth_hz=100),
    "linewidth of 1 kHz": _only(linewidth_hz=1000),
    "echoes": Row(ECHOES),
    "echoes, over ldpc-qpsk": Row(ECHOES, 0.8, rival={"mcs_table": "ldpc-qpsk"}),
    "detector of 30 dB": _only(detector_snr_db=30),
    "detector of 25 dB": _only(detector_snr_db=25),
    "detector of 20 dB, long bits": replace(_only(detector_snr_db=20), bit_samples=8),
}


def run(client: SchedulerClient, row: Row, seed: int, settings: dict[str, Any]) -> dict[str, Any]:
    options = StationOptions(
        users=4,
        pilot_power_dbm=-35,
        air_interface=2,
        bit_samples=row.bit_samples,
        frames=FRAMES,
        target_loss=0.05,
        deadline_s=60,
        slot_powers=True,
        users_track=True,
        settings=SETTINGS | settings,
    )
    cell = SimulatedCell(
        options, row.channel, seed=seed, daemon_settings=FREE_ENERGY, faults=row.faults
    )
    tuning = Tuning(row.channel.carrier_hz, cell.air.sample_rate_hz, rx_gain_db=0)
    with open_station(cell.device, options, tuning=tuning, client=client) as station:
        figures = station.run()
    if figures["interrupted"]:
        raise KeyboardInterrupt
    return figures


def main(words: list[str]) -> int:
    logging.disable(logging.WARNING)  # these nodes earn their warnings
    print(f"the worst user's bytes in {FRAMES} frames")
    print(f"  {'nodes':<30}seed   hybrid    rival  ratio target   lost")
    rows = {name: row for name, row in ROWS.items() if not words or any(w in name for w in words)}
    met = bool(rows)
    with private_daemon() as endpoint, SchedulerClient(endpoint) as client:
        for seed in SEEDS:
            for name, row in rows.items():
                runs = [run(client, row, seed, settings) for settings in (row.told, row.rival)]
                ours, theirs = (min(u["delivered_bytes"] for u in r["users"]) for r in runs)
                ratio = ours / max(theirs, 1)
                verdict = "" if ratio >= row.target else "  MISSED"
                shown = f"{ours:9,}{theirs:9,}{ratio:7.2f}{row.target:7.1f}"
                lost = runs[0]["loss_rate"] or 0
                print(f"  {name:<30}{seed:4}{shown}{lost:7.1%}{verdict}", flush=True)
                met &= not verdict
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

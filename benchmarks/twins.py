"""Two nodes with one number, and one node that could pass for two: docs/performance.md's tables.

It fails if bytes are spliced and no alarm is raised, or if one node raises an alarm.
"""

import logging
import statistics
import sys
from collections.abc import Callable
from functools import partial

from hal import SchedulerClient, private_daemon
from sim_radio.channel.model import ChannelModel, FadingChannel
from tests.hal.sdr.packet_rigs import AIR
from tests.hal.sdr.twin_rigs import NEVER, TwinCell, crossing, steady

SEEDS, FRAMES = range(201, 211), 80
LONE_SEEDS, LONE_FRAMES = range(201, 204), 250
JOIN_FRAME = 30
ECHOES = {"echo_db": (-6, -12, -18), "echo_delay_samples": (1, 2, 3)}
LATE = {"join_frame": (JOIN_FRAME, NEVER)}
APART = {"carrier_error_ppm": (10, 0)}


def fading(seed: int) -> FadingChannel:
    model = ChannelModel(distances_m=(4.0, 5.0), doppler_hz=10.0)
    return FadingChannel(model, AIR.frame_s, seed)


TWINS: dict[str, Callable[..., TwinCell]] = {
    "equally strong": partial(TwinCell, steady(0), steady(0)),
    "10 dB apart": partial(TwinCell, steady(0), steady(10)),
    "20 dB apart": partial(TwinCell, steady(0), steady(20)),
    "30 dB apart": partial(TwinCell, steady(-10), steady(20)),
    "30 dB and 10 ppm apart": partial(TwinCell, steady(-10), steady(20), twin_faults=APART),
    "one joins late, 10 dB stronger": partial(TwinCell, steady(10), steady(0), twin_faults=LATE),
    "one joins late, 10 dB weaker": partial(TwinCell, steady(0), steady(10), twin_faults=LATE),
    "they cross, from +12 to -12 dB": partial(TwinCell, crossing(30, -1), crossing(30, 1)),
    "in Rayleigh fading": lambda seed: TwinCell(fading(seed), fading(seed + 500), seed=seed),
}
LONE = {
    "fading alone": {},
    "restarts": {"restart_frame": (100, 150)},
    "crystals 20 ppm off": {"carrier_error_ppm": (20, -20)},
    "a linewidth of 1 kHz": {"linewidth_hz": 1000},
    "clocks 1 % off": {"clock_error_ppm": (10_000, -10_000)},
    "2 kHz of pull": {"pull_hz": 2000},
    "echoes": ECHOES,
    "a lost beacon in five": {"announcement_loss": 0.2},
    "a receiver with an image, a narrow filter and bursts": {
        "iq_image_db": -25,
        "filter_band": 0.6,
        "burst_db": 30,
    },
    "switched, with echoes, pull and phase noise": ECHOES
    | {"switched": "all", "pull_hz": 500, "linewidth_hz": 100, "detector_snr_db": 35},
}


def detection(client: SchedulerClient) -> bool:
    print("| Twins | Named | Median frames | Spliced | Acknowledged in error | Most bytes |")
    silent = False
    for name, make in TWINS.items():
        cells = [make(seed=seed).run(client, FRAMES) for seed in SEEDS]
        named = [cell for cell in cells if cell.figures["twin_alarms"]]
        first = JOIN_FRAME if "late" in name else 0
        frames = statistics.median([cell.barred_frame() - first for cell in named] or [0])
        spliced = [cell for cell in cells if cell.spliced()]
        wrong = [max(cell.falsely_acknowledged_bytes()) for cell in cells]
        silent |= any(cell not in named for cell in spliced)
        counts = len(named), f"{frames:.0f}", len(spliced), sum(map(bool, wrong)), max(wrong)
        print(f"| {name} | {' | '.join(map(str, counts))} |", flush=True)
    return not silent


def false_alarms(client: SchedulerClient) -> bool:
    print("| One node | Alarms | Packets withheld | of |")
    alarmed = False
    for name, faults in LONE.items():
        absent = {"join_frame": NEVER}
        cells = (
            TwinCell(fading(seed), steady(0), seed=seed, faults=faults, twin_faults=absent)
            for seed in LONE_SEEDS
        )
        runs = [cell.run(client, LONE_FRAMES).figures for cell in cells]
        keys = "twin_alarms", "withheld_packets", "packets"
        counts = [sum(run[key] for run in runs) for key in keys]
        alarmed |= counts[0] > 0
        print(f"| {name} | {' | '.join(map(str, counts))} |", flush=True)
    return not alarmed


def main() -> int:
    logging.disable(logging.WARNING)
    with private_daemon() as endpoint, SchedulerClient(endpoint) as client:
        return int(not all([detection(client), false_alarms(client)]))


if __name__ == "__main__":
    sys.exit(main())

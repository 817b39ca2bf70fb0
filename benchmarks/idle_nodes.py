"""A busy node beside three idle ones on air interface 2, against the targets of polling.

Only delivered bytes count, never padding. `python -m benchmarks.idle_nodes [PART ...]` runs some
of `share`, `delay` and `all_busy`.
"""

import logging
import statistics
import sys
from dataclasses import replace

from benchmarks.cell import LAB
from hal import SchedulerClient, private_daemon
from sim_radio.air.faults import preset_faults
from sim_radio.channel.model import ChannelModel
from tests.hal.sdr.idle_rigs import IdleCell

SEED = 301
LEAST_SHARE, MOST_DELAY_FRAMES = 0.85, 25
SETTLING_FRAMES, COUNTED_FRAMES = 32, 80
MESSAGE_BYTES = {1: 16, 2: 200, 3: 1000}  # by user
MESSAGE_PERIOD_FRAMES = 41  # so that 8 messages meet every phase of the polls
NEVER = 10**9

STILL = ChannelModel(distances_m=(4.0, 5.0, 6.0, 7.0), fading="none")
HYBRID = {"scheme": "equal-hybrid", "margin_db": 2}
LOOPS = {name: getattr(LAB.loop, name) for name in ("target_loss", "storage_j", "predict_frames")}
CELLS = {
    "still, equal-hybrid": (STILL, "none", {"settings": HYBRID}),
    "still, equal-tdma": (STILL, "none", {"settings": HYBRID | {"scheme": "equal-tdma"}}),
    "still, circuits of 20 uW": (STILL, "none", {"settings": HYBRID | {"circuit_power_w": 2e-5}}),
    "the fading lab, with 16QAM": (
        LAB.channel,
        "lab",
        {"settings": {**LAB.settings, "mcs_table": "ldpc"}, "users_track": True, **LOOPS},
    ),
}


def run(client, name, frames, *, busy=(0,), messages=None, poll_frames=None, **faults):
    channel, preset, options = CELLS[name]
    options = options | {"frames": frames, "poll_frames": poll_frames}
    faults = replace(preset_faults(preset, channel.user_count, 2), **faults)
    return IdleCell(options, channel, busy, seed=SEED, faults=faults).run(client, messages)


def share(client):
    print(f"The busy node's bytes, over those with the others switched off (target {LEAST_SHARE})")
    frames, met = SETTLING_FRAMES + COUNTED_FRAMES, True
    for name in CELLS:
        alone, unpolled, polled = (
            run(client, name, frames, **how).delivered_bytes(0, since_frame=SETTLING_FRAMES)
            for how in ({"join_frame": (0, NEVER, NEVER, NEVER)}, {"poll_frames": 0}, {})
        )
        print(f"  {name}: {polled / alone:.3f}; with --poll-frames 0, {unpolled / alone:.3f}")
        met &= polled >= LEAST_SHARE * alone
    return met


def delay(client):
    print(f"Frames until a message has arrived (target without losses {MOST_DELAY_FRAMES})")
    starts = [SETTLING_FRAMES + count * MESSAGE_PERIOD_FRAMES for count in range(8)]
    messages, met = dict.fromkeys(starts, MESSAGE_BYTES), True
    lab = "the fading lab, with 16QAM"
    for name, loss in (("still, equal-hybrid", 0), (lab, 0), (lab, 0.1)):
        cell = run(client, name, starts[-1] + 60, messages=messages, announcement_loss=loss)
        print(f"  {name}, {cell.figures['loss_rate']:.1%} of the slots lost or silent:")
        for user, size in MESSAGE_BYTES.items():
            delays = cell.delays_frames[user]
            print(f"    {size} bytes: mean {statistics.mean(delays):.1f}, worst {max(delays):.1f}")
            met &= max(delays) <= (60 if cell.figures["slots_lost"] else MOST_DELAY_FRAMES)
    return met


def all_busy(client):
    name, everyone = "the fading lab, with 16QAM", range(4)
    cells = [run(client, name, 100, busy=everyone, poll_frames=frames) for frames in (None, 0)]
    polled, unpolled = ([cell.delivered_bytes(user) for user in everyone] for cell in cells)
    print(f"Four busy nodes deliver {polled} bytes; with --poll-frames 0, {unpolled}")
    return polled == unpolled and min(polled) > 0


def main(names):
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (share, delay, all_busy)}
    with private_daemon() as endpoint, SchedulerClient(endpoint) as client:
        missed = [name for name in names or parts if not parts[name](client)]
    print(f"MISSED: {', '.join(missed)}" if missed else "All targets are met")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

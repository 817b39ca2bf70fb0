"""A busy node beside three idle ones on air interface 2, against the targets of polling.

Only delivered bytes count, never padding. `python -m benchmarks.idle_nodes [PART ...]` runs some
of `share`, `delay` and `all_busy`.
"""

import logging
import math
import statistics
import sys
from dataclasses import replace

from benchmarks.cell import LAB
from hal import SchedulerClient, private_daemon
from sim_radio.air.faults import preset_faults
from sim_radio.channel.model import ChannelModel
from tests.hal.sdr.idle_rigs import IdleCell

SEED = 302
LEAST_SHARE, MOST_DELAY_FRAMES = 0.85, 25
SETTLING_FRAMES = 64  # a cell with a ledger sends nothing in its first 20
STILL_FRAMES, FADING_FRAMES = 80, 400  # counted; one burst of losses must not decide a ratio
MESSAGE_BYTES = {1: 16, 2: 200, 3: 1000}  # by user
MESSAGE_PERIOD_FRAMES = 41  # so that 8 messages meet every phase of the polls
TRICKLE_BYTES = 50
NEVER = 10**9

STILL = ChannelModel(distances_m=(4.0, 5.0, 6.0, 7.0), fading="none")
HYBRID = {"scheme": "equal-hybrid", "margin_db": 2}
LOOPS = {name: getattr(LAB.loop, name) for name in ("target_loss", "storage_j", "predict_frames")}
STILL_CELL, LAB_CELL = "still, equal-hybrid", "the fading lab, with 16QAM"
CELLS = {
    STILL_CELL: (STILL, "none", {"settings": HYBRID}),
    "still, equal-tdma": (STILL, "none", {"settings": HYBRID | {"scheme": "equal-tdma"}}),
    "still, circuits of 20 uW": (STILL, "none", {"settings": HYBRID | {"circuit_power_w": 2e-5}}),
    LAB_CELL: (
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
    met = True
    for name in CELLS:
        frames = SETTLING_FRAMES + (FADING_FRAMES if name == LAB_CELL else STILL_FRAMES)
        alone, unpolled, polled = (
            run(client, name, frames, **how).delivered_bytes(0, since_frame=SETTLING_FRAMES)
            for how in ({"join_frame": (0, NEVER, NEVER, NEVER)}, {"poll_frames": 0}, {})
        )
        print(f"  {name}: {polled / alone:.3f}; with --poll-frames 0, {unpolled / alone:.3f}")
        met &= polled >= LEAST_SHARE * alone
        if name == STILL_CELL:
            trickle = dict.fromkeys(range(frames), dict.fromkeys((1, 2, 3), TRICKLE_BYTES))
            beside = run(client, name, frames, messages=trickle).delivered_bytes(0, SETTLING_FRAMES)
            print(f"    if each other node has {TRICKLE_BYTES} bytes a frame: {beside / alone:.3f}")
    return met


def delay(client):
    print(f"Frames until a message has arrived (target {MOST_DELAY_FRAMES}, if beacons are heard)")
    starts = [SETTLING_FRAMES + count * MESSAGE_PERIOD_FRAMES for count in range(8)]
    messages, met = dict.fromkeys(starts, MESSAGE_BYTES), True
    for name, loss in ((STILL_CELL, 0), (LAB_CELL, 0), (LAB_CELL, 0.2)):
        cell = run(client, name, starts[-1] + 70, messages=messages, announcement_loss=loss)
        lost = cell.figures["loss_rate"]
        print(f"  {name}, {loss:.0%} of announcements and {lost:.1%} of slots lost:")
        for user, size in MESSAGE_BYTES.items():
            delays = cell.delays_frames[user]
            print(f"    {size} bytes: mean {statistics.mean(delays):.1f}, worst {max(delays):.1f}")
            met &= max(delays) < math.inf if loss else max(delays) <= MOST_DELAY_FRAMES
    return met


def all_busy(client):
    name, everyone = LAB_CELL, range(4)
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

"""The whole cell on air interface 2, against its targets.

The users (`wpnoma-sim air --serve`) and the base station (`wpnoma-radio run`) are processes that
share nothing but IQ samples. Bytes are counted in the files that the base station writes.
`python -m benchmarks.cell [PART ...]` runs some of `still`, `fading`, `layers` and `others`.
"""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hal.modem import Link
from hal.modem.mac.downlink import announcement_samples
from sim_radio.experiment.scenario import read_scenario

SCENARIO = Path(__file__).parents[1] / "examples/scenarios/packet-lab.toml"
LAB = read_scenario(SCENARIO)
LINK = Link(users=4)
FRAMES = 1000
STILL = ["--doppler-hz", "0"]
FADING = ["--faults", "lab"]
LOOPS = [
    *("--target-loss", str(LAB.loop.target_loss), "--storage-j", str(LAB.loop.storage_j)),
    *("--predict-frames", str(LAB.loop.predict_frames)),
]


@dataclass
class Run:
    figures: dict
    schedules: list
    received_bytes: list
    wrong_bytes: int
    cpu_s: float  # of the base station, its decoder and its daemon

    @property
    def worst_kbps(self):
        return 8 * min(self.received_bytes) / (self.figures["frames"] * 10)

    @property
    def delivered_share(self):
        pairs = zip(self.received_bytes, self.figures["users"], strict=True)
        return min(received / user["scheduled_bytes"] for received, user in pairs)


def run_cell(air_words, base_words, frames=FRAMES):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sent = [np.random.default_rng(user).bytes(1500 * frames) for user in range(LINK.users)]
        files = [folder / f"sent-{user}" for user in range(LINK.users)]
        for file, content in zip(files, sent, strict=True):
            file.write_bytes(content)
        device = f"driver=zmq,rx=ipc://{folder}/rx,tx=ipc://{folder}/tx"
        air = [sys.executable, "-m", "sim_radio", "air", "--air-interface", "2", "--serve", device]
        air += ["--scenario", SCENARIO, "--send", *files, *air_words]
        with subprocess.Popen(air, stderr=subprocess.PIPE, text=True) as users:
            try:
                hint = next(line for line in users.stderr if line.startswith("waiting for"))
                words = [*hint.split()[4:-1], "--device", device, "--frames", str(frames)]
                figures, cpu_s = base_station(folder, [*words, *base_words])
            finally:
                users.kill()
        received = [(folder / f"user-{user}.bin").read_bytes() for user in range(LINK.users)]
        schedules = list(map(json.loads, (folder / "schedules").read_text().splitlines()))
    pairs = zip(received, sent, strict=True)
    wrong = sum(len(got) - sum(map(int.__eq__, got, content)) for got, content in pairs)
    return Run(figures, schedules, list(map(len, received)), wrong, cpu_s)


def base_station(folder, words):
    command = [sys.executable, "-m", "hal", "run", "--json", "--received", folder]
    command += ["--output", folder / "schedules", "--frequency-hz", "915e6"]
    command += ["--rx-gain-db", "0", "--tx-gain-db", "0"]
    for name in LAB.settings.keys() - {"frame_s", "noise_dbm"}:  # the radio knows these
        command += [f"--{name.replace('_', '-')}", str(LAB.settings[name])]
    before = os.times()
    done = subprocess.run([*command, *words], capture_output=True, text=True, timeout=1800)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout), sum(os.times()[2:4]) - sum(before[2:4])


def compare(name, air_words, base_words=(), tracking=True):
    """Prints a row, and returns the hybrid's run and its worst user's bytes over TDMA's."""
    if not tracking:
        air_words = [*air_words, "--tracking-frames", "0"]
    words = [*LOOPS, *["--users-track"] * tracking, *base_words]
    hybrid, tdma = (
        run_cell(air_words, [*words, "--scheme", scheme])
        for scheme in ("equal-hybrid", "equal-tdma")
    )
    ratio = hybrid.worst_kbps / tdma.worst_kbps
    wrong = hybrid.wrong_bytes + tdma.wrong_bytes
    total = sum(hybrid.received_bytes) + sum(tdma.received_bytes)
    print(
        f"  {name}: worst user {hybrid.worst_kbps:.0f} kbit/s, TDMA's {tdma.worst_kbps:.0f}, "
        f"{ratio:.2f}x; lost {hybrid.figures['loss_rate']:.1%} and "
        f"{tdma.figures['loss_rate']:.1%}; delivered over scheduled {hybrid.delivered_share:.3f} "
        f"and {tdma.delivered_share:.3f}; {wrong} of {total:,} bytes wrong",
        flush=True,
    )
    return min(hybrid.delivered_share, tdma.delivered_share), ratio, wrong


def still():
    print("Still air. Targets: 2x, and 0.9 of the scheduled bytes delivered")
    share, ratio, wrong = compare("seed 1", STILL)
    return share >= 0.9 and ratio >= 2 and not wrong


def fading():
    print("The fading lab with --faults lab. Target: 1.5x")
    rows = [compare(f"seed {seed}", [*FADING, "--seed", str(seed)]) for seed in (1, 2, 3)]
    return all(ratio >= 1.5 and not wrong for _, ratio, wrong in rows)


def others():
    print("The fading lab with --faults lab, and one change. No target but no wrong byte")
    rows = [
        compare("users that do not track", FADING, tracking=False),
        compare("16QAM too", FADING, ["--mcs-table", "ldpc"]),
        compare("30 dB more noise", [*FADING, "--noise-dbm", "-74", "--pilot-power-dbm", "-20"]),
        compare("45 dB more noise", [*FADING, "--noise-dbm", "-59", "--pilot-power-dbm", "-10"]),
    ]
    return not any(wrong for *_, wrong in rows)


def layers():
    print("Still air, 10 Hz, a fixed margin of 0.5 dB. Targets: 1 % lost a layer; 12 % announced")
    words = ["--margin-db", "0.5"]
    start_up, run = run_cell(STILL, words, frames=1), run_cell(STILL, words)
    slots = [slot for schedule in run.schedules for slot in schedule["slots"]]
    full = sum(slot["mcs"] == [3] * 4 for slot in slots)
    loss = run.figures["slots_lost"] / full
    print(f"  {full} of {len(slots)} slots had four layers of QPSK 3/4")
    print(f"  {run.figures['slots_lost']} packets lost in all: no layer lost over {loss:.2%}")
    residual = run.figures["users"][slots[-1]["order"][0]]["sic_residual"]
    print(f"  sic_residual of the first layer, as measured: {10 * np.log10(residual):.1f} dB")
    most = max(len(schedule["slots"]) for schedule in run.schedules)
    grants = max(sum(len(slot["order"]) for slot in each["slots"]) for each in run.schedules)
    share = announcement_samples(LINK, LINK.bit_count(most, grants, most)) / LINK.frame_samples
    print(f"  the longest announcement took {share:.1%} of the frame")
    cores = (run.cpu_s - start_up.cpu_s) / (FRAMES * 0.01)
    print(f"  base station, decoder and daemon together would take {cores:.2f} cores in real time")
    sound = not (run.wrong_bytes or run.figures["unannounced_slots"])
    return loss < 0.01 and share <= 0.12 and sound


def main():
    parts = {part.__name__: part for part in (still, fading, layers, others)}
    missed = [name for name in sys.argv[1:] or parts if not parts[name]()]
    if missed:
        print("MISSED:", *missed)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())

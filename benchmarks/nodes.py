"""What a node of air interface 2 can get away with: its detector, its clock and its transmitter.

Nothing is timed. `python -m benchmarks.nodes [PART ...]` runs some of `reading`, `detectors`,
`clocks` and `transmitters`.
"""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from hal import SchedulerClient, private_daemon
from hal.modem import Link, find_beacons, longest_announcement_samples, modulate_beacon
from hal.node import NodeOptions
from hal.sdr import StationOptions, open_station
from scheduler.model.settings import DEFAULTS
from sim_radio.air import SimulatedCell
from sim_radio.air.faults import Faults
from sim_radio.channel.model import ChannelModel
from tests.examples.c_node import build, listen
from tests.hal.modem.mac.test_downlink import fullest

BEACONS = 100
SNRS_DB = (35, 30, 25, 22, 20, 18)
DETECTORS = ((2, 0), (4, 0), (8, 0), (12, 0), (2, 0.5), (4, 1.5), (8, 3))  # B, time constant
FRAMES, SEED = 100, 21
STILL = ChannelModel(distances_m=(6.6, 7.5, 8.5, 9.6), fading="none")  # -32 to -41 dB
FREE_ENERGY = DEFAULTS.updated({"harvested_power_w": 1})  # the scheduler is not told
TRANSMITTER_FAULTS = {
    "linewidth_hz": (30, 100, 300, 1000),
    "pull_hz": (100, 250, 500, 1000, 2000),
    "droop_db": (0.25, 0.5, 1, 2),
    "compression_db": (9, 6, 3),
    "power_error_db": ((0.5, -0.5) * 2, (1, -1) * 2, (2, -2) * 2),
    "switched": ("symbols", "all"),
}
# The page's limits, in shared slots and with one user in a slot. Each keeps 0.9 of the bytes.
TRANSMITTER_LIMITS = {
    "linewidth_hz": (30, 300),
    "pull_hz": (500, 2000),
    "droop_db": (0.5, 2),
    "compression_db": (6, 3),
    "power_error_db": ((2, -2) * 2,) * 2,
    "switched": ("all", "all"),
}


def detected(rng, link, time_constant_samples, snr_db):
    """The longest announcements, each at its own sampling phase, with noise after the detector."""
    pieces = []
    for _ in range(BEACONS):
        beacon = modulate_beacon(fullest(link, rng), link, longest_announcement_samples(link))
        frame = np.pad(abs(beacon), (672, link.frame_samples - 672 - len(beacon)))
        times = np.arange(len(frame))
        pieces.append(np.interp(times - rng.random(), times, frame))
    kept = np.exp(-1 / time_constant_samples) if time_constant_samples else 0
    envelope = lfilter([1 - kept], [1, -kept], np.concatenate(pieces))
    return abs(envelope + rng.normal(0, 10 ** (-snr_db / 20), len(envelope)))


def reading(_client):
    print(f"Announcements read in Python / in C, in %, at SNRs of {SNRS_DB} dB")
    shares = {}
    with tempfile.TemporaryDirectory() as folder:
        checks = Path(__file__).parents[1] / "tests/examples/c_node_checks.c"
        program = build(checks, Path(folder), "-O2")
        for bit_samples, lag in DETECTORS:
            link, rng = Link(4, bit_samples=bit_samples), np.random.default_rng(SEED)
            print(f"  {bit_samples:2} samples a bit, time constant {lag:3}:", end="")
            for snr_db in SNRS_DB:
                envelope = detected(rng, link, lag, snr_db)
                # A noisy rise can be found twice.
                heard = {each.announcement for each in find_beacons(envelope, link)}
                counts = len(heard), listen(program, envelope, 4, 0, bit_samples)[0]
                shares[bit_samples, lag, snr_db] = min(counts) / BEACONS
                print("  {:3.0f} / {:3.0f}".format(*(100 * n / BEACONS for n in counts)), end="")
            print(flush=True)
    return shares[12, 0, 20] >= 0.9


def delivered_bytes(client, faults, scheme="equal-hybrid", nodes=None, bit_samples=2):
    """Of all users together, at a fixed margin, so that no outer loop hides a fault."""
    options = StationOptions(
        users=4,
        pilot_power_dbm=-35,
        air_interface=2,
        bit_samples=bit_samples,
        frames=FRAMES,
        deadline_s=60,
        settings={"scheme": scheme, "margin_db": 2},
    )
    faults = Faults(**{"linewidth_hz": 10} | faults)
    cell = SimulatedCell(
        options, STILL, seed=SEED, daemon_settings=FREE_ENERGY, faults=faults, nodes=nodes
    )
    with open_station(cell.device, options, client=client) as station:
        return sum(user["delivered_bytes"] for user in station.run()["users"])


def clocks_off(ppm):
    return {"clock_error_ppm": (ppm, -ppm, ppm / 2, -ppm / 2)}


def clocks(client):
    print("Bytes over those with true clocks, as nodes are by default and with trim_first")
    kind, shares = delivered_bytes(client, {}), []
    for ppm in (100, 500, 2000, 10_000):
        for nodes in (None, NodeOptions(trim_first=True)):
            shares.append(delivered_bytes(client, clocks_off(ppm), nodes=nodes) / kind)
        print(f"  up to {ppm:6} ppm: {shares[-2]:.2f}  {shares[-1]:.2f}", flush=True)
    return min(shares) >= 0.9


def detectors(client):
    print("Bytes over the default's: a clean detector, one of 20 dB, and that with clocks 1 % off")
    kind, noisy = delivered_bytes(client, {}), {"detector_snr_db": 20}
    for bit_samples in (2, 4, 8, 12):
        shares = [
            delivered_bytes(client, faults, bit_samples=bit_samples) / kind
            for faults in ({}, noisy, noisy | clocks_off(10_000))
        ]
        print(f"  {bit_samples:2} samples a bit:", *(f"{x:5.2f}" for x in shares), flush=True)
    return min(shares) >= 0.9 * shares[0]


def transmitters(client):
    print("Bytes over those of a clean transmitter, in equal-hybrid and in equal-tdma")
    kind = {
        scheme: delivered_bytes(client, {}, scheme) for scheme in ("equal-hybrid", "equal-tdma")
    }
    at_limits = []
    for name, values in TRANSMITTER_FAULTS.items():
        for value in values:
            shares = [delivered_bytes(client, {name: value}, each) / kind[each] for each in kind]
            print(f"  {name} {value}: {shares[0]:.2f}  {shares[1]:.2f}", flush=True)
            limits = zip(shares, TRANSMITTER_LIMITS[name], strict=True)
            at_limits += [share for share, limit in limits if value == limit]
    return min(at_limits) >= 0.9


PARTS = {part.__name__: part for part in (reading, detectors, clocks, transmitters)}


def main(names):
    if unknown := set(names) - PARTS.keys():
        return f"no part is named {min(unknown)}; choose among {', '.join(PARTS)}"
    logging.disable(logging.WARNING)  # these nodes earn their warnings
    with private_daemon() as endpoint, SchedulerClient(endpoint) as client:
        missed = [name for name in names or PARTS if not PARTS[name](client)]
    print(f"Missed: {', '.join(missed)}" if missed else "Every target is met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Writes a release's samples. Add to it whatever the release has added.

Copy tests/released into a built checkout of the release, and there run

    python -m tests.released.make_samples

The pilots and beacons of air interface 1, and the key file, are the same in every release, so only
0.1.0 stored them.
"""

import json
import re
import shutil
from importlib import import_module
from pathlib import Path

import msgpack
import numpy as np

import hal
from hal.modem import modulate, modulate_beacon
from scheduler.settings import DEFAULTS, METHODS, SCHEMES
from scheduler.version import VERSION
from tests.released import cell, outputs, packet_cell, stored, surface
from tests.released import modem_vectors as vectors
from tests.released.programs import exchange, metric_names, serving, short_folder, spare_port

SAMPLES = stored.SAMPLES / VERSION
DOCS = Path(__file__).parents[2] / "docs"
PAPERS_SCHEMES = [scheme for scheme in SCHEMES if not scheme.endswith("hybrid")]
CHOICES = {
    "scheme": SCHEMES,
    "method": METHODS,
    "spare_time": ["fill", "silence"],
    "mcs_table": ["64qam", "low-se", "ldpc", "ldpc-qpsk"],
}
SAMPLE_COUNTS = {"frame_samples": 10_000, "pilot_samples": 200, "guard_samples": 10}
SILENCE = {"max_beacon_duty": 0.05, "spare_time": "silence", "circuit_power_w": 2e-6}
PILOT_COSTS = {"frame_s": 0.01, "pilot_energy_j": 1e-10, "min_harvest_samples": 1500}


def report(**keys):
    return msgpack.packb({"v": 1, "type": "report", **keys})


def write_json(name, value):
    """A line for each name or command, which keeps the file small."""
    text = json.dumps(value, indent=1)
    text = re.sub(r"\n {3,}|\n  (?=[\]}])", "", text)
    (SAMPLES / name).write_text(text + "\n")


def write_surface():
    names = {
        f"{package}.{name}": surface.describe_name(surface.find(f"{package}.{name}"))
        for package in surface.PACKAGES
        for name in import_module(package).__all__
    }
    commands = {}
    for program in surface.PROGRAMS:
        commands[program] = surface.describe_flags(surface.parser_of(program))
        for command in commands[program]["argument 1"]["choices"]:
            parser = surface.parser_of(program, command)
            commands[f"{program} {command}"] = surface.describe_flags(parser)
    del commands["sim_radio figures"]["--jobs"]["default"]  # this machine's cores
    row = r"^\| `(\w+)` \| `?[\w.-]+`? \|([^|]*)\|(.*)\|$"
    settings = {
        name: {
            "default": getattr(DEFAULTS, name),
            "takes": CHOICES.get(name) or [json.loads(end) for end in span.split() if end != "to"],
            "each": "*each*" in meaning,
        }
        for name, span, meaning in re.findall(row, (DOCS / "settings.md").read_text(), re.M)
    }
    write_json(
        f"surface-{VERSION}.json", {"names": names, "commands": commands, "settings": settings}
    )


def protocol_requests():
    """A name starts with what is fixed about its reply; see test_protocol.py."""
    three = {"gain_db": [-54.0, -56.5, -57.25], "cell": "lab", "frame": 2**40}
    pinned = {"gain_db": [-56, -59], "scheme": "sum-fixed", "transmit_fraction": 0.8}
    logistic = {"max_output_w": 0.02, "steepness_per_w": 40, "midpoint_w": 0.01}
    measured = {"input_dbm": [-40, -20, 0], "output_w": [1e-8, 3e-6, 5e-4]}
    table = {
        "sinr_db": [-1.4, 4.2, 9.5],
        "spectral_efficiency": [0.49, 1.33, 2.57],
        "mcs": [3, 9, 16],
    }
    return {
        "optimal: the manual's": report(
            cell="lab", frame=17, users=["a", "b"], gain_db=[-56.18578, -56.66351]
        ),
        "status": msgpack.packb({"v": 1, "type": "status"}),
        "optimal: weights": report(**three, scheme="equal-shared", weight=[1, 2, 1]),
        "optimal: exhaustive": report(**three, method="exhaustive"),
        **{f"unique: {s}": report(**three, scheme=s, method="direct") for s in PAPERS_SCHEMES},
        "unique: linear": report(gain=[2e-6, 0, 1e-6], uplink_gain=[1e-6] * 3, scheme="sum-fixed"),
        "unique: uplink": report(**pinned, uplink_gain_db=[-60, -55], users=[7, "b"]),
        "unique: unheard": report(gain_db=[None, -50, np.nan, -np.inf], method="direct"),
        "unique: nobody": report(gain_db=[None], method="direct", mcs_table=None),
        "unique: samples": report(**pinned, **SAMPLE_COUNTS, mcs_table="64qam"),
        "unique: own table": report(**pinned, mcs_table=table, margin_db=[1, 2], sic_residual=0.01),
        "unique: curves": report(**pinned, harvester_curve=[logistic, measured]),
        "unique: energy": report(
            **pinned, harvested_power_w=[1e-6, None], stored_energy_j=1e-9, frame_s=0.01
        ),
        "unique: slot powers": report(**pinned, slot_powers=True),
        "unique: pilots": report(**pinned, **SAMPLE_COUNTS, **PILOT_COSTS, mcs_table="ldpc"),
        "unique: hybrid": report(gain_db=[-56], scheme="sum-hybrid", transmit_fraction=0.8),
        "heuristic: equal-hybrid": report(**three, scheme="equal-hybrid", slot_powers=True),
        "heuristic: sum-hybrid": report(
            **three, **SAMPLE_COUNTS, scheme="sum-hybrid", max_layers=2, mcs_table="ldpc-qpsk"
        ),
        "error: slot powers": report(**three, slot_powers="yes"),
        "heuristic: lossy": report(**three, **SAMPLE_COUNTS, margin_db=2, mcs_table="low-se"),
        "heuristic: silence": report(**three, **SAMPLE_COUNTS, **SILENCE, scheme="equal-shared"),
        "error: unknown key": report(**three, shceme="sum-tdma"),
        "error: positive gain": report(gain_db=[56.2]),
        "error: a file's name": report(**three, mcs_table="thresholds.csv"),
        "error: cut short": report(cell="lab", frame=19, gain_db=[-56.2, -56.7])[:-4],
        "error: not a map": msgpack.packb([1, 2]),
        "error: version": msgpack.packb({"v": 99, "type": "report", **three}),
        "error: too large": report(gain_db=[-30] * 257),
    }


def write_protocol(folder):
    """Returns the metrics that the daemon then exports."""
    requests, port = protocol_requests(), spare_port()
    with serving(folder, "--metrics", port) as endpoint:
        replies = exchange(endpoint, requests.values())
        metrics = metric_names(port)
    pairs = dict(zip(requests, zip(requests.values(), replies, strict=True), strict=True))
    (SAMPLES / "protocol-v1.msgpack").write_bytes(msgpack.packb(pairs))
    return metrics


def write_recording(folder):
    hardware = [
        {**SAMPLE_COUNTS, **PILOT_COSTS, "mcs_table": "ldpc", "min_slot_samples": 512},
        {"cell": "lab", "slot_powers": True},
    ]
    reports = [(3, {"scheme": scheme, **keys}) for keys in hardware for scheme in SCHEMES]
    reports += [(5, {"scheme": "equal-hybrid", "max_layers": 2})]
    lab = {**SAMPLE_COUNTS, "margin_db": 1.0, "sic_residual": 0.003, "mcs_table": "ldpc-qpsk"}
    lines = [f"{key} = {json.dumps(value)}" for key, value in lab.items()]
    (folder / "wpnoma.toml").write_text("\n".join(["[cells.lab]", *lines]))
    random = np.random.RandomState(1)
    requests = [
        report(**{"cell": "bench", **keys}, frame=frame, gain_db=gains.round(2).tolist())
        for frame, (users, keys) in enumerate(reports)
        for gains in [random.uniform(-57, -53, users)]
    ]
    flags = ["--config", "wpnoma.toml", "--record", SAMPLES / "recording-hardware-v1.bin"]
    with serving(folder, *flags) as endpoint:
        exchange(endpoint, requests)


def write_air_interface_1(pilots, endpoint, folder):
    """Returns the outputs of `run`."""
    announcements, found = cell.run_as_command(pilots, endpoint, folder)
    last = [message for (message,) in announcements[-3:]]
    (SAMPLES / "announcements-v1.msgpack").write_bytes(msgpack.packb(last))
    for suffix in ("sigmf-meta", "sigmf-data"):
        shutil.copyfile(folder / f"slots.{suffix}", SAMPLES / f"slots-v1.0.0.{suffix}")
    return found


def write_packets(pilots, endpoint, folder):
    """Returns the outputs of the last `run`."""
    for first_positions in packet_cell.STORED_RUNS:
        feed, found = packet_cell.run_as_command(pilots, endpoint, folder, first_positions)
    (SAMPLES / "packets-v1.msgpack").write_bytes(msgpack.packb([message for (message,) in feed]))
    shutil.copytree(folder / "received", SAMPLES / "received")
    return found


def shared_slot():
    length, margin = vectors.SHARED_SAMPLES, vectors.MARGIN_SAMPLES
    samples = 1e-3 * np.random.RandomState(0).standard_normal(2 * length + 4 * margin).view(complex)
    for user, mcs, level_dbfs, delay, cfo_hz in vectors.SHARING:
        sent = modulate(vectors.packet_for(mcs, length), user, vectors.SHARED_FRAME, mcs, length)
        carrier = np.exp(1j * (user + 2 * np.pi * cfo_hz * np.arange(length) / 1e6))
        samples[margin + delay :][:length] += 10 ** (level_dbfs / 20) * carrier * sent
    return samples.astype(np.complex64)


def write_air_interface_2():
    signals, beacon_samples = {"shared slot": shared_slot()}, vectors.BEACON_SAMPLES
    for name, (link, announcement) in vectors.BEACONS.items():
        signals[f"beacon {name}"] = modulate_beacon(announcement, link, beacon_samples)
    for user, frame, mcs, length in vectors.SLOTS:
        packet = vectors.packet_for(mcs, length)
        signals[f"slot {mcs} {length}"] = modulate(packet, user, frame, mcs, length)
    announcements = map(vectors.node_announcement, vectors.NODE_FRAMES)
    beacons = [modulate_beacon(each, vectors.NODE_LINK, beacon_samples) for each in announcements]
    node, bursts = vectors.node_and_bursts(beacons)
    signals |= {
        "node beacons": beacons,
        "node starts": [burst.start for burst in bursts],
        "node pilots": [burst.samples for burst in bursts if burst.slot is None],
        "node slots": [burst.samples for burst in bursts if burst.slot == 0],
        "node acknowledged bytes": node.outbox.acknowledged_bytes,
    }
    np.savez_compressed(SAMPLES / "air-interface-v2.npz", **signals)


def main():
    if VERSION in stored.FOLDERS:
        raise SystemExit(f"{VERSION} has its samples, and released samples are never replaced")
    SAMPLES.mkdir()
    write_surface()
    write_air_interface_2()
    pilots = np.load(stored.SAMPLES / "air-interface-v1.npz")["pilots"]
    with short_folder() as folder, hal.private_daemon() as endpoint:
        write_recording(folder)
        found = {name: outputs.output_of(name, endpoint, folder) for name in outputs.COMMANDS}
        found["metrics"] = write_protocol(folder)
        found["radio run"] = write_air_interface_1(pilots, endpoint, folder)
        found["radio run, packets"] = write_packets(pilots, endpoint, folder)
        write_json(f"outputs-{VERSION}.json", found)


if __name__ == "__main__":
    main()

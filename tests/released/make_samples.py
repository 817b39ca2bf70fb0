"""How the samples were made, and a pattern for a later release's.

Copy tests/released into a built checkout of the release, and there run

    python -m tests.released.make_samples

It refuses a samples/ that holds anything.
"""

import json
import re
import shutil
import socket
import urllib.request
from importlib import import_module
from pathlib import Path

import msgpack
import numpy as np

import hal
from scheduler.settings import DEFAULTS
from tests.released import cell, outputs, surface
from tests.released.programs import SAMPLES, exchange, run, serving, short_folder

DOCS = Path(__file__).parents[2] / "docs"
SCHEMES = [f"{goal}-{way}" for goal in ("sum", "equal") for way in ("fixed", "shared", "tdma")]
CHOICES = {
    "scheme": SCHEMES,
    "method": ["greedy", "direct", "exhaustive"],
    "spare_time": ["fill", "silence"],
    "mcs_table": ["64qam", "low-se"],
}
SAMPLE_COUNTS = {"frame_samples": 10_000, "pilot_samples": 200, "guard_samples": 10}
SILENCE = {"max_beacon_duty": 0.05, "spare_time": "silence", "circuit_power_w": 2e-6}
# The frames' numbers have every bit both ways, and pass 65535.
BEACON_FRAMES = {0: [5], 0xA5C0: [0xA5CA], 0xFFF8: [0xFFFF, 0x10000]}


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
    write_json("surface-0.1.0.json", {"names": names, "commands": commands, "settings": settings})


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
        **{f"unique: {name}": report(**three, scheme=name, method="direct") for name in SCHEMES},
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
    requests = protocol_requests()
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    with serving(folder, "--metrics", port) as endpoint:
        replies = exchange(endpoint, requests.values())
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://127.0.0.1:{port}/metrics") as page:
            metrics = re.findall(r"^# TYPE (wpnoma.*)", page.read().decode(), re.MULTILINE)
    pairs = dict(zip(requests, zip(requests.values(), replies, strict=True), strict=True))
    (SAMPLES / "protocol-v1.msgpack").write_bytes(msgpack.packb(pairs))
    return metrics


def write_recording(folder):
    hardware = [
        {"margin_db": 2.0},
        {"sic_residual": 0.01, "circuit_power_w": 5e-8},
        {"mcs_table": "64qam", "weight": [1, 2, 1]},
        {**SAMPLE_COUNTS, "min_slot_samples": 64},
        SILENCE,
        {"cell": "lab"},
    ]
    reports = [(3, {"scheme": scheme, **keys}) for keys in hardware for scheme in SCHEMES]
    reports += [(users, {"scheme": SCHEMES[1 + 3 * (users % 2)]}) for users in range(3, 9)]
    lab = {**SAMPLE_COUNTS, "margin_db": 1.0, "sic_residual": 0.003, "mcs_table": "low-se"}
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


def write_air_interface(endpoint, folder):
    """The pilots come from the manual's program, as firmware's do. Returns `run`'s output."""
    manual = {}
    exec(
        re.search(r"```python\n(.*?)```", (DOCS / "air-interface.md").read_text(), re.S)[1], manual
    )
    layout = cell.USERS, cell.PILOT_SAMPLES, cell.GUARD_SAMPLES, 4
    pilots = np.array(
        [[manual["pilot"](u, frame, *layout)[1] for u in range(cell.USERS)] for frame in (1, 0)],
        np.complex64,
    )
    beacons = {}
    for first_frame, frames in BEACON_FRAMES.items():
        bursts = cell.run_in_python(pilots, endpoint, first_frame, 22)[0].bursts
        beacons |= {n: bursts[n * cell.FRAME_SAMPLES + cell.PILOT_SAMPLES] for n in frames}
    arrays = {"pilots": pilots, "beacon_frames": list(beacons), "beacons": list(beacons.values())}
    np.savez_compressed(SAMPLES / "air-interface-v1.npz", **arrays)

    announcements, summary, lines = cell.run_as_command(pilots, endpoint, folder)
    last = [message for (message,) in announcements[-3:]]
    (SAMPLES / "announcements-v1.msgpack").write_bytes(msgpack.packb(last))
    for suffix in ("sigmf-meta", "sigmf-data"):
        shutil.copyfile(folder / f"slots.{suffix}", SAMPLES / f"slots-v1.0.0.{suffix}")
    return {"summary": summary, "line": lines[-1]}


def main():
    SAMPLES.mkdir(exist_ok=True)
    if any(SAMPLES.iterdir()):
        raise SystemExit(f"{SAMPLES} is not empty, and released samples are never replaced")
    write_surface()
    with short_folder() as folder, hal.private_daemon() as endpoint:
        write_recording(folder)
        found = {name: outputs.output_of(name, endpoint, folder) for name in outputs.COMMANDS}
        found["metrics"] = write_protocol(folder)
        found["probe"] = outputs.probe_output(folder)
        found["radio run"] = write_air_interface(endpoint, folder)
        write_json("outputs-0.1.0.json", found)
        run("scheduler", "keygen", "radio", folder=folder)
        shutil.copyfile(folder / "radio.key", SAMPLES / "radio.key")


if __name__ == "__main__":
    main()

"""What the commands give to programs: `--json` summaries, `--output` lines and recordings."""

import json
import struct
import zlib

import msgpack
import numpy as np

from tests.released import cell
from tests.released.programs import PATIENCE_S, SAMPLES, json_lines, run

TRACE = "time_s,a,b\n0,-56.2,-56.7\n1,-55.1,-58.3\n2,-57.4,-54.9\n"
LOOP = f"--connect DAEMON --deadline-s {PATIENCE_S} --output lines.jsonl"
COMMANDS = {
    "solve": "scheduler solve --gain-db -56.2 -56.7 nan --users a b c --weight 1 2 1",
    "status": f"scheduler status --connect DAEMON --timeout-s {PATIENCE_S}",
    "replay": "scheduler replay RECORDING --scheme sum-tdma --output lines.jsonl",
    "run": f"sim_radio run --frames 3 --users 2 --target-loss 0.05 {LOOP}",
    "trace": f"sim_radio trace trace.csv --offset-db 10 {LOOP}",
    "compare": "sim_radio compare trace.csv --schemes equal-shared equal-tdma",
    "air": f"sim_radio air --users 2 --frames 8 {LOOP}",
}


def output_of(name, endpoint, folder):
    (folder / "trace.csv").write_text(TRACE)
    places = {"DAEMON": endpoint, "RECORDING": SAMPLES / "recording-hardware-v1.bin"}
    words = [places.get(word, word) for word in COMMANDS[name].split()]
    output = {"summary": json.loads(run(*words, "--json", folder=folder))}
    if "--output" in words:
        output["line"] = json_lines(folder / "lines.jsonl")[-1]
    return output


def probe_output(folder):
    noise = 1e-3 * np.random.RandomState(0).standard_normal(2**17).astype(np.float32)
    with cell.streaming(folder, lambda _: noise) as device:
        return json.loads(run("hal", "probe", *device, "--json", folder=folder))


def read_recording(path):
    """The records, read as the manual lays them out."""
    header, rest = path.read_bytes().split(b"\n", 1)
    assert header == b"wpnoma recording 1"
    records = []
    while rest:
        marker, length, checksum = struct.unpack_from(">4sII", rest)
        body, rest = rest[12 : 12 + length], rest[12 + length :]
        assert (marker, checksum) == (b"\xc1\x57\x50\x4e", zlib.crc32(body))
        records.append(msgpack.unpackb(body))
    return records

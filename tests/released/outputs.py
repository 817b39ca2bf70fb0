"""What the commands give to programs: `--json` summaries, `--output` lines, CSV and recordings."""

import json
import struct
import zlib

import msgpack
import numpy as np

from tests.released import cell
from tests.released.programs import PATIENCE_S, csv_header, json_lines, run
from tests.released.stored import SAMPLES

TRACE = "time_s,a,b\n0,-56.2,-56.7\n1,-55.1,-58.3\n2,-57.4,-54.9\n"
LOOP = f"--connect DAEMON --deadline-s {PATIENCE_S} --output lines.jsonl --results table.csv"
LOOPS = "--target-loss 0.05 --fairness-frames 10 --storage-j 1e-4 --predict-frames 8"
PACKETS = "--air-interface 2 --distances-m 2 3 --seed 1 --scheme equal-hybrid"
COMMANDS = {
    "solve": "scheduler solve --gain-db -56.2 -56.7 nan --users a b c --weight 1 2 1",
    "status": f"scheduler status --connect DAEMON --timeout-s {PATIENCE_S}",
    "replay": "scheduler replay RECORDING --scheme sum-tdma --output lines.jsonl",
    "run": f"sim_radio run --frames 3 --users 2 --target-loss 0.05 {LOOP}",
    "trace": f"sim_radio trace trace.csv --offset-db 10 {LOOP}",
    "compare": "sim_radio compare trace.csv --schemes equal-shared equal-tdma",
    "air": f"sim_radio air --users 2 --frames 8 {LOOP}",
    "solve, hybrid": "scheduler solve --gain-db -50 -56 --scheme equal-hybrid --mcs-table ldpc",
    "run, outer loops": f"sim_radio run --frames 3 --seed 1 --frame-s 0.01 {LOOPS} {LOOP}",
    "compare, study": "sim_radio compare --frames 2 --seeds 2 --sweep users=2,3 --jobs 1 "
    "--schemes sum-hybrid --csv table.csv",
    "air, packets": f"sim_radio air {PACKETS} --frames 16 {LOOP}",
    "air, files": f"sim_radio air {PACKETS} --send trace.csv trace.csv {LOOPS} {LOOP}",
    "probe": "hal probe DEVICE",
    "node": "hal node DEVICE --tx-gain-db 0 --tx-full-scale-dbm 0 --no-harvester --user 0 "
    "--users 2 --pilot-power-dbm -30 --frame-samples 40000 --frames 2",
}


def output_of(name, endpoint, folder):
    (folder / "trace.csv").write_text(TRACE)
    noise = 1e-3 * np.random.RandomState(0).standard_normal(2**17).astype(np.float32)
    with cell.streaming(folder, lambda _: noise) as device:
        recording = SAMPLES / "recording-hardware-v1.bin"
        places = {"DAEMON": [endpoint], "RECORDING": [recording], "DEVICE": device}
        words = [each for word in COMMANDS[name].split() for each in places.get(word, [word])]
        output = {"summary": json.loads(run(*words, "--json", folder=folder))}
    if "lines.jsonl" in words:
        output["line"] = json_lines(folder / "lines.jsonl")[-1]
    if "table.csv" in words:
        output["columns"] = csv_header(folder / "table.csv")
    return output["summary"] if name == "probe" else output  # as 0.1.0 stored it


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

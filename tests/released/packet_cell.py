"""The two users of cell.py on air interface 2, with packets laid out as the specification says.

They never listen, so the settings leave the base station one schedule: a slot that they share.
"""

import json
import random

import numpy as np

from hal.modem import modulate, packet_bytes
from tests.released import cell
from tests.released.programs import metric_names, spare_port

FRAME_SAMPLES, SLOT_SAMPLES, MCS = 2000, 592, 2  # T gives 600 samples, and 592 are announced
SETTINGS = {
    "scheme": "sum-fixed",
    "transmit_fraction": 0.3,
    "mcs_table": json.dumps({"sinr_db": [2.1], "spectral_efficiency": [0.912], "mcs": [MCS]}),
}
SLOT_DBFS = [-30.0, -42.0]
SENDING_FRAMES = range(6, 10)
PIECE_BYTES = packet_bytes(MCS, SLOT_SAMPLES) - 10  # after an opening, and the piece's own record
RUN_BYTES = PIECE_BYTES * len(SENDING_FRAMES)
STREAMS = [random.Random(user).randbytes(2000) for user in range(cell.USERS)]
# Where each user's stream opened, in the runs that wrote the stored folder. User 0 started again,
# and then skipped bytes. User 1 only ever repeated some, and so has no list of breaks.
STORED_RUNS = [(0, 0), (0, RUN_BYTES - 5), (1000, 2 * RUN_BYTES - 5)]


def packet(user, frame, first_position):
    position = first_position + PIECE_BYTES * SENDING_FRAMES.index(frame)
    opening = (3 << 22 | SENDING_FRAMES[0]).to_bytes(3, "big") + first_position.to_bytes(4, "big")
    return (
        opening + (1 << 22 | position).to_bytes(3, "big") + STREAMS[user][position:][:PIECE_BYTES]
    )


def run_as_command(pilots, endpoint, folder, first_positions):
    """The packet feed of `wpnoma-radio run`, and its other outputs. It appends to received/."""
    port, metrics = spare_port(), []

    def samples_of(frame):
        samples = cell.received_frame(pilots, frame, FRAME_SAMPLES)
        if frame in SENDING_FRAMES:
            for user, position in enumerate(first_positions):
                sent = modulate(packet(user, frame, position), user, frame, MCS, SLOT_SAMPLES)
                samples[-SLOT_SAMPLES:] += np.float32(10 ** (SLOT_DBFS[user] / 20)) * sent
        if frame == 20:  # the packets' acknowledgements were due, so all have been decoded
            metrics.extend(metric_names(port))
        return samples

    flags = {
        **SETTINGS,
        "air_interface": 2,
        "frame_samples": FRAME_SAMPLES,
        "frames": 24,
        "received": "received",
        "metrics": port,
    }
    feed, outputs = cell.run_base_station(endpoint, folder, samples_of, "packets", flags)
    return feed, outputs | {"metrics": metrics}

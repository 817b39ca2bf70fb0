"""A cell of two version 1 users, who send stored pilots and nothing else."""

import json
import threading
from contextlib import contextmanager
from functools import partial

import numpy as np
import zmq

import hal
from hal.drivers import Device
from hal.sdr import AirInterface, SdrRadio
from tests.released.programs import PATIENCE_S, csv_header, json_lines, open_socket, run

USERS = 2
WINDOW_SAMPLES = 128
GUARD_SAMPLES = 32
PILOT_SAMPLES = (USERS + 1) * WINDOW_SAMPLES + GUARD_SAMPLES
FRAME_SAMPLES = 1000
GAIN_DB = [-30.0, -36.0]
PILOT_POWER_DBM = FULL_SCALE_DBM = -30.0  # equal, so that a pilot's level in dBFS is its gain
# One short slot, and a beacon long enough for the frame's number.
SETTINGS = {"scheme": "sum-fixed", "transmit_fraction": 0.1, "mcs_table": "64qam"}


def received_frame(pilots, frame, frame_samples=FRAME_SAMPLES):
    """`pilots` is indexed by kind (ordinary, sync), user and sample."""
    noise = np.random.RandomState(frame).standard_normal(2 * frame_samples).view(complex)
    samples = 3e-5 * noise
    for user, pilot in enumerate(pilots[int(frame % 16 == 0)]):
        samples[(user + 1) * WINDOW_SAMPLES :][: len(pilot)] += 10 ** (GAIN_DB[user] / 20) * pilot
    return samples.astype(np.complex64)


class StoredUsers(Device):
    """A user's own driver. Its clock starts at `first_frame`."""

    def __init__(self, pilots, first_frame):
        super().__init__(1e6, timed=True, transmits=True)
        self.paced = False
        self.bursts = {}
        self.released = False
        self._pilots, self._frame = pilots, first_frame - 1

    def _receive(self, wanted):
        self._frame += 1
        return self._frame * FRAME_SAMPLES, received_frame(self._pilots, self._frame)

    def _transmit(self, samples, start):
        self.bursts[start] = samples.copy()

    def _release(self):
        self.released = True


def run_in_python(pilots, endpoint, first_frame, frames):
    """The device with its bursts, the frames' records, and the slots' captures."""
    device, records, captures = StoredUsers(pilots, first_frame), [], []
    radio = SdrRadio(
        device,
        AirInterface(USERS, PILOT_SAMPLES, PILOT_POWER_DBM, frame_samples=FRAME_SAMPLES),
        full_scale_dbm=FULL_SCALE_DBM,
        announce=lambda schedule: None,
        on_slot=captures.append,
    )
    with hal.SchedulerClient(endpoint) as client:
        options = {"settings": SETTINGS, "deadline_s": PATIENCE_S, "on_frame": records.append}
        hal.run_frames(radio, client, frames=frames, **options)
    return device, records, captures


@contextmanager
def streaming(folder, samples_of, before_first=lambda: None):
    """The flags of a device that gives `samples_of(0)`, `samples_of(1)` and so on."""
    done = threading.Event()

    def serve(socket):
        count = 0
        while not done.is_set():
            if socket.poll(10):
                socket.recv()
                if not count:
                    before_first()
                socket.send(samples_of(count).tobytes())
                count += 1

    with open_socket(zmq.REP) as socket:
        socket.bind(f"ipc://{folder}/rx")
        thread = threading.Thread(target=serve, args=[socket])
        thread.start()
        try:
            device = f"driver=zmq,rx=ipc://{folder}/rx,tx=ipc://{folder}/tx"
            yield ["--device", device, "--frequency-hz", 470e6, "--rx-gain-db", 0]
        finally:
            done.set()
            thread.join()


def run_base_station(endpoint, folder, samples_of, feed, flags):
    """What `wpnoma-radio run` publishes on the flag `feed`, and its other outputs."""
    flags = {
        **flags,
        "tx_gain_db": 0,
        "full_scale_dbm": FULL_SCALE_DBM,
        "pilot_power_dbm": PILOT_POWER_DBM,
        "users": USERS,
        "connect": endpoint,
        "deadline_s": PATIENCE_S,
        feed: f"ipc://{folder}/feed",
        "output": "radio.jsonl",
        "results": "radio.csv",
    }
    words = [word for key, value in flags.items() for word in ("--" + key.replace("_", "-"), value)]
    with (
        open_socket(zmq.SUB) as subscriber,
        subscriber.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED) as joined,
    ):
        subscriber.subscribe(b"")
        subscriber.connect(flags[feed])
        with streaming(folder, samples_of, lambda: joined.poll(PATIENCE_S * 1000)) as device:
            summary = json.loads(run("hal", "run", *device, *words, "--json", folder=folder))
        messages = []
        while subscriber.poll(100):
            messages.append(subscriber.recv_multipart())
    line, columns = json_lines(folder / "radio.jsonl")[-1], csv_header(folder / "radio.csv")
    return messages, {"summary": summary, "line": line, "columns": columns}


def run_as_command(pilots, endpoint, folder):
    """`wpnoma-radio run`'s announcements, and its other outputs. It records `folder`/slots."""
    flags = {**SETTINGS, "frame_samples": FRAME_SAMPLES, "frames": 8, "record": "slots"}
    return run_base_station(endpoint, folder, partial(received_frame, pilots), "announce", flags)

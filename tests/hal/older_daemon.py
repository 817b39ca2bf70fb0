"""A daemon that refuses later keys in the very words of release 0.1.0."""

import threading
from contextlib import contextmanager

import msgpack
import zmq

from scheduler.model.report import read_report
from scheduler.model.settings import DEFAULTS
from scheduler.solver.frame import schedule_for

LATER_KEYS = ("slot_powers", "pilot_energy_j", "min_harvest_samples", "max_layers")


def answer_as_released(request):
    for key in request:
        if key in LATER_KEYS:
            message = f"unknown key {key!r}; use one of: cell, frame, gain"
            return {"v": 1, "type": "error", "code": "bad_request", "message": message}
    if request["type"] == "status":
        return {"v": 1, "type": "status", "settings": {}, "cell_settings": {}}
    return schedule_for(read_report(request, DEFAULTS)).to_wire()


@contextmanager
def older_daemon(answer=answer_as_released):
    """Gives its endpoint, and the list of the requests that it has had."""
    requests, stop = [], threading.Event()

    def serve():
        while not stop.is_set():
            if socket.poll(10):
                requests.append(msgpack.unpackb(socket.recv()))
                socket.send(msgpack.packb(answer(requests[-1])))

    with zmq.Context() as context, context.socket(zmq.REP) as socket:
        socket.linger = 0
        port = socket.bind_to_random_port("tcp://127.0.0.1")
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield f"tcp://127.0.0.1:{port}", requests
        finally:
            stop.set()
            thread.join()

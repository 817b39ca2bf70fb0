"""What the tests that talk to a real daemon share. Each folder's conftest.py takes the fixtures."""

import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import msgpack
import pytest
import zmq

from tests.daemon_process import ROOT, WPNOMA, DaemonProcess

PATIENCE_S = 30.0
# The paper's Example 1.
GAIN_DB = [-56.18578, -56.66351]
TRANSMIT_FRACTION = 0.795785
RATE_BPS_HZ = 2.789136


def report(**keys):
    return msgpack.packb({"v": 1, "type": "report", "gain_db": GAIN_DB, **keys})


def receive(socket):
    return msgpack.unpackb(socket.recv_multipart()[-1])


def ask(socket, payload):
    socket.send(payload)
    return receive(socket)


def status(socket):
    return ask(socket, msgpack.packb({"v": 1, "type": "status"}))


def wpnoma(*words):
    command = [*WPNOMA, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=PATIENCE_S)


def refusal(*words):
    """The one line with which the command refuses."""
    result = wpnoma(*words)
    assert result.returncode == 2, result.stderr
    (line,) = result.stderr.splitlines()
    return line


@pytest.fixture
def start_daemon():
    with ExitStack() as stack:
        yield lambda *flags, **options: stack.enter_context(DaemonProcess(*flags, **options))


@pytest.fixture(scope="session")
def shared_daemon():
    """One daemon with default settings, on tcp and on ipc, for tests that leave it running."""
    with (
        tempfile.TemporaryDirectory() as folder,
        DaemonProcess("--bind", f"ipc://{folder}/shared") as daemon,
    ):
        yield daemon


@pytest.fixture
def socket_folder():
    """Shorter than `tmp_path`, which can be too long for an ipc endpoint."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@pytest.fixture
def connect():
    context = zmq.Context()
    sockets = []

    def connected(endpoint, kind=zmq.DEALER, **options):
        socket = context.socket(kind)
        sockets.append(socket)
        for name, value in {"rcvtimeo": int(PATIENCE_S * 1000), **options}.items():
            setattr(socket, name, value)
        socket.connect(endpoint)
        return socket

    yield connected
    context.destroy(linger=0)

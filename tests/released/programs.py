"""Runs the three programs as a user does."""

import json
import os
import re
import subprocess
import sys
import tempfile
import urllib.request
from contextlib import contextmanager
from pathlib import Path
from socket import create_server

import zmq

import scheduler

PATIENCE_S = 60


def _launch(words):
    # The child must run the code under test, even where another copy is installed.
    environment = {**os.environ, "PYTHONPATH": str(Path(scheduler.__file__).parents[1])}
    return {"args": [sys.executable, "-m", *map(str, words)], "env": environment, "text": True}


def run(*words, folder, statuses=(0,)):
    """What `python -m WORDS` prints."""
    done = subprocess.run(**_launch(words), cwd=folder, capture_output=True, timeout=PATIENCE_S)
    assert done.returncode in statuses, done.stderr
    return done.stdout


def json_lines(path):
    return [json.loads(line) for line in path.read_text("utf-8").splitlines()]


def csv_header(path):
    return path.read_text("utf-8").splitlines()[0].split(",")


def spare_port():
    with create_server(("127.0.0.1", 0)) as spare:
        return spare.getsockname()[1]


def metric_names(port):
    """Each metric with its type, and each series with the names of its labels."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{port}/metrics", timeout=PATIENCE_S) as page:
        text = page.read().decode()
    series = {
        f"{name}{{{label}}}"
        for name, labels in re.findall(r"^(wpnoma\w*)\{(.*)\}", text, re.MULTILINE)
        for label in re.findall(r'(\w+)="', labels)
    }
    return [*re.findall(r"^# TYPE (wpnoma.*)", text, re.MULTILINE), *sorted(series)]


@contextmanager
def short_folder():
    """A socket's path must fit into about 100 bytes, which pytest's folders may not."""
    with tempfile.TemporaryDirectory(prefix="wpnoma-", dir="/tmp") as folder:
        yield Path(folder)


@contextmanager
def serving(folder, *flags):
    """A daemon's endpoint. It may not be bound yet; ZeroMQ holds requests until it is."""
    endpoint = f"ipc://{folder}/daemon"
    words = ["scheduler", "serve", "--bind", endpoint, *flags]
    with subprocess.Popen(**_launch(words), cwd=folder) as daemon:
        try:
            yield endpoint
        finally:
            daemon.terminate()
    assert daemon.returncode == 0


@contextmanager
def open_socket(kind):
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.rcvtimeo, socket.linger, socket.reconnect_ivl = PATIENCE_S * 1000, 0, 2
        yield socket


def exchange(endpoint, requests):
    """The reply to each request, as bytes."""
    replies = []
    with open_socket(zmq.REQ) as socket:
        socket.connect(endpoint)
        for request in requests:
            socket.send(request)
            replies.append(socket.recv())
    return replies

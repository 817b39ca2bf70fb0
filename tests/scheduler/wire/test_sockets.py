"""Both ways to a socket, the compiled one and pyzmq's, behave alike."""

import ctypes.util
import os
import subprocess
import sys

import pytest
import zmq

from scheduler.version import kernels_compiled
from scheduler.wire import pyzmq_calls, sockets
from tests.daemons import PATIENCE_S, ROOT


@pytest.fixture(params=[sockets, pyzmq_calls])
def calls(request):
    return request.param


@pytest.fixture
def pair():
    with zmq.Context() as context, context.socket(zmq.ROUTER) as router:
        router.linger, router.router_mandatory = 0, 1
        router.bind("inproc://pair")
        with context.socket(zmq.DEALER) as dealer:
            dealer.linger = 0
            dealer.connect("inproc://pair")
            yield router, dealer


def test_frames_cross_whole_or_cut_at_the_limit(calls, pair):
    router, dealer = pair
    assert (calls.readable(router), calls.writable(dealer)) == (False, True)
    calls.send_frames(dealer, (b"tag", b""), b"\0x" * 500)
    assert calls.await_readable([router], 30_000) == [router]
    name, *frames = calls.receive_frames(router, 600)
    assert frames == [b"tag", b"", b"\0x" * 300]
    calls.send_frames(router, [name], b"reply")
    assert dealer.recv_multipart() == [b"reply"]


def test_descriptors_are_watched_beside_sockets(calls, pair):
    read_end, write_end = os.pipe()
    assert calls.await_readable([pair[0], read_end], 0) == []
    os.close(write_end)
    assert calls.await_readable([pair[0], read_end], -1) == [read_end]
    os.close(read_end)


def test_failures_are_pyzmqs_errors(calls, pair):
    router, dealer = pair
    with pytest.raises(zmq.Again):
        calls.receive_frames(router, 10)
    with pytest.raises(zmq.ZMQError) as refusal:
        calls.send_frames(router, [b"nobody"], b"reply")
    assert refusal.value.errno == zmq.EHOSTUNREACH
    dealer.close()
    with pytest.raises(zmq.ZMQError):
        calls.send_frames(dealer, [], b"late")


def test_a_compiled_build_finds_libzmq():
    assert getattr(sockets, "CALLS_LIBZMQ", False) == kernels_compiled()


BESIDE_ANOTHER_LIBZMQ = """
import ctypes, sys
if sys.argv[2] == "after":
    import zmq
ctypes.CDLL(sys.argv[1], ctypes.RTLD_GLOBAL)
import zmq
from scheduler.wire import sockets
with zmq.Context() as context, context.socket(zmq.PAIR) as a, context.socket(zmq.PAIR) as b:
    a.bind("inproc://pair")
    b.connect("inproc://pair")
    sockets.send_frames(a, [b"tag"], b"body")
    assert sockets.await_readable([b], 10_000) == [b]
    assert sockets.receive_frames(b, 10) == [b"tag", b"body"]
"""


@pytest.mark.parametrize("loaded", ["before", "after"])
def test_another_libzmq_in_the_global_scope(loaded):
    """The linker binds pyzmq to that one, if it is there first."""
    if not (library := ctypes.util.find_library("zmq")):
        pytest.skip("the system has no libzmq of its own")
    command = [sys.executable, "-c", BESIDE_ANOTHER_LIBZMQ, library, loaded]
    result = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=PATIENCE_S)
    assert result.returncode == 0, result.stderr

"""Both ways to a socket, the compiled one and pyzmq's, behave alike."""

import os

import pytest
import zmq

from scheduler.version import kernels_compiled
from scheduler.wire import pyzmq_calls, sockets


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
